import numpy as np
import pytest
from scipy import stats

from phy.quantizer import Quantizer


@pytest.mark.parametrize("samples", [16, 256, 4096])
@pytest.mark.parametrize("false_alarm", [0.1, 0.01])
def test_white_levels_are_the_gamma_distributions_conditional_means(samples, false_alarm):
    quantizer = Quantizer.white(samples, false_alarm)
    law = stats.gamma(samples, scale=1 / samples)
    assert law.sf(quantizer.threshold) == pytest.approx(false_alarm)
    assert law.expect(lb=quantizer.threshold, conditional=True) == pytest.approx(quantizer.high)
    assert law.expect(ub=quantizer.threshold, conditional=True) == pytest.approx(quantizer.low)


def test_measured_levels_preserve_the_mean_of_a_heavy_tail():
    estimates = np.random.default_rng(0).lognormal(size=5000)
    quantizer = Quantizer.from_estimates(estimates, 0.1)
    bits = [quantizer.distress(estimate) for estimate in estimates]
    assert np.mean(bits) == quantizer.false_alarm == 0.1
    assert np.mean([quantizer.level(bit) for bit in bits]) == pytest.approx(estimates.mean())


def test_ties_are_never_split():
    quantizer = Quantizer.from_estimates([1, 1, 1, 2, 2], 0.2)
    assert (quantizer.low, quantizer.high, quantizer.false_alarm) == (1, 2, 0.4)


def test_moments_and_scaling_agree_with_white_noise():
    fitted = Quantizer.from_moments(1e-15, 1e-30 / 256, 0.1)
    assert vars(fitted) == pytest.approx(vars(Quantizer.white(256, 0.1).scaled(1e-15)), 1e-9, 0)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Quantizer.white(256, 0), "false_alarm"),
        (lambda: Quantizer.white(256, 0.1, noise=np.nan), "noise"),
        (lambda: Quantizer.from_moments(1, 0, 0.1), "variance"),
        (lambda: Quantizer.from_estimates([3, 3], 0.1), "two different"),
        (lambda: Quantizer.from_estimates([1, np.inf], 0.1), "finite"),
    ],
)
def test_bad_arguments_are_named(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
