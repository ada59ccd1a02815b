"""Our air against GNU Radio's. Name a Python that has GNU Radio in GNURADIO_PYTHON."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import specshare
from radio import zeromq
from specshare.runtime.runner import measure

EXAMPLE = Path(__file__).parents[1] / "examples" / "gnuradio_air.py"
PYTHON = os.environ.get("GNURADIO_PYTHON")
SLOTS, SEEDS = 1200, (0, 1, 2)


def on_gnuradio(config, seed):
    air = config.air
    options = f"--seed={seed}", f"--doppler-hz={air.doppler_hz}", f"--rician-k={air.rician_k}"
    with subprocess.Popen([PYTHON, EXAMPLE, *options], stdout=subprocess.PIPE) as flowgraph:
        try:
            assert any(b"ready" in line for line in flowgraph.stdout)  # GNU Radio logs here too
            summary = measure(config, slots=SLOTS, seed=seed)
        finally:
            flowgraph.terminate()
        return summary, sum(json.loads(flowgraph.stdout.readlines()[-1])["energy_j"].values())


def on_our_air(config, seed):
    same_radios = {"lead_s": zeromq.TIMING.lead_s, "full_scale_dbm": zeromq.TX_RANGE.full_scale_dbm}
    values = {f"radio.{key}": value for key, value in (same_radios | {"driver": "mock"}).items()}
    summary = measure(config.with_values(values), slots=SLOTS, seed=seed)
    stations_j = sum(link.radiated_energy_j for link in summary.links) + summary.control_energy_j
    return summary, stations_j * summary.air_power_w / summary.total_power_w


@pytest.mark.soak
@pytest.mark.skipif(not PYTHON, reason="set GNURADIO_PYTHON to a Python that has GNU Radio")
@pytest.mark.parametrize("fading", [{}, {"air.doppler_hz": 1, "air.rician_k": 4}], ids=str)
def test_the_two_airs_take_the_same_energy(fading):
    config = specshare.load_config("gnuradio").with_values(fading)
    energies_j, worst_share = {on_gnuradio: [], on_our_air: []}, 1.0
    for seed in SEEDS:
        for play, metered_j in energies_j.items():
            summary, energy_j = play(config, seed)
            share = min(link.rate / link.min_rate for link in summary.links)
            print(f"{play.__name__}, seed {seed}: {1e3 * energy_j:.3f} mJ, worst rate {share:.1%}")
            metered_j.append(energy_j)
            worst_share = min(worst_share, share)
    assert worst_share >= 0.97
    assert abs(10 * np.log10(sum(energies_j[on_gnuradio]) / sum(energies_j[on_our_air]))) < 0.5
