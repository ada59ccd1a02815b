import numpy as np
import pytest

from policy.builtin.csma import CsmaPolicy
from policy.errors import InfeasibleError

CHAIN = [[1, 0.6, 0.001], [0.6, 1, 0.6], [0.001, 0.6, 1]]


def senders(policy, allocation, slots):
    scheduler = policy.scheduler(allocation)
    state, sent = scheduler.start(), np.zeros((slots, 3), dtype=bool)
    for row in sent:
        mode, state = scheduler.pick(state)
        row[[grant.link for grant in mode]] = True
    return sent


def test_neighbours_that_always_have_a_packet_collide_as_often_as_they_tie(three_links):
    policy = CsmaPolicy(window=8)
    scheduler = policy.scheduler(policy.allocate(three_links))
    state, collisions = (1, *[2**40] * 3), 0
    for _ in range(6000):
        mode, state = scheduler.pick(state)
        collisions += len(mode) > 1
    one_winner = sum(3 / 8 * (later / 8) ** 2 for later in range(8))
    assert collisions / 6000 == pytest.approx(1 - one_winner, abs=0.015)


def test_links_that_do_not_hear_each_other_send_together(make_problem):
    policy = CsmaPolicy()
    allocation = policy.allocate(make_problem(CHAIN, [0.5] * 3))
    shares = allocation.link_shares(3)
    assert shares == pytest.approx(0.95 * np.array([2, 1, 2]) / 3, abs=0.01)
    sent = senders(policy, allocation, 3000)
    assert sent.mean(axis=0) == pytest.approx(shares, abs=0.002)
    assert np.mean(sent[:, 0] & sent[:, 2]) > 0.5 > 0.05 > np.mean(sent[:, 0] & sent[:, 1])


def test_one_radio_never_serves_two_links_at_once(make_problem):
    policy = CsmaPolicy(window=1)
    gains = [[1, np.inf, 0], [np.inf, 1, 0], [0, 0, 1]]
    sent = senders(policy, policy.allocate(make_problem(gains, [0.5] * 3)), 200)
    assert sent.any(axis=0).all()
    assert not (sent[:, 0] & sent[:, 1]).any()


def test_a_link_that_wins_too_few_slots_is_named(make_problem):
    with pytest.raises(InfeasibleError, match=r"'b'.*max_power_w"):
        CsmaPolicy().allocate(make_problem(CHAIN, [0.5, 2, 0.5]))
