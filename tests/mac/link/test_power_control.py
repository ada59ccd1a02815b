import numpy as np
import pytest
from scipy import optimize, special

from mac.link.curve import modem_bursts
from mac.link.path import PathEstimate
from mac.link.power_control import PowerControl, Turn
from phy.rates import required_sinr_db
from policy.problem import Grant
from specshare_core.decibels import to_db

USES, TURN = 9072, Turn(Grant(0, power_w=1e-6, rate=2.0), shared=False)
CURVE, TABLE_ERROR_DB = modem_bursts(USES, 256, 0.5), 0.15


def controller(references_dbm=(-30.0,) * 60, ceiling_dbm=30.0):
    """It has measured a burst in each twentieth of a second, up to time 0."""
    power = PowerControl(CURVE, ceiling_dbm, TABLE_ERROR_DB)
    for age, reference_dbm in reversed(list(enumerate(reversed(references_dbm)))):
        power.measure(TURN, -age / 20, 0.0, -reference_dbm, -reference_dbm)
    return power


def point_for(power, rate, share=1.0, turn=TURN, time_s=0.0):
    return power.point(turn, power.trim_db({turn: share}, rate, time_s)[0], time_s)


def test_a_still_path_gets_the_tables_level():
    point = point_for(controller(), rate=0.5, share=0.25)
    assert point.rate == pytest.approx(2.0, rel=0.005)
    assert point.level_dbm == pytest.approx(-30 + required_sinr_db(2.0, USES), abs=0.2)


def test_a_rayleigh_path_costs_what_its_ergodic_rate_says():
    """With a gap Γ, E log2(1 + ρ·g/Γ) = log2(e)·exp(Γ/ρ)·E1(Γ/ρ)."""
    gains = -np.log(np.random.default_rng(0).permutation(np.arange(144) + 0.5) / 144)
    power = controller(-30 - to_db(np.tile(gains, 2)))
    snr = optimize.brentq(lambda x: np.exp(1 / x) * special.exp1(1 / x) / np.log(2) - 2, 1, 99)
    cost_dbm = power.cost_dbm(power.direct.at(0.0), 2.0) - TABLE_ERROR_DB
    assert cost_dbm + 30 == pytest.approx(to_db(snr / 3), abs=0.3)
    point = point_for(power, 2.0, time_s=0.2)
    assert point.mean_rate == pytest.approx(2.0, rel=0.01)
    assert point.rate > 2.3


def test_a_path_that_stops_fading_fast_is_steady_within_six_frames():
    rng = np.random.default_rng(0)
    faded = rng.normal(-30, 4.0, 160)
    assert not controller(faded).direct.at(0.1).steady
    assert controller([*faded, *rng.normal(-30, 0.2, 23)]).direct.at(0.1).steady


def test_a_low_rate_uses_part_of_the_slot_at_the_best_rate():
    point = point_for(controller(), 0.1)
    assert (point.rate, point.duty) == pytest.approx((0.5, 0.2), rel=0.05)


@pytest.mark.parametrize(
    ("rate", "ceiling_dbm", "reached"), [(2, 30, True), (2, -26, False), (7, 30, False)]
)
def test_it_says_when_no_power_gives_the_rate(rate, ceiling_dbm, reached):
    assert controller(ceiling_dbm=ceiling_dbm).trim_db({TURN: 1.0}, rate, 0.0)[1] == reached


@pytest.mark.parametrize("table_error_db", [-0.5, 0.0, 2.5])
def test_the_table_is_corrected_until_few_first_tries_fail(table_error_db):
    rng, power, failures = np.random.default_rng(0), controller(), []

    def correction_db():
        return 10.0 - CURVE.sinr_db(power.rate(10.0))

    for _ in range(5000):
        spare_db = correction_db() - table_error_db
        failures.append(rng.random() < special.ndtr(-2.33 - spare_db / 0.1))  # 1% at no spare
        power.learn_table(decoded=not failures[-1])
    assert np.mean(failures[500:]) == pytest.approx(0.015, rel=0.2)
    assert correction_db() == pytest.approx(table_error_db, abs=0.3)


def race(coupling, frames=150):
    """Two links' levels over the one that each needs alone, where α·γ is `coupling`."""
    target_db, links = required_sinr_db(1.0, USES) + TABLE_ERROR_DB, []
    for power_w in (2.5e-3, 3.5e-3):
        power, turn = PowerControl(CURVE, 60.0, TABLE_ERROR_DB), Turn(Grant(0, power_w, 1.0), True)
        power.start_from(PathEstimate.of_mean_gain(0.0))
        power.adopt({turn: 1.0}, planned_cost_dbm=0.0, loudest_w=3.5e-3)
        links.append((power, turn))
    for time_s in 0.2 * np.arange(frames):
        points = [point_for(power, 1.0, turn=turn, time_s=time_s) for power, turn in links]
        for (power, turn), own, other in zip(links, points, points[::-1], strict=True):
            level_db = to_db(1 + coupling * 10 ** ((other.level_dbm - target_db) / 10))
            for burst_s in time_s + 0.02 * np.arange(8):
                power.measure(turn, burst_s, own.level_dbm, own.level_dbm - level_db, own.level_dbm)
    return [point.level_dbm - target_db for point in points]


def test_two_interfering_links_reach_the_stationary_powers():
    """p = γ·(σ² + α·p) gives 2·γ·σ² for α·γ = 0.5, from plans that are wrong either way."""
    assert race(0.5) == pytest.approx([3.01] * 2, abs=0.05)


def test_two_links_that_cannot_both_be_heard_do_not_race_to_their_caps():
    assert max(race(1.5)) < 12
