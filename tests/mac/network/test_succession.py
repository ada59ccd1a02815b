"""Founding, inheriting and claiming, among stations 0 to 3."""

from itertools import count

import pytest

from mac.network.roles import Event
from mac.protocol import messages as m

ALL = (1, 2, 3)


def call_roll(seat, founder, needs_dbm):
    """Its beacons and how it ended, where each station answers from the level that it needs."""
    beacons = []
    for frame in count():
        hearing = [k for k, need_dbm in needs_dbm.items() if founder.reference_dbm >= need_dbm]
        if isinstance(step := seat.step(founder, frame, present=hearing), Event):
            return beacons, step, frame
        beacons += [step] if step else []
    raise AssertionError


def running(seat):
    """A timekeeper with a schedule, its last beacon, and the next frame."""
    founder = seat.succession.found(seat.clock, again=False)
    frame = call_roll(seat, founder, dict.fromkeys(ALL, -30))[2]
    keeper = seat.succession.open_network(frame, founder)
    seat.report_links(keeper, frame)
    beacons = [seat.step(keeper, x, voters=ALL) for x in range(frame, frame + 20)]
    return keeper, list(filter(None, beacons)), frame + 20


def follow(seat, beacons):
    for beacon in beacons:
        assert seat.schedule.follow(beacon)


def test_a_roll_call_stops_within_a_step_of_the_farthest_station(make_seat):
    seat = make_seat()
    beacons, end, _ = call_roll(
        seat, seat.succession.found(seat.clock, False), {1: -40, 2: -33, 3: -25}
    )
    assert end is Event.COMPLETES_ROLL
    calls_dbm = [beacon.level_dbm for beacon in beacons if beacon.item(m.RollCall)]
    assert -25 <= max(calls_dbm) < -25 + 3 + 2  # a step, and a margin
    assert all(x.level_dbm == pytest.approx(max(calls_dbm) + 3) for x in beacons[len(calls_dbm) :])


@pytest.mark.parametrize(
    ("elects", "end", "loudest_dbm"),
    [(True, Event.HANDS_OVER, -12), (False, Event.COMPLETES_ROLL, 10)],
)
def test_a_stalled_call_is_passed_to_whoever_answered_last(make_seat, elects, end, loudest_dbm):
    seat = make_seat(elects=elects)
    beacons, ended, _ = call_roll(
        seat, seat.succession.found(seat.clock, False), {1: -45, 2: -35, 3: 5}
    )
    assert ended is end
    assert max(x.level_dbm for x in beacons if not x.item(m.Survey)) < loudest_dbm
    assert [x.item(m.Successor).station for x in beacons if x.item(m.Relay)] == [2, 2] * elects


def test_a_founder_that_reaches_no_majority_gives_up(make_seat):
    seat = make_seat(elects=False)
    assert call_roll(seat, seat.succession.found(seat.clock, False), {1: -40})[1] is Event.GIVES_UP


def test_a_timekeeper_schedules_no_further_than_its_leases_and_then_gives_up(make_seat):
    seat = make_seat()
    keeper, beacons, frame = running(seat)
    steps = [seat.step(keeper, x) for x in range(frame, frame + 60)]
    later = [x for x in steps[: steps.index(Event.GIVES_UP)] if x]
    assert beacons[-1].go
    assert max(x.frontier for x in later if x.go) <= beacons[-1].frame + beacons[-1].lease


def test_a_successor_starts_exactly_where_its_predecessor_stopped(make_seat):
    old, heir = make_seat(), make_seat(me=1)
    old.place(dict.fromkeys(ALL, -20.0))
    keeper, beacons, frame = running(old)
    keeper.hear_message(1, frame, [m.Candidacy(-50.0)])
    steps = [old.step(keeper, x, voters=ALL) for x in range(frame, frame + 12)]
    notices = [x for x in steps[: steps.index(Event.HANDS_OVER)] if x and x.item(m.Successor)]
    assert len(notices) == 2
    assert notices[0].frontier == notices[1].frontier

    follow(heir, [*beacons, notices[0]])  # the second notice is lost
    start = notices[0].item(m.Successor).frame
    successor = heir.succession.inherit(keeper.clock(start), notices[0])
    later = list(
        filter(None, (heir.step(successor, x, voters=[2]) for x in range(start, start + 30)))
    )
    assert later[0].frontier == notices[0].frontier
    assert later[0].item(m.Predecessor) == m.Predecessor(0, notices[0].term)
    assert all(beacon.go for beacon in later)  # on half of the votes, as there was no break


@pytest.mark.parametrize(
    ("voters", "present", "first_go"), [([2], [], None), ([2, 3], [], 6), ([2, 3], [0], 1)]
)
def test_a_claimant_needs_a_majority_and_its_own_lease_over_unless_all_answer(
    make_seat, voters, present, first_go
):
    old, claimant = make_seat(), make_seat(me=1)
    keeper, beacons, _ = running(old)
    follow(claimant, beacons)
    start = beacons[-1].frontier + 1
    leader = claimant.succession.claim(keeper.clock(start), beacons[-1], bound_frames=6)
    steps = [claimant.step(leader, x, voters, present) for x in range(start, start + 9)]
    assert (
        next((k for k, x in enumerate(steps) if isinstance(x, m.Beacon) and x.go), None) == first_go
    )
