import numpy as np
import pytest

from mac.network.quorum import Lease, Quorum
from mac.protocol.messages import AllPresent, Extension, Predecessor

GO = Extension(0, 3, 0, 0, ())


@pytest.mark.parametrize("stations", [2, 3, 4, 5, 6])
def test_two_rivals_never_schedule_the_same_frame(make_beacon, stations):
    """Each other station hears either rival in random spells, and its probe may be lost. The
    rivals ask for leases of any length, and schedule as far as those reach."""
    rng, leases = np.random.default_rng(stations), [Lease()] * stations
    quorums = [Quorum.among(stations)] * 2
    sides, held = np.zeros(stations, int), np.zeros((8_000, 2), bool)
    for frame in range(len(held)):
        quorums = [quorum.at(frame) for quorum in quorums]
        for rival, quorum in enumerate(quorums):
            held[frame : quorum.held_until or frame, rival] = True
        sides = np.where(rng.random(stations) < 0.1, rng.integers(2, size=stations), sides)
        beacons = [make_beacon(frame, keeper=k, lease=int(rng.integers(1, 9))) for k in (0, 1)]
        for station in range(2, stations):
            beacon = beacons[sides[station]]
            if leases[station].allows(beacon, frame, verified=True):
                leases[station] = leases[station].granted(beacon, frame, frame + beacon.lease)
                if rng.random() < 0.9:
                    vote = station, frame + beacon.lease
                    quorums[beacon.keeper] = quorums[beacon.keeper].with_vote(*vote)
    assert not held.all(axis=1).any()
    assert held.any(axis=0).all() == (stations > 2)


def test_half_is_enough_to_carry_on_but_not_to_start():
    quorum = Quorum.among(4).with_vote(1, until_frame=3).at(1)
    assert not quorum.holds(1)
    quorum = quorum.with_vote(2, until_frame=4).at(2)
    assert quorum.held_until == 3
    for frame in range(3, 10):
        quorum = quorum.with_vote(1, frame + 3).at(frame)
        assert quorum.held_until == frame + 3
    for frame, held in [(11, True), (12, False), (13, False)]:
        quorum = quorum.at(frame)
        assert quorum.holds(frame) == held
    assert not quorum.with_vote(1, until_frame=20).at(14).holds(14)


def test_a_successor_carries_on_with_half():
    quorum = Quorum.among(4, inherited_until=5).at(3)
    assert quorum.held_until == 5
    assert quorum.with_vote(1, until_frame=9).at(4).held_until == 9


def test_leases_from_set_up_do_not_reach_into_the_longer_frames():
    assert Quorum.among(3).with_vote(1, until_frame=12).at(0).limited(4).at(0).held_until == 4


def test_a_restarted_station_waits_out_any_lease_that_it_may_have_granted(make_beacon):
    def votes(at, verified=True, **fields):
        return Lease(forgotten=(1000, 9000)).allows(make_beacon(0, **fields), at, verified)

    assert [votes(at) for at in (500, 5000, 9000)] == [False, False, True]
    assert [votes(at, extension=GO) for at in (500, 5000)] == [False, True]
    assert votes(500, items=(AllPresent(),))
    assert not votes(5000, verified=False, extension=GO, items=(AllPresent(),))


@pytest.mark.parametrize(("named", "allowed"), [((0, 7), True), ((0, 6), False), ((2, 7), False)])
def test_a_lease_passes_only_to_the_successor_of_the_very_term(make_beacon, named, allowed):
    lease = Lease().granted(make_beacon(0, term=7), now=0, until=100)
    heir = make_beacon(1, keeper=1, items=(Predecessor(*named),))
    assert lease.allows(heir, 10, verified=True) == allowed


def test_a_jump_in_the_count_does_not_end_a_lease(make_beacon):
    lease, rival = Lease().granted(make_beacon(0), now=0, until=500), make_beacon(9, keeper=1)
    assert lease.allows(rival, 10_000, verified=True)
    assert not lease.renewed(10_000).allows(rival, 10_400, verified=True)
