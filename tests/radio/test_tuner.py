import numpy as np
import pytest
from scipy.signal import resample

from radio.tuner import REACH, Decimator, Tuner


def in_band_noise(count):
    rng = np.random.default_rng(0)
    spectrum = np.exp(2j * np.pi * rng.random(count)) * (abs(np.fft.fftfreq(count)) < 0.42)
    return np.fft.ifft(spectrum).astype(np.complex64)


def error_db(got, wanted):
    return 10 * np.log10(np.mean(abs(got - wanted) ** 2) / np.mean(abs(wanted) ** 2))


@pytest.mark.parametrize(("factor", "offset"), [(4, 1), (8, 2), (10, 2)])
def test_both_ways_agree_with_fourier_resampling_and_a_mixer(factor, offset):
    narrow, tuner = in_band_noise(2000), Tuner(factor, offset)
    times = np.arange(2000 * factor) / factor
    wide = (resample(narrow, len(times)) * np.exp(2j * np.pi * offset * times)).astype("c8")
    edge = REACH * factor
    assert error_db(tuner.up(narrow)[2 * edge : -2 * edge], wide[edge:-edge]) < -55
    assert error_db(tuner.down(wide), narrow[REACH:-REACH]) < -55


@pytest.mark.parametrize("channels_from_centre", [0, -2, 1.42, 2.58])
def test_the_dc_spike_the_image_and_the_neighbours_are_rejected(channels_from_centre):
    tone = np.exp(2j * np.pi * channels_from_centre / 8 * np.arange(8000)).astype(np.complex64)
    assert abs(Tuner(8, 2).down(tone)).max() < 10 ** (-59 / 20)


def test_a_stream_gives_the_same_however_it_is_cut_or_skipped():
    tuner = Tuner(10, 2)
    values = np.random.default_rng(0).integers(-127, 128, 40_000).astype(np.int8)
    whole = Decimator(tuner, 127, np.int8).feed(values)
    stream = Decimator(tuner, 127, np.int8)
    skipped = stream.feed(values[:1006], skip=True)
    rest = np.concatenate([stream.feed(part) for part in np.split(values[1006:], [2, 14, 7778])])
    np.testing.assert_allclose(rest, whole[len(skipped) :], atol=1e-5)


@pytest.mark.parametrize("offset", [2.29, 1.42])
def test_a_fractional_offset_gives_one_unbroken_carrier_from_piece_to_piece(offset):
    tuner, first = Tuner(8, offset), 1001
    times = first - REACH + np.arange(8 * (200 + 2 * REACH)) / 8
    carrier = np.exp(2j * np.pi * offset * times).astype(np.complex64)
    middle = slice(16 * REACH, -16 * REACH)
    assert tuner.up(np.ones(200), first)[middle] == pytest.approx(carrier[middle], abs=0.005)
    assert tuner.down(carrier, first) == pytest.approx(np.ones(200), abs=0.005)
