from dataclasses import replace

import numpy as np
import pytest

from policy.builtin.reuse import ReusePolicy
from policy.deterrence import transfers
from policy.reuse import Mix, Model, deter


def payoff(problem, plan, cheater, mode, power_w, slots=1500):
    """m·R − P of a link that sends at `power_w` in one mode, with the scheduler itself playing.

    Each receiver reports distress as often as it would by chance, but evenly spaced.
    """
    network, scheduler = problem.network, ReusePolicy().scheduler(plan)
    planned_w = Mix.of(plan.modes, plan.shares, len(problem)).powers_w
    sent_w = planned_w.copy()
    sent_w[mode, cheater] = power_w
    cross = network.snr_per_w * (1 - np.eye(len(problem)))
    units_w = network.costs_w * (1 + sent_w @ cross)
    own = planned_w[:, cheater].argmax()
    bit_w = np.log(2) * (planned_w + units_w)[own, cheater]
    values = (bit_w * np.log2(1 + sent_w / units_w) - sent_w)[:, cheater]
    levels = (1 + sent_w @ cross) / (1 + planned_w @ cross)
    chances = (network.detectors[0].distress_probability(levels) * (planned_w > 0)).tolist()

    state, counts, due = scheduler.start(), np.zeros(len(values)), [0.5] * len(problem)
    for _ in range(slots):
        picked, state = scheduler.pick(state)
        counts[index := plan.modes.index(picked)] += 1
        for link, chance in enumerate(chances[index]):
            due[link] += chance
            if due[link] >= 1:
                due[link] -= 1
                state = scheduler.distress(state, link, 0)
    return counts @ values / slots


@pytest.fixture
def short_row(make_problem):
    """The outer two share, and every link would gain by sending in the other mode too."""
    return make_problem([[1, 0.45, 0.01], [0.5, 1, 0.5], [0.01, 0.45, 1]], [1, 1, 1])


def gains(problem, plan, cheats):
    """What each cheat adds to the link's payoff, over its energy."""
    mix, found = Mix.of(plan.modes, plan.shares, len(problem)), []
    for link, mode, powers_w in cheats:
        honest = payoff(problem, plan, link, mode, mix.powers_w[mode, link])
        best = max(payoff(problem, plan, link, mode, power_w) for power_w in powers_w)
        found.append((best - honest) / (mix.shares @ mix.powers_w[:, link]))
    return np.array(found)


def test_intruding_pays_without_transfers_and_not_with_them(short_row):
    plan = ReusePolicy().allocate(short_row)
    pair = [len(mode) for mode in plan.modes].index(2)
    cheats = [(0, 1 - pair, [0.02, 0.04]), (1, pair, [0.02, 0.08])]
    assert not plan.reason
    assert gains(short_row, replace(plan, parameters=()), cheats).min() > 0.015
    assert gains(short_row, plan, cheats).max() < 0.003


def test_a_sender_gains_nothing_by_distressing_its_partner(short_row):
    plan = ReusePolicy().allocate(short_row)
    pair = [len(mode) for mode in plan.modes].index(2)
    assert gains(short_row, plan, [(0, pair, [0.1, 0.14, 0.2, 0.5])]).max() < 0.003


def test_partners_that_hear_each_other_would_gain_so_there_are_no_transfers(make_problem):
    """The louder one of them sends, the more its partner's distress moves slots to them both."""
    close = make_problem([[1, 0.45, 0.1], [0.5, 1, 0.5], [0.1, 0.45, 1]], [1, 1, 1])
    plan = ReusePolicy().allocate(close)
    assert sorted(map(len, plan.modes)) == [1, 2]
    assert "cannot stop it" in plan.reason
    assert not plan.parameters


def test_for_turns_the_transfers_are_the_papers(three_links):
    model, shares = Model(three_links), np.array([0.3, 0.45, 0.25])
    rates = three_links.min_rates / shares
    found = deter(model, model.mix(shares, np.diag(rates)))
    assert not found.reason
    assert found.transfers == pytest.approx(transfers(three_links.network, rates), rel=0.01)


def test_sending_all_at_once_needs_none(make_problem):
    plan = ReusePolicy().allocate(make_problem([[1, 0.2], [0.2, 1]], [1, 1]))
    assert (len(plan.modes), plan.parameters, plan.reason) == (1, (), "")


def test_an_idle_slot_tempts_a_link_whose_own_are_dear(make_problem):
    model = Model(make_problem([[1, 0.2], [0.2, 1]], [1, 1]))
    assert "idle slots" in deter(model, model.mix(np.array([0.8]), np.array([[1.25] * 2]))).reason


def test_turned_off_it_says_who_would_gain(short_row):
    plan = ReusePolicy(deterrence="off").allocate(short_row)
    assert plan.reason == "'b' gains by sending in the slots of others, and deterrence is off"
