"""The lease argument, checked over every order of events up to some depth.

The model runs the real `Quorum` and `Lease`, and an adversary decides the rest. In each frame any
station may claim the role, give it up, hand it on, or die and restart with no memory. Any listener
may hear any one of the frame's beacons or none, which covers every loss and every partition, and
any answer may be lost. Times are kept relative to the present frame, so equal states merge.
"""

from itertools import product
from typing import NamedTuple

import pytest

from mac.network.quorum import Lease, Quorum
from mac.protocol.messages import AllPresent, Beacon, Extension, Predecessor

LEASE, CLAIM_LEASE = 3, 2


class Lead(NamedTuple):
    quorum: Quorum
    frontier: int = 0
    quiet: int = 0
    """Its own lease binds it until this frame."""
    all_present: bool = False
    predecessor: int | None = None


class Station(NamedTuple):
    lease: Lease = Lease()
    lead: Lead | None = None
    sends_for: int | None = None
    """The timekeeper by whose schedule it sends, until `sends_until`."""
    sends_until: int = 0


class Rules(NamedTuple):
    """Each of these can be taken out, to show that the exploration would notice."""

    leases: bool = True
    restarts_wait: bool = True


def moves(world, index, rules):
    """What one station may do as the frame begins."""
    station, count = world[index], len(world)
    waits = (CLAIM_LEASE, LEASE) if rules.restarts_wait else (0, 0)
    yield Station(Lease(forgotten=waits))
    if station.lead is None:
        quiet = station.lease.binds_until() if rules.leases else 0
        yield Station(station.lease, Lead(Quorum.among(count), quiet=quiet))
    elif not (station.lead.quorum.at(0).holds(0) or station.lead.frontier > 0):
        yield Station(station.lease)


def openings(world, rules):
    """One thing happens in each frame, or nothing."""
    yield world
    for index, station in enumerate(world):
        for moved in moves(world, index, rules):
            yield (*world[:index], moved, *world[index + 1 :])
        for heir, other in enumerate(world):
            if station.lead and station.lead.frontier > 0 and other.sends_for == index != heir:
                frontier, after = station.lead.frontier, list(world)
                lead = Lead(Quorum.among(len(world), frontier), frontier, predecessor=index)
                bound = station.lease.granted(beacon_of(index, station.lead), 0, LEASE)
                after[index] = station._replace(lease=bound, lead=None, sends_for=heir)
                after[heir] = other._replace(lead=lead, sends_for=heir)
                yield tuple(handed_on(x, index, heir, k == heir) for k, x in enumerate(after))


def handed_on(station, old, heir, is_heir):
    """Terms count back: 0 is a station's present or next one, and 1 the last that it handed on."""
    lease, lead = station.lease, station.lead
    if lease.holder and lease.holder.station == old:
        lease = lease._replace(holder=Predecessor(old, min(lease.holder.term + 1, 2)))
    if lead and lead.predecessor == old and not is_heir:
        lead = lead._replace(predecessor=None)
    sends_for = heir if station.sends_for == old else station.sends_for
    return Station(lease, lead, sends_for, station.sends_until)


def scheduled(index, station):
    lead = station.lead
    if lead is None:
        return station
    quiet = 0 if lead.all_present else lead.quiet
    quorum = lead.quorum if quiet > 0 else lead.quorum.at(0)
    frontier = max(lead.frontier, quorum.held_until if quorum.holds(0) else 0)
    return Station(
        station.lease, lead._replace(quorum=quorum, frontier=frontier, quiet=quiet), index, frontier
    )


def beacon_of(index, lead):
    items = [AllPresent()] * lead.all_present
    items += [Predecessor(lead.predecessor, 1)] if lead.predecessor is not None else []
    lease = LEASE if lead.frontier > 0 else CLAIM_LEASE
    return Beacon(
        0, 0, index, 0, 0.0, 1, lease, Extension(0, lead.frontier, 0, 0, ()), tuple(items)
    )


def hearings(station, beacons, rules):
    """Each way in which a frame can go for one listener: itself, whom it reached, and a vote."""
    yield station, None, False
    for beacon in beacons if station.lead is None else ():
        vote = not rules.leases or station.lease.allows(beacon, 0, verified=True)
        lease = station.lease.granted(beacon, 0, beacon.lease) if vote else station.lease
        after = Station(lease, None, beacon.keeper, beacon.frontier)
        yield after, None, False
        yield after, beacon, vote


def one_frame_on(station):
    def back(time):
        return max(time - 1, 0)

    lease, lead = station.lease, station.lead
    holder = lease.holder if lease.until > 1 else None
    lease = Lease(holder, back(lease.until), 0, tuple(map(back, lease.forgotten)))
    if lead is not None:
        held = None if lead.quorum.held_until is None else max(lead.quorum.held_until - 1, -1)
        quorum = Quorum(tuple(map(back, lead.quorum.bound_until)), held)
        lead = lead._replace(quorum=quorum, frontier=back(lead.frontier), quiet=back(lead.quiet))
    until = back(station.sends_until)
    return Station(lease, lead, station.sends_for if until else None, until)


def successors(opened, rules):
    beacons = [beacon_of(k, x.lead) for k, x in enumerate(opened) if x.lead]
    for outcome in product(*(hearings(station, beacons, rules) for station in opened)):
        world = [station for station, _, _ in outcome]
        for beacon in beacons:
            answers = [(k, vote) for k, (_, heard, vote) in enumerate(outcome) if heard is beacon]
            lead = world[beacon.keeper].lead
            quorum = lead.quorum
            for voter in (k for k, vote in answers if vote):
                quorum = quorum.with_vote(voter, beacon.lease)
            lead = lead._replace(quorum=quorum, all_present=len(answers) == len(world) - 1)
            world[beacon.keeper] = world[beacon.keeper]._replace(lead=lead)
        yield tuple(map(one_frame_on, world))


def explore(stations, depth, rules):
    """Returns the frame in which two schedules first overlap, if any, and the states seen.

    It starts from a network in which station 0 keeps time and holds every lease.
    """
    lead = Lead(Quorum((0, *[LEASE - 1] * (stations - 1)), LEASE - 1), LEASE - 1)
    follower = Station(Lease(Predecessor(0, 0), LEASE - 1), None, 0, LEASE - 1)
    worlds = {(Station(Lease(), lead, 0, LEASE - 1), *[follower] * (stations - 1))}
    seen, tried = set(worlds), set()
    for frame in range(depth):
        opened = {
            tuple(scheduled(*each) for each in enumerate(opening))
            for world in worlds
            for opening in openings(world, rules)
        } - tried
        tried |= opened
        if any(len({x.sends_for for x in world if x.sends_until > 0}) > 1 for world in opened):
            return frame, len(seen)
        if frame + 1 < depth:
            worlds = {after for world in opened for after in successors(world, rules)} - seen
            seen |= worlds
    return None, len(seen)


@pytest.mark.parametrize(
    ("stations", "depth"),
    [(3, 50), (4, 3), pytest.param(4, 4, marks=pytest.mark.soak)],  # three run out of states
)
def test_no_order_of_events_gives_two_timekeepers(stations, depth):
    overlap, states = explore(stations, depth, Rules())
    print(f"{states:,} states")
    assert overlap is None


@pytest.mark.parametrize(("stations", "depth"), [(3, 5), (4, 3)])
def test_without_the_lease_rule_some_order_does(stations, depth):
    assert explore(stations, depth, Rules(leases=False))[0] is not None


def test_so_does_one_in_which_a_restarted_station_votes_at_once():
    assert explore(3, 5, Rules(restarts_wait=False))[0] is not None
