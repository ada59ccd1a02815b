import numpy as np
import pytest

from phy.arrays import SOFT_ONE
from phy.qam import Constellation


@pytest.mark.parametrize("planes", [1, 2, 3, 4])
def test_levels_have_unit_energy_and_neighbours_differ_in_one_bit(planes):
    levels = Constellation.of(planes).levels
    labels = np.argsort(levels)
    assert 2 * np.mean(levels**2) == pytest.approx(1)
    assert set(np.bitwise_count(labels[1:] ^ labels[:-1])) == {1}


@pytest.mark.parametrize("planes", [1, 2, 3, 4])
@pytest.mark.parametrize("snr", [2**-0.5, 2**1.5])
def test_soft_bits_are_the_log_likelihood_ratios(planes, snr, rng):
    constellation = Constellation.of(planes)
    amplitudes = rng.uniform(-1.5, 1.5, 200).astype(np.float32)
    flips = rng.integers(0, 2, planes * len(amplitudes), np.uint8)
    soft = constellation.demodulate(amplitudes.view(np.complex64), np.full(100, snr, "f4"), flips)
    odds = np.exp(-snr * (amplitudes[:, None] - constellation.levels) ** 2)
    expected = []
    for shift in reversed(range(planes)):
        ones = np.arange(2**planes) >> shift & 1 == 1
        expected += list(np.log(odds[:, ~ones].sum(1) / odds[:, ones].sum(1)))
    assert soft / SOFT_ONE * (1 - 2.0 * flips) == pytest.approx(expected, abs=0.02 + snr / 80)


def test_points_that_are_not_finite_stay_within_the_table():
    points = np.array([np.nan, np.inf, -np.inf, 1e30], np.complex64)
    soft = Constellation.of(2).demodulate(points, np.ones(4, "f4"), np.zeros(16, np.uint8))
    assert np.abs(soft).max() <= 24 * SOFT_ONE
