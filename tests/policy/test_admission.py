from dataclasses import replace

import numpy as np
import pytest

from policy.admission import Roster, begin, checked_scheduler, decide
from policy.builtin.ldf import LdfPolicy
from policy.registry import BUILT_IN, find


def needing(make_problem, min_shares):
    """Links that need these shares at their power cap."""
    count = len(min_shares)
    return make_problem(np.eye(count), np.array(min_shares) * np.log2(21))


def play(policy, epoch, slots):
    scheduler, state, modes = checked_scheduler(policy, epoch.allocation), epoch.state, []
    for _ in range(slots):
        mode, state = scheduler.pick(state)
        modes.append(mode)
    return modes, replace(epoch, state=state)


def next_epoch(policy, problem, wanting, previous):
    decision = decide(policy, problem, wanting, [False] * len(problem), previous)
    return begin(policy, decision.links, decision.allocation, previous)


@pytest.mark.parametrize(
    ("min_shares", "primary", "incumbents", "admitted"),
    [
        ([0.4, 0.7, 0.4], "...", [0, 2], (0, 2)),
        ([0.7, 0.4, 0.4], "...", [1], (1, 2)),
        ([0.4, 0.4, 0.5], "..x", [0, 1], (0, 2)),  # a primary link displaces a secondary one
        ([0.4, 0.4, 0.7], "x.x", [0, 1], (0, 1)),  # unless it would still not fit
        ([0.6, 0.6], ".x", [], (1,)),
        ([5, 0.1], "x.", [], (1,)),
        ([5], ".", [], ()),
    ],
)
def test_admission(make_problem, min_shares, primary, incumbents, admitted):
    policy, problem = LdfPolicy(), needing(make_problem, min_shares)
    previous = next_epoch(policy, problem, incumbents, None)
    everyone = range(len(problem))
    decision = decide(policy, problem, everyone, [mark == "x" for mark in primary], previous)
    assert decision.links == admitted
    assert set(decision.refusals) == set(everyone) - set(admitted)


def test_a_refused_link_waits_and_each_change_is_told_once(make_problem):
    policy, problem = LdfPolicy(), needing(make_problem, [0.6, 0.6, 0.1])
    roster, epoch, told = Roster("abc"), None, []
    for wanting, gone in [([0, 1], {}), ([0, 1, 2], {}), ([1, 2], {}), ([1], {2: "unheard"})]:
        decision = decide(policy, problem, wanting, [False] * 3, epoch)
        changes = roster.changes(decision, epoch.links if epoch else (), wanting, gone)
        told.append([f"{kind} {name}" for kind, name, _ in changes])
        epoch = begin(policy, decision.links, decision.allocation, epoch)
    assert told == [
        ["refused b", "admitted a"],
        ["admitted c"],
        ["left a", "admitted b"],
        ["evicted c"],
    ]


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_policy_goes_on_through_an_empty_epoch(three_links, name):
    policy, epoch = find(name)(), None
    for wanting in ([0, 2], [0, 1, 2], [], [1]):
        modes, epoch = play(policy, next_epoch(policy, three_links, wanting, epoch), 40)
        assert {epoch.links[grant.link] for mode in modes for grant in mode} == set(wanting)


@pytest.mark.parametrize("name", ["ldf", "round-robin"])
def test_many_short_epochs_move_no_target(make_problem, rng, name):
    """An epoch is shorter than the small link's wait, so with no carry-over it would starve."""
    problem = make_problem(np.ones((4, 4)), [0.05, 0.5, 1.0, 0.3])
    policy, epoch, served = find(name)(), None, np.zeros(4)
    policy.deterrence = "off"
    plans = [decide(policy, problem, range(count), [False] * 4, None) for count in (3, 4)]
    for choice in rng.integers(2, size=400):
        epoch = begin(policy, plans[choice].links, plans[choice].allocation, epoch)
        modes, epoch = play(policy, epoch, 7)
        for (grant,) in modes:
            served[grant.link] += grant.rate
    assert served[:3] / 2800 == pytest.approx(problem.min_rates[:3], rel=0.03)


def test_the_paper_schedule_plans_for_what_the_discounted_demand_has_left(make_problem):
    policy = LdfPolicy("paper", deterrence="off", discount=0.9)
    problem = make_problem(np.ones((2, 2)), [0.5, 1.5])
    _, epoch = play(policy, next_epoch(policy, problem, [0, 1], None), 1)
    rates = next_epoch(policy, problem, [0, 1], epoch).allocation.mean_rates(2)
    assert rates == pytest.approx([0.5 / 0.9, (1.5 - 0.1 * 2) / 0.9], rel=1e-5)


def test_deterrence_that_cannot_be_had_silences_nobody(make_problem):
    problem = make_problem([[1, 0.2], [0.2, 1]], [1, 1])
    decision = decide(LdfPolicy(deterrence="energy"), problem, [0, 1], [False] * 2, None)
    assert decision.links == (0, 1)
    assert "92%" in decision.allocation.reason
