"""Whole networks on air that fades or holds foreign pulses."""

import numpy as np
import pytest

from radio.air.fading import Fading
from specshare.config import load_config
from specshare.runtime.runner import measure
from specshare_core.decibels import to_db

PACKET = {"air.model": "packet"}
PULSES = {"kind": "interferer", "gain_db": 20, "duty": 0.02, "period_s": 0.031}


def fade_faults(rician_k, doppler_hz, slot_s=0.02, slots=3):
    """Each link's own path steps through a fading process."""
    starts, faults = np.arange(0, 1200, slots), []
    for index, link in enumerate(["video", "voice", "sensor"]):
        amplitudes = Fading.draw(doppler_hz, rician_k, 7, index).at(starts * slot_s)
        path = {"kind": "fade", "radio": [f"{link}.tx", f"{link}.rx"], "slots": slots}
        steps = zip(starts.tolist(), to_db(abs(amplitudes) ** 2).ravel().tolist(), strict=True)
        faults += [path | {"start": start, "gain_db": gain_db} for start, gain_db in steps]
    return {"fault": faults}


AIRS = {
    f"K = {k} at {hz} Hz": ({"air.rician_k": k, "air.doppler_hz": hz}, least, most_db)
    for k, least, most_db in [(4, 0.98, 2.0), (0, 0.97, 3.5)]
    for hz in (0.5, 1, 5)
} | {
    "K = 4 by faults": (fade_faults(4, 1), 0.98, 2.0),
    "K = 0 by faults": (fade_faults(0, 1), 0.97, 3.5),
    "pulses": ({"fault": [PULSES]}, 0.98, 1.5),
}


def worst_share(summary):
    return min(link.rate / link.min_rate for link in summary.links)


def test_links_keep_their_rates_in_rayleigh_fading_with_few_epochs(play, network):
    config = network(**{"air.rician_k": 0, "air.doppler_hz": 10})
    trials = [play(config, 500, seed) for seed in range(8)]
    for trial in trials:
        trial.assert_safe()
    assert np.quantile([x.share_of_demand().min() for x in trials], 0.25) >= 0.97
    assert np.quantile([x.sent.any(axis=1).mean() for x in trials], 0.25) > 0.98
    assert np.quantile([len(x.of_kind("epoch")) for x in trials], 0.75) <= 5


def test_nobody_shouts_at_a_peer_whose_joining_a_fade_has_held_up():
    """Now and then a station misses the beacon that echoes its challenge."""
    config = load_config("mock").with_values({"air.rician_k": 4, "air.doppler_hz": 5} | PACKET)
    setup_w = [measure(config, slots=1, seed=seed).control_power_w for seed in range(20)]
    assert np.quantile(setup_w, 0.9) < 3 * np.quantile(setup_w, 0.1)


@pytest.mark.soak
@pytest.mark.parametrize(("model", "seeds"), [("packet", 40), ("iq", 8)])
@pytest.mark.parametrize("name", AIRS)
def test_the_shipped_network_keeps_its_rates_on_little_more_energy(name, model, seeds):
    values, least, most_db = AIRS[name]
    still = load_config("mock").with_values({"air.model": model})
    runs = [measure(still.with_values(values), slots=1200, seed=seed) for seed in range(seeds)]
    still_w = measure(still, slots=1200, seed=0).air_power_w
    extra_db = to_db(np.array([run.air_power_w for run in runs]) / still_w)
    shares = np.array([worst_share(run) for run in runs])
    print(f"{name}: {extra_db.round(2)} dB, worst links {shares.round(3)}")
    assert [run.collisions for run in runs] == [0] * seeds
    assert np.quantile(shares, 0.1) >= least
    assert np.median(extra_db) <= most_db
