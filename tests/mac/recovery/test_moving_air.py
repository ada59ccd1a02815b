"""Whole networks on air that fades or holds foreign pulses."""

import numpy as np
import pytest

from specshare.config import load_config
from specshare.runtime.runner import measure
from specshare_core.decibels import to_db

PULSES = {"kind": "interferer", "gain_db": 20, "duty": 0.02, "period_s": 0.031}
AIRS = {
    f"K = {k} at {hz} Hz": ({"air.rician_k": k, "air.doppler_hz": hz}, least, most_db)
    for k, least, most_db in [(4, 0.98, 2.0), (0, 0.97, 3.5)]
    for hz in (0.5, 1, 5)
} | {"pulses": ({"fault": [PULSES]}, 0.98, 1.5)}


def worst_share(summary):
    return min(link.rate / link.min_rate for link in summary.links)


def test_links_keep_their_rates_in_rayleigh_fading_with_few_epochs(play, network):
    trial = play(network(**{"air.rician_k": 0, "air.doppler_hz": 10}), 500)
    trial.assert_safe()
    assert trial.share_of_demand().min() >= 0.97
    assert trial.sent.any(axis=1).mean() > 0.98
    assert len(trial.of_kind("epoch")) <= 5


@pytest.mark.soak
@pytest.mark.parametrize("name", AIRS)
def test_the_shipped_network_keeps_its_rates_on_little_more_energy(name):
    values, least, most_db = AIRS[name]
    still = load_config("mock")
    runs = [measure(still.with_values(values), slots=1200, seed=seed) for seed in range(10, 14)]
    extra_db = to_db(
        np.array([x.air_power_w for x in runs]) / measure(still, slots=1200, seed=10).air_power_w
    )
    print(f"{name}: {extra_db.round(2)} dB, worst links {[round(worst_share(x), 3) for x in runs]}")
    assert [run.collisions for run in runs] == [0] * len(runs)
    assert min(map(worst_share, runs)) >= least
    assert extra_db.mean() <= most_db
