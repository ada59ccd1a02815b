import numpy as np
import pytest

from phy.modem import PEAK
from specshare.doctor.comb import CAPTURE_SAMPLES, comb, find_comb

TIME = np.arange(CAPTURE_SAMPLES)


def noise(seed):
    return np.random.default_rng(seed).normal(0, np.sqrt(0.5), (CAPTURE_SAMPLES, 2)) @ [1, 1j]


@pytest.mark.parametrize("offset", [0, 1e-4, -0.046, 0.183, -0.4])
@pytest.mark.parametrize(("snr_db", "error_db"), [(-15, 1.0), (10, 0.1), (60, 0.01)])
def test_power_and_offset_are_found_at_any_offset(offset, snr_db, error_db):
    sent = comb(CAPTURE_SAMPLES + 9, 10 ** (snr_db / 10))[9:]
    sighting = find_comb(sent * np.exp(2j * np.pi * offset * TIME) + noise(0) + 3)
    assert 10 * np.log10(sighting.power) == pytest.approx(snr_db, abs=error_db)
    assert sighting.offset == pytest.approx(offset, abs=1.5 / CAPTURE_SAMPLES)


def test_a_bare_carrier_is_measured_apart_from_the_comb():
    sent = comb(CAPTURE_SAMPLES, 100) + 1
    sighting = find_comb(sent * np.exp(2j * np.pi * 0.02 * TIME) + noise(0))
    assert (sighting.power, sighting.carrier_leak) == pytest.approx((100, 0.01), rel=0.05)


def test_noise_spurs_and_silence_are_not_taken_for_it():
    spurs = np.exp(2j * np.pi * np.outer(TIME, [1 / 64, 2 / 64, 5 / 64])).sum(axis=1)
    assert not any(find_comb(noise(seed) + spurs) for seed in range(20))
    assert find_comb(np.zeros(CAPTURE_SAMPLES, np.complex64)) is None


def test_it_peaks_no_higher_than_a_burst():
    assert np.abs(comb(64, 1.0)).max() < PEAK
