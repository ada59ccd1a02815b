import numpy as np
import pytest

from policy.epochs import admit, carry_over, continuation
from policy.ldf import ONE, Ldf, choose_discount


@pytest.mark.parametrize(
    ("min_shares", "primary", "incumbent", "admitted"),
    [
        ([0.4, 0.7, 0.4], "...", "x.x", [0, 2]),
        ([0.4, 0.4, 0.5], "..x", "xx.", [0, 2]),  # a primary link displaces a secondary one
        ([0.4, 0.4, 0.7], "x.x", "xx.", [0, 1]),  # unless it would still not fit
        ([0.6, 0.6], ".x", "xx", [1]),
        ([np.inf, 0.1], "x.", "xx", [1]),
        ([], "", "", []),
    ],
)
def test_admission(min_shares, primary, incumbent, admitted):
    flags = ([mark == "x" for mark in marks] for marks in (primary, incumbent))
    assert admit(min_shares, *flags) == admitted


def test_a_thousand_short_epochs_move_no_target(rng):
    """An epoch is shorter than the small link's wait, so with no carry-over it would starve."""
    demands, served, slots = np.array([0.05, 0.5, 1.0, 0.3]), np.zeros(4), 7
    old = state = None
    for _ in range(1000):
        members = 3 + rng.integers(2)
        shares = demands[:members] / demands[:members].sum()
        rule = Ldf(shares, choose_discount(shares))
        origins = [0, 1, 2, 3 if old and len(old.shares) == 4 else None][:members]
        state = carry_over(old, state, rule, origins) if old else rule.start()
        for _ in range(slots):
            (owner,) = rule.owners(state)
            served[owner] += demands[owner] / shares[owner]
            state = rule.advance(state, [0])
        old = rule
    assert served[:3] / (1000 * slots) == pytest.approx(demands[:3], rel=0.02)


def test_a_carried_state_is_valid_under_new_floors():
    old, new = Ldf([0.5, 0.5], 0.99), Ldf([0.3, 0.3, 0.4], 0.9, 0.25 * (1 - np.eye(3)), 0.1)
    state = carry_over(old, (0, ONE), new, [None, 0, 1])
    assert sum(state) == ONE
    assert np.all(np.array(state) >= new.floors)
    assert state[1] < state[0] < state[2]


def test_continuation_is_what_the_discounted_demand_has_left():
    rule = Ldf([0.25, 0.75], 0.9, schedule="paper")
    left = continuation(rule, rule.advance(rule.start(), [0]))
    assert left == pytest.approx([1 / 0.9, (1 - 0.1 / 0.75) / 0.9])
