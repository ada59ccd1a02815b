import numpy as np
import pytest
from scipy import optimize, special

from mac.link.power_control import Measured, PowerControl
from phy.rates import required_sinr_db
from policy.problem import Grant

USES, GRANT = 9072, Grant(0, power_w=1e-6, rate=2.0)


def controller():
    power = PowerControl(USES, best_rate=0.5, overhead_db=0.6, ceiling_dbm=30.0)
    power.guess(-29.0)
    return power


def point_for(power, rate, share=1.0):
    return power.point(GRANT, False, power.trim_db({(GRANT, False): share}, rate))


def test_a_still_path_gets_the_tables_level():
    power = controller()
    power.measure([Measured(None, level_dbm=-25.0, sinr_db=5.0, snr_db=5.0)])
    point = point_for(power, rate=0.5, share=0.25)
    assert point.rate == pytest.approx(2.0, rel=0.005)
    assert point.level_dbm == pytest.approx(-30 + required_sinr_db(2.0, USES), abs=0.15)


def test_a_rayleigh_path_costs_what_its_ergodic_rate_says():
    """With a gap Γ, E log2(1 + ρ·g/Γ) = log2(e)·exp(Γ/ρ)·E1(Γ/ρ)."""
    power = controller()
    quantiles = -np.log(np.random.default_rng(0).permutation(np.arange(144) + 0.5) / 144)
    for frame_db in 30 + 10 * np.log10(np.tile(quantiles, 2)).reshape(-1, 3):
        power.measure([Measured(None, 0.0, snr_db, snr_db) for snr_db in frame_db])
    snr = optimize.brentq(lambda x: np.exp(1 / x) * special.exp1(1 / x) / np.log(2) - 2, 1, 99)
    assert power.cost_dbm(2.0) + 30 == pytest.approx(10 * np.log10(snr / 3), abs=0.3)
    point = point_for(power, 2.0)
    assert point.mean_rate == pytest.approx(2.0, rel=0.01)
    assert point.rate > 2.3


def test_a_path_that_stops_fading_fast_counts_as_still_within_six_frames():
    rng, power = np.random.default_rng(0), controller()
    for deviation_db, frames, still in [(4.0, 40, False), (0.2, 5, False), (0.2, 1, True)]:
        for frame_db in rng.normal(30, deviation_db, (frames, 3)):
            power.measure([Measured(None, 0.0, snr_db, snr_db) for snr_db in frame_db])
        assert power.direct.still == still


def test_a_low_rate_uses_part_of_the_slot_at_the_best_rate():
    power = controller()
    power.measure([Measured(None, -25.0, 5.0, 5.0)])
    point = point_for(power, 0.1)
    assert (point.rate, point.duty) == pytest.approx((0.5, 0.2), rel=0.05)


@pytest.mark.parametrize("table_error_db", [-0.5, 0.0, 2.5])
def test_the_margin_settles_where_few_first_tries_fail(table_error_db):
    rng, power, failures = np.random.default_rng(0), controller(), []
    for _ in range(5000):
        spare_db = power.margin_db - table_error_db
        failures.append(rng.random() < special.ndtr(-2.33 - spare_db / 0.1))  # 1% at no spare
        power.learn_margin(None, decoded=not failures[-1])
    assert np.mean(failures[500:]) == pytest.approx(0.015, rel=0.2)
    assert power.margin_db == pytest.approx(table_error_db, abs=0.3)


def test_two_interfering_links_reach_the_stationary_powers():
    """p = γ·(σ² + α·p) gives 2·γ·σ² for α·γ = 0.5, from plans that are wrong either way."""
    target_db = required_sinr_db(1.0, USES) + controller().margin_db
    links = [(controller(), Grant(0, power_w, 1.0)) for power_w in (2.5e-3, 3.5e-3)]
    for _ in range(150):
        points = [p.point(g, True, p.trim_db({(g, True): 1.0}, 1.0)) for p, g in links]
        for (power, grant), own, other in zip(links, points, points[::-1], strict=True):
            level_db = 10 * np.log10(1 + 0.5 * 10 ** ((other.level_dbm - target_db) / 10))
            sent_dbm = own.level_dbm
            power.measure([Measured(grant, sent_dbm, sent_dbm - level_db, sent_dbm)] * 10)
    assert [point.level_dbm - target_db for point in points] == pytest.approx([3.01] * 2, abs=0.05)
