from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from policy import guard
from policy.builtin.ldf import LdfPolicy
from policy.builtin.reuse import MAX_LINKS, ReusePolicy
from policy.builtin.stationary import StationaryPolicy
from policy.errors import InfeasibleError, PolicyError
from specshare_core.decibels import to_db

FAIR = "proportional-fair"


def allocate(problem, **settings):
    """The plan, once its powers are known to carry its rates, and those to meet the demands."""
    plan = guard.allocate(ReusePolicy(**settings), problem)
    assert len(plan.modes) <= len(problem) + 1
    assert np.all(plan.mean_rates(len(problem)) >= problem.min_rates * (1 - 1e-6))
    for mode in plan.modes:
        if len(mode) > 1:
            heard = problem.together({link: power_w * (1 + 1e-9) for link, power_w, _ in mode})
            assert np.array(heard) == pytest.approx(np.array(mode), rel=1e-6)
    return plan


def total_w(problem, plan):
    return plan.mean_powers_w(len(problem)).sum()


def senders(plan):
    return sorted(tuple(grant.link for grant in mode) for mode in plan.modes)


def pair(cross_gain):
    return [[1, cross_gain], [cross_gain, 1]]


@pytest.mark.parametrize("cross_gain", [0, 0.2, 0.33])
def test_two_links_that_hardly_hear_each_other_send_at_once(make_problem, cross_gain):
    problem = make_problem(pair(cross_gain), [1, 1])
    plan = allocate(problem)
    assert senders(plan) == [(0, 1)]
    assert total_w(problem, plan) == pytest.approx(0.1 / (1 - cross_gain))


def test_where_turns_are_cheapest_it_is_ldf_with_its_deterrence(make_problem, three_links):
    for problem in (make_problem(pair(0.5), [1, 1]), three_links):
        plan = allocate(problem)
        assert plan == LdfPolicy().allocate(problem)
        assert plan.parameters


def test_the_outer_two_of_three_share_a_slot(row_of_three):
    plan = allocate(row_of_three)
    assert senders(plan) == [(0, 2), (1,)]
    assert plan.link_shares(3) == pytest.approx([0.56, 0.44, 0.56], abs=0.01)
    assert total_w(row_of_three, plan) == pytest.approx(0.2248, abs=1e-4)
    assert not plan.reason


@pytest.mark.parametrize("rooms", [6, pytest.param(200, marks=pytest.mark.soak)])
def test_is_never_above_ldf_or_stationary(make_room, rng, rooms):
    savings_db = []
    for seed in range(rooms):
        links = 2 + (seed * 5) % 23
        room = make_room(links, rng.uniform(10, 120), seed, rate=rng.uniform(2, 7) / links)
        rivals_w = []
        for rival in (LdfPolicy(), StationaryPolicy()):
            with suppress(InfeasibleError):
                rivals_w.append(total_w(room, rival.allocate(room)))
        savings_db.append(to_db(min(rivals_w) / total_w(room, allocate(room))))
    print(f"saves {min(savings_db):.3f} dB at least, and a median of {np.median(savings_db):.2f}")
    assert min(savings_db) > -1e-9
    assert max(savings_db) > 1


def test_is_the_same_every_time(make_room):
    room = make_room(20, 60, seed=1, rate=0.2)  # large enough that starts are chosen by lot
    assert allocate(room) == allocate(room)


def test_proportional_fairness_agrees_with_a_general_optimiser(row_of_three):
    problem = replace(row_of_three, weights=np.array([1.0, 4.0, 1.0]))

    def criterion(shared):
        sinr = 2 ** (1 / shared) - 1
        outer_w = shared * 0.05 * sinr / (1 - 0.01 * sinr)
        return 2 * np.log(outer_w) + 4 * np.log((1 - shared) * 0.05 * (2 ** (1 / (1 - shared)) - 1))

    best = optimize.minimize_scalar(criterion, bounds=(0.2, 0.8))
    found = problem.weights @ np.log(allocate(problem, criterion=FAIR).mean_powers_w(3))
    assert found / 6 == pytest.approx(best.fun / 6, abs=3e-3)


def test_with_hungry_circuits_slots_stay_idle_and_nobody_shares(row_of_three):
    problem = replace(row_of_three, circuit_powers_w=np.full(3, 10.0), efficiencies=np.full(3, 0.3))
    plan = allocate(problem)
    assert senders(plan) == [(0,), (1,), (2,)]
    assert sum(plan.shares) < 0.7
    assert not plan.reason


@pytest.mark.parametrize(
    "change",
    [
        {"radios": [("hub", "a"), ("hub", "b"), ("c", "d")]},
        {"radios": [("a", "hub"), ("b", "hub"), ("c", "d")]},
        {"snr_per_w": np.array([[20, np.inf, 0], [0, 20, 0], [0, 0, 20]])},
    ],
)
def test_a_radio_serves_one_link_at_a_time(make_problem, change):
    apart = make_problem(np.eye(3), [1, 1, 1])
    assert senders(allocate(apart)) == [(0, 1, 2)]
    joined = replace(apart, network=replace(apart.network, **change))
    assert senders(allocate(joined)) == [(0, 2), (1, 2)]


def test_admits_links_that_fit_neither_by_turns_nor_at_once(row_of_three, modem):
    network = replace(row_of_three.network, curve=modem, max_powers_w=np.full(3, np.inf))
    problem = replace(row_of_three, network=network, min_rates=np.array([2.2, 2.2, 2.2]))
    for rival in (LdfPolicy(), StationaryPolicy()):
        with pytest.raises(InfeasibleError):
            rival.allocate(problem)
    assert (0, 2) in senders(allocate(problem))


def test_a_refusal_names_the_limit(make_problem):
    with pytest.raises(InfeasibleError, match=r"needs 136\.6% of the slots; .*max_power_w"):
        allocate(make_problem(pair(1), [3, 3]))
    with pytest.raises(InfeasibleError, match=r"all of the slots .*: 'b' needs 113\.8%"):
        allocate(make_problem(pair(0), [1, 5]))


def test_too_many_links_are_refused_at_once(make_room):
    with pytest.raises(PolicyError, match="use ldf"):
        allocate(make_room(MAX_LINKS + 1, 100, seed=0))


def loop_gain(problem, mode):
    """Power control converges while this is below 1."""
    links, _, rates = np.array(mode).T
    network = problem.network.subset(links.astype(int).tolist())
    cross = network.snr_per_w * (1 - np.eye(len(mode)))
    return np.abs(np.linalg.eigvals(cross * network.powers_w(rates))).max()


def test_on_the_air_no_mode_is_within_a_decibel_of_diverging(make_problem, modem):
    """Near the top rate, the cheapest mix has a shared slot at the edge."""
    worst_db = {}
    for lag_slots in (1, 20):
        problem = make_problem(pair(0.052), [3.3, 3.3], modem, np.inf, lag_slots)
        plan = allocate(problem)
        worst_db[lag_slots] = max(to_db(loop_gain(problem, mode)) for mode in plan.modes)
    assert worst_db[20] < -1 < worst_db[1]


def test_insisting_on_deterrence_falls_back_to_turns_that_have_it(make_problem):
    problem = make_problem([[1, 0.6, 0.25], [0.6, 1, 0.6], [0.25, 0.6, 1]], [1, 1, 1])
    assert allocate(problem).reason
    insisted = allocate(problem, deterrence="energy")
    assert (senders(insisted), insisted.reason) == ([(0,), (1,), (2,)], "")
