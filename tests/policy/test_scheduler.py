from collections import deque

import numpy as np
import pytest

from policy.base import Allocation
from policy.builtin.ldf import LdfPolicy
from policy.errors import InfeasibleError
from policy.ldf import ONE, Ldf
from policy.problem import Grant
from policy.scheduler import LdfScheduler

GAINS = [[1, 0.6, 0.5], [0.7, 0.8, 0.9], [0.8, 0.55, 1.2]]
SHARES = [0.31, 0.45, 0.24]
TRANSFERS = np.array([[0, 0.06, 0.2], [0.05, 0, 0.03], [0.07, 0.11, 0]])


def late(rule, bits, lag):
    """The owners, and the state after each slot, when every bit comes `lag` − 1 slots late."""
    state, pending, owners, states = rule.start(), deque(), [], []
    for bit in bits:
        owner, state = rule.pick(state)
        pending.append((owner, bit(owner) if callable(bit) else bit))
        if len(pending) == lag:
            reporter, distressed = pending.popleft()
            state = rule.distress(state, reporter, lag - 1) if distressed else state
        owners.append(owner)
        states.append(state)
    return np.array(owners), np.array(states) / ONE


@pytest.mark.parametrize("schedule", ["sustained", "paper"])
def test_with_no_lag_it_is_the_papers_game(rng, schedule):
    rule, bits = Ldf(SHARES, 0.9, TRANSFERS, 0.1, schedule), rng.random(150) < 0.3
    state, expected = rule.start(), []
    for bit in bits:
        expected += rule.owners(state)
        state = rule.advance(state, [int(bit)])
    assert late(rule, bits, 1)[0].tolist() == expected


@pytest.mark.parametrize("schedule", ["sustained", "paper"])
@pytest.mark.parametrize("liar", [0, 1, 2])
def test_late_bits_never_push_a_link_below_its_floor(schedule, liar):
    """The recursion itself, with each bit at its own slot, under a discount that barely does."""
    lag, discount = 40, 0.9815
    rule = Ldf(SHARES, discount, TRANSFERS, 0.1, schedule, lag_slots=lag)
    owners, _ = late(rule, [lambda owner: owner == liar] * 600, lag)
    x = np.array(SHARES)
    for owner in owners:
        paid = TRANSFERS[owner] * (0.1 - (owner == liar))
        x = (x + (1 - discount) * (paid - np.eye(3)[owner] * (1 + paid.sum()))) / discount
        assert np.all(x >= rule.floors / ONE - 1e-7)


def test_only_transfers_need_a_discount_that_suits_the_lag():
    with pytest.raises(InfeasibleError, match="400 slots late"):
        Ldf(SHARES, 0.99, TRANSFERS, 0.1, lag_slots=400)
    assert sum(Ldf(SHARES, 0.7, lag_slots=400).start()) == ONE


@pytest.mark.parametrize("lag", [40, 400])
@pytest.mark.parametrize("discount", [None, 0.98])
@pytest.mark.parametrize("network", [(GAINS, [0.6, 0.8, 0.5]), ([[1, 0.5], [0.5, 1]], [1.7, 0.25])])
def test_late_feedback_keeps_short_runs_fair(make_problem, network, discount, lag):
    """The second network has a link on its floor. Each link's bits come at just its ρ."""
    policy = LdfPolicy(discount=discount)
    allocation = policy.allocate(make_problem(*network, lag_slots=lag))
    assert not allocation.reason
    assert np.array_equal(np.float16(allocation.parameters), allocation.parameters)
    turns = np.zeros(3, int)

    def one_in_ten(owner):
        turns[owner] += 1
        return turns[owner] % 10 == 5

    rule = policy.scheduler(allocation).rule
    owners, _ = late(rule, [one_in_ten] * 600, lag)
    counts = np.cumsum(np.eye(len(allocation.shares))[owners], axis=0)
    drift = counts - np.outer(np.arange(1, 601), allocation.shares)
    # A bit that is not yet known counts as calm, which lends a link this much for each slot of lag.
    lent = 0.1 * (rule.shares @ rule.transfers - rule.shares * rule.transfers.sum(axis=1))
    assert np.abs(drift - np.outer(np.minimum(np.arange(600), lag), lent)).max() < 1.2


def test_modes_and_idle_time_keep_their_shares_across_epochs(rng):
    a, b, c = (Grant(link, 1.0, 2.0) for link in range(3))
    plans = [
        Allocation(((a, c), (b,), (a,)), (0.2, 0.05, 0.1)),
        Allocation(((a,), (b, c), (c,)), (0.3, 0.05, 0.15)),
    ]
    schedulers = [LdfScheduler.obedient(plan) for plan in plans]
    old, state, turns = schedulers[0], schedulers[0].start(), np.zeros(3)
    for choice in rng.integers(2, size=300):
        state, old = schedulers[choice].resume(old, state, [0, 1, 2]), schedulers[choice]
        for _ in range(5):
            mode, state = old.pick(state)
            turns[[grant.link for grant in mode]] += 1
    assert turns / 1500 == pytest.approx([0.3, 0.05, 0.2], rel=0.03)
