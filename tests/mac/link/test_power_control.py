import numpy as np
import pytest
from scipy import special

from mac.control.neighbours import Neighbour
from mac.frontend import Amplifier
from mac.link.power_control import PowerLoop
from phy.modem import PEAK
from phy.rates import TARGET_LOSS


@pytest.mark.parametrize("table_error_db", [-0.5, 0.0, 2.5])
def test_the_margin_settles_at_the_target_loss(table_error_db):
    rng, loop, losses = np.random.default_rng(0), PowerLoop(need_dbm=-29.0), []
    for _ in range(4000):
        spare_db = loop.cost_dbm + 30.0 - table_error_db
        lost = rng.binomial(5, special.ndtr(-2.33 - spare_db / 0.1))  # 1% at no spare
        loop.measure(-30.0 + rng.normal(0, 0.1), 5, 5 - lost, lost)
        losses.append(lost / 5)
    assert np.mean(losses[200:]) == pytest.approx(TARGET_LOSS, rel=0.3)
    assert loop.margin_db == pytest.approx(table_error_db, abs=0.3)


def test_two_interfering_loops_reach_the_stationary_powers():
    """p = γ·(σ² + α·p) gives 0.1 W for γ = 1, σ² = 0.05 and α = 0.5, from an unequal start."""
    loops = [PowerLoop(need_dbm, margin_db=0.0) for need_dbm in (17.0, 25.0)]
    for _ in range(60):
        powers_mw = [10 ** (loop.cost_dbm / 10) for loop in loops]
        for loop, other_mw in zip(loops, reversed(powers_mw), strict=True):
            loop.measure(10 * np.log10(50 + 0.5 * other_mw), 10, 0, 0)
    assert powers_mw == pytest.approx([100, 100], rel=0.01)


def test_loops_that_overreact_to_each_other_still_settle():
    """Measurement error can lift the gain from one link's move to the other's past 1."""
    loops = [PowerLoop(need_dbm, margin_db=0.0) for need_dbm in (19.0, 21.0)]
    for _ in range(40):
        apart_db = loops[0].cost_dbm - loops[1].cost_dbm
        for loop, sign in zip(loops, (-1, 1), strict=True):
            loop.measure(20 + sign * 1.1 * apart_db / 2, 10, 0, 0)
    assert abs(apart_db) < 0.05


def test_greetings_find_a_path_that_is_20_db_worse_one_way():
    ends, needs_dbm = [Neighbour(1), Neighbour(0)], [-10.0, -30.0]
    ends[0].ask()
    for frame in range(20):
        said = [(end.greeting(frame), end.reach_dbm(-30.0) + 2) for end in ends]
        for (greeting, level_dbm), need_dbm, far in zip(said, needs_dbm, ends[::-1], strict=True):
            if greeting is not None and level_dbm >= need_dbm:
                far.measure(frame, level_dbm, 10 ** ((level_dbm - need_dbm) / 10))
                far.take(frame, greeting)
    assert ends[0].reach_dbm(0.0) == pytest.approx(-10.0)
    assert [greeting for greeting, _ in said] == [None, None]


@pytest.mark.parametrize("step_db", [0.25, 1.0])
def test_the_gain_is_on_a_step_never_short_and_never_past_the_ceiling(step_db):
    amplifier = Amplifier(min_db=-60.0, max_db=-10.0, step_db=step_db, full_scale_dbm=7.0)
    for level_dbm in np.linspace(-90, amplifier.ceiling_dbm, 500):
        gain_db = amplifier.gain_db(level_dbm)
        assert -60 <= gain_db <= -10
        assert gain_db % step_db == 0
        peak = PEAK * 10 ** ((level_dbm - 7.0 - gain_db) / 20)
        assert peak <= 1 + 1e-9
        assert peak > 10 ** (-step_db / 20) or gain_db == -60
