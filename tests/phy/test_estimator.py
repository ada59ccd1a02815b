import numpy as np
import pytest
from scipy import stats

from phy.estimator import noise_estimates, null_elements
from phy.layout import ELEMENTS, HEAD_SYMBOLS, SYMBOL_SAMPLES
from phy.modem import demodulate, fit_channel_uses, modulate
from phy.ofdm import analyse, synthesize
from phy.pilots import places
from phy.quantizer import Quantizer
from specshare.experiments.benchmarks.channel import Impairments, noise

NULLS = 256
SLOT = fit_channel_uses(9000, NULLS)


@pytest.mark.parametrize("snr_db", [0, 10, 20])
def test_the_estimate_is_unbiased_during_a_burst(snr_db, air, rng):
    nulls, estimates = 4096, []
    for salt in range(40):  # 160,000 nulls: the mean is good to 0.25%
        burst = modulate(rng.bytes(300), fit_channel_uses(9000, nulls), salt=salt, nulls=nulls)
        arrived = air(burst, snr_db, cfo=0.03, clock_error=40e-6) + np.complex64(1)
        estimates.append(demodulate(arrived, salt=salt, nulls=nulls, cfo=0.03).interference)
    assert np.mean(estimates) * 10 ** (snr_db / 10) == pytest.approx(1, abs=0.01)


def test_the_burst_leaks_too_little_into_its_nulls_to_matter(rng):
    """-40 dB is a bias of 0.3% at 15 dB and of 1% at 20 dB."""
    channel, leaks = Impairments(cfo=0.03, clock_error=40e-6), []
    for salt in range(20):
        arrived = channel.apply(modulate(rng.bytes(3000), SLOT, salt=salt, nulls=NULLS), rng)
        leaks.append(demodulate(arrived, salt=salt, nulls=NULLS, cfo=0.03).interference)
    assert np.mean(leaks) < 1e-4


def test_it_sees_an_interferer_that_avoids_everything_public(rng):
    """Silent outside the burst, in its head, on its pilots, and where the last nulls were."""
    symbols = (SLOT + NULLS) // ELEMENTS
    elements, estimates = places(symbols).elements, []
    for salt in range(1, 21):
        burst = modulate(rng.bytes(1000), SLOT, salt=salt, nulls=NULLS)
        earlier = modulate(bytes(1000), SLOT, salt=salt - 1, nulls=NULLS)
        grid, _ = analyse(earlier, 0, HEAD_SYMBOLS + symbols, 0.0)
        was_used = elements[np.abs(grid.take(elements)) > 0.5]
        assert len(was_used) == SLOT
        grid[:] = 0
        grid.put(was_used, noise(SLOT, 0.1, rng))
        arrived = burst + synthesize(grid) + noise(len(burst), 0.1, rng)
        estimates.append(demodulate(arrived, salt=salt, nulls=NULLS).interference)
    assert np.mean(estimates) == pytest.approx(0.2, rel=0.05)
    assert min(estimates) > Quantizer.white(NULLS, 0.01, noise=0.1).threshold


def test_it_sees_an_interferer_in_any_part_of_the_burst(air, rng):
    for first in range(HEAD_SYMBOLS, 50, 8):
        arrived = air(modulate(b"", SLOT, salt=first, nulls=NULLS), 10)
        arrived[first * SYMBOL_SAMPLES :][:1400] += noise(1400, 1.0, rng)
        assert demodulate(arrived, salt=first, nulls=NULLS).interference > 0.14


def test_nulls_are_distinct_and_any_element_may_be_one():
    draws = [null_elements(4, 100, secret) for secret in range(300)]
    assert all((np.diff(draw) > 0).all() for draw in draws)
    assert set(np.concatenate(draws)) == set(range(4 * ELEMENTS))


@pytest.mark.parametrize("cfo", [0, 0.04])
def test_on_white_noise_the_estimates_are_gamma_distributed(cfo, rng):
    samples = noise(2_000_000, 1e-9, rng) + np.complex64(1e-3)
    estimates = noise_estimates(samples, NULLS, rng, cfo)
    assert len(estimates) > 900
    assert stats.kstest(estimates, stats.gamma(NULLS, scale=1e-9 / NULLS).cdf).pvalue > 0.01


def test_each_stretch_gives_as_many_draws_as_asked(rng):
    estimates = noise_estimates(noise(30_000, 1.0, rng), NULLS, rng, 0.0, SLOT, draws=5)
    assert len(set(estimates)) == 10
