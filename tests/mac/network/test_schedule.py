from dataclasses import replace

import numpy as np
import pytest

from mac.config import Rules
from mac.network.schedule import Schedule, push_bits, rule_for
from mac.protocol.messages import HISTORY_FRAMES, Plan, Snapshot

TRANSFERS = ((0.0, 0.125), (0.25, 0.0))


def start(terms, transfers=(), punished=()):
    plan = Plan(0, 5, (0, 2), (0.3, 0.7), 0.999, transfers)
    rule = rule_for(plan, terms)
    return Schedule.from_snapshot(terms, 5, Snapshot(plan, rule.start() if rule else (), punished))


@pytest.mark.parametrize("missed", range(HISTORY_FRAMES + 1))
def test_a_station_catches_up_from_the_repeated_bits_while_they_last(make_terms, missed):
    terms, rng = make_terms(), np.random.default_rng(missed)
    behind = current = start(terms, TRANSFERS)
    history = 0
    for _ in range(missed + 1):
        bits = int(rng.integers(1 << terms.frame_slots))
        current, history = current.next(bits), push_bits(history, bits, terms)
    caught_up = behind.catch_up(current.frame, history)
    if missed < HISTORY_FRAMES:
        assert caught_up.snapshot == current.snapshot
    else:
        assert caught_up is None


def test_owners_are_the_plans_links_in_their_shares(make_terms):
    schedule, owners = start(make_terms()), []
    for _ in range(100):
        owners += schedule.owners
        schedule = schedule.next(0)
    assert np.bincount(owners) == pytest.approx([300, 0, 700], abs=2)
    assert schedule.first_slot == 1000


def test_distress_has_its_lane_shared_by_all_until_it_is_forgiven(make_terms):
    terms = make_terms(rules=Rules("punish-forgive", punish_slots=2))
    schedule, shared = start(terms, punished=(0,) * 10).next(1 << 4), []
    for _ in range(3):
        shared.append([lane for lane, owner in enumerate(schedule.owners) if owner is None])
        schedule = schedule.next(0)
    assert shared == [[4], [4], []]


def test_under_the_stationary_policy_every_member_always_sends(make_terms):
    schedule = start(make_terms(rules=Rules("stationary")))
    assert [schedule.sends(link, lane=3) for link in range(3)] == [True, False, True]


def test_a_plan_whose_discount_is_too_low_gives_no_schedule(make_terms):
    snapshot = start(make_terms()).snapshot
    hasty = replace(snapshot, plan=replace(snapshot.plan, discount=0.5))
    assert Schedule.from_snapshot(make_terms(), 5, hasty) is None
