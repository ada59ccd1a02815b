from types import SimpleNamespace

import numpy as np
import pytest

from mac.link.distress import DistressThreshold
from phy.quantizer import Quantizer
from policy.problem import Grant

NOISE = SimpleNamespace(quantizer=Quantizer.white(256, 0.1), power=1.0, effective_samples=256)


def distress(level, signal_power, shared=None, threshold=None):
    threshold = threshold or DistressThreshold(NOISE, 0.1)
    estimates = level * np.random.default_rng(0).gamma(256, 1 / 256, 3000)
    return np.mean([threshold.judge(each, signal_power, shared) > 1 for each in estimates])


@pytest.mark.parametrize("snr", [1, 100, 1000])
@pytest.mark.parametrize("leakage", [0, 2e-4])
def test_a_bursts_own_leakage_is_no_distress(snr, leakage):
    assert distress(1 + leakage * snr, snr) == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize(("snr", "level"), [(10, 1.2), (1000, 2.0)])
def test_a_cheater_cannot_pass_as_leakage(snr, level):
    assert distress(level, snr) > 0.9


def test_a_shared_slots_threshold_is_centred_on_its_interference():
    threshold = DistressThreshold(NOISE, 0.1)
    assert distress(5.0, 10, Grant(0, 1.0, 1.0), threshold) == pytest.approx(0.1, abs=0.025)
    assert threshold.judge(7.0, 10, Grant(0, 1.0, 1.0)) > 1
    assert distress(1.0, 10, None, threshold) == pytest.approx(0.1, abs=0.02)
