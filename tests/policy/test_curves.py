import numpy as np
import pytest

from policy.curves import MeasuredCurve, ShannonCurve


def test_saving_is_the_fall_in_mean_sinr_with_share():
    curve, shares, step = ShannonCurve(gap=2.0), np.array([0.1, 0.5, 0.9]), 1e-6
    less, more = (s * curve.sinr(0.7 / s) for s in (shares - step, shares + step))
    assert curve.saving(0.7 / shares) == pytest.approx((less - more) / (2 * step), rel=1e-6)


def test_rate_inverts_sinr(modem):
    for curve in (ShannonCurve(gap=1.7), modem):
        rates = np.linspace(curve.best_rate, 6, 50)
        assert curve.rate(curve.sinr(rates)) == pytest.approx(rates)


def test_the_hull_is_the_cheapest_mix_of_two_table_points(rng):
    rates = np.arange(1, 13) / 2
    sinrs = (2**rates - 1) * rng.uniform(1.5, 3, 12)
    points = [(0, 0), *zip(rates, sinrs, strict=True)]
    curve = MeasuredCurve(rates, sinrs)
    for rate in np.linspace(0.1, 6, 30):
        mixes = [
            np.interp(rate, [r0, r1], [s0, s1])
            for r0, s0 in points
            for r1, s1 in points
            if r0 < rate <= r1
        ]
        assert curve.sinr(rate) == pytest.approx(min(mixes))
    assert curve.best_rate == rates[np.argmin(sinrs / rates)]


def test_a_weak_link_is_left_with_the_tables_own_points():
    curve = MeasuredCurve([0.5, 1, 2], [1.5, 2, 9])
    assert curve.rate([1.4, 1.5, 2, 1e9]).tolist() == [0, 0.5, 1, 2]


@pytest.mark.parametrize(
    ("rates", "sinrs"),
    [([], []), ([1, 2], [1]), ([2, 1], [1, 2]), ([1, 2], [1, np.nan]), ([0, 1], [1, 2])],
)
def test_bad_tables_are_refused(rates, sinrs):
    with pytest.raises(ValueError, match="rate curve"):
        MeasuredCurve(rates, sinrs)
