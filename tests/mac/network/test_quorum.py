import numpy as np
import pytest

from mac.frame import FrameClock
from mac.network.quorum import Lease, Quorum
from mac.protocol.messages import Extension

GO = Extension(0, 3, 0, 0, ())


@pytest.mark.parametrize("stations", [2, 3, 4, 5, 6])
def test_two_rivals_never_schedule_the_same_frame(make_config, make_beacon, stations):
    """Each other station hears either rival in random spells, and its probe may be lost. The
    rivals ask for leases of any length, and schedule as far as those reach."""
    layouts, rng = make_config().layouts, np.random.default_rng(stations)
    leases, quorums = [Lease() for _ in range(stations)], [Quorum(stations), Quorum(stations)]
    sides, held = np.zeros(stations, int), np.zeros((8_000, 2), bool)
    for frame in range(len(held)):
        for rival, quorum in enumerate(quorums):
            held[frame : quorum.held_until(frame) or frame, rival] = True
        sides = np.where(rng.random(stations) < 0.1, rng.integers(2, size=stations), sides)
        clock = FrameClock(layouts, frame, frame * layouts.running.samples, first_frame=0)
        beacons = [make_beacon(frame, keeper=k, lease=int(rng.integers(1, 9))) for k in (0, 1)]
        for station in range(2, stations):
            beacon = beacons[sides[station]]
            if leases[station].grant(beacon, clock) and rng.random() < 0.9:
                quorums[beacon.keeper].add(station, frame + beacon.lease)
    assert not held.all(axis=1).any()
    assert held.any(axis=0).all() == (stations > 2)


def test_half_is_enough_to_carry_on_but_not_to_start():
    quorum = Quorum(4)
    quorum.add(1, until_frame=3)
    assert quorum.held_until(1) is None
    quorum.add(2, until_frame=4)
    assert quorum.held_until(2) == 3
    for frame in range(3, 10):
        quorum.add(1, frame + 3)
        assert quorum.held_until(frame) == frame + 3
    assert [quorum.held_until(frame) for frame in (11, 12, 13)] == [12, None, None]
    quorum.add(1, until_frame=20)
    assert quorum.held_until(14) is None


def test_leases_from_set_up_do_not_reach_into_the_longer_frames():
    quorum = Quorum(3)
    quorum.add(1, until_frame=12)
    quorum.limit(4)
    assert quorum.held_until(0) == 4


def test_a_restarted_station_waits_out_any_lease_that_it_may_have_granted(make_config, make_beacon):
    layouts = make_config().layouts

    def votes(at, extension):
        lease = Lease(forgotten=(1000, 9000))
        return lease.grant(make_beacon(0, extension=extension), FrameClock(layouts, 0, at))

    assert [votes(at, None) for at in (500, 5000, 9000)] == [False, False, True]
    assert [votes(at, GO) for at in (500, 5000)] == [False, True]


def test_a_jump_in_the_count_does_not_end_a_lease(make_config, make_beacon):
    layouts, lease = make_config().layouts, Lease()
    lease.grant(make_beacon(0, lease=5), FrameClock(layouts, 0, 0, first_frame=0))
    later = 100 * layouts.running.samples
    assert lease.allows(1, later)
    lease.renew(later)
    assert not lease.allows(1, later + 4 * layouts.running.samples)
