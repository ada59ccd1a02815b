import numpy as np
import pytest

from policy.detectors import EnergyDetector, GaussianDetector

PAPERS = GaussianDetector(noise_w=0.05, error_variance=0.1, threshold_w=1.0)


@pytest.mark.parametrize(
    ("detector", "noise_w", "expected"),
    [
        (PAPERS, 0.05, [0.00133156, 1, 1.089431, 0.0486141]),
        (EnergyDetector(256, 0.1), 1, [0.1, 1.080887, 1.112574, 0.987492]),
        (EnergyDetector(256, 0.01), 1, [0.01, 1.151114, 1.174653, 0.998236]),
    ],
)
def test_worked_examples(detector, noise_w, expected):
    levels = noise_w * np.array([detector.threshold, detector.high, detector.low])
    assert [detector.rho, *levels] == pytest.approx(expected, rel=4e-6)
    assert detector.rho * detector.high + (1 - detector.rho) * detector.low == pytest.approx(1)


def test_the_energy_detector_describes_real_samples(rng):
    estimates = 1.3 * np.mean(rng.normal(size=(40_000, 32)) ** 2, axis=1)  # 16 complex samples
    detector = EnergyDetector(16, 0.1)
    measured = np.mean(estimates > detector.threshold)
    assert detector.distress_probability(1.3) == pytest.approx(measured, abs=0.01)


@pytest.mark.parametrize(("detector", "level"), [(PAPERS, 18), (EnergyDetector(64, 0.05), 1.2)])
def test_draws_follow_the_stated_law(rng, detector, level):
    draws = detector.draw(rng, 100_000)
    distress = detector.estimate(level, draws) > detector.threshold
    assert np.array_equal(distress, draws > detector.cutoff(level))
    assert distress.mean() == pytest.approx(detector.distress_probability(level), abs=0.005)
