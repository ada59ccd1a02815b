import numpy as np
import pytest

from mac.frame import FrameClock
from mac.network.quorum import Lease, Quorum


@pytest.mark.parametrize("stations", [2, 3, 4, 6])
def test_two_rivals_never_both_hold_a_quorum(make_terms, stations):
    """Each other station hears either rival at random, in spells, and its probe may be lost."""
    layout, rng = make_terms().layout, np.random.default_rng(stations)
    promises = [Lease(layout) for _ in range(stations)]
    quorums = [Quorum(stations), Quorum(stations)]
    sides, held = np.zeros(stations, int), np.zeros((20_000, 2), bool)
    for frame in range(len(held)):
        held[frame] = [quorum.holds(frame) for quorum in quorums]
        sides = np.where(rng.random(stations) < 0.15, rng.integers(2, size=stations), sides)
        clock = FrameClock(layout, frame, frame * layout.samples)
        for station in range(2, stations):
            rival = int(sides[station])
            if promises[station].give(rival, clock) and rng.random() < 0.9:
                quorums[rival].add(station, frame)
    assert not held.all(axis=1).any()
    assert held.any(axis=0).all() == (stations > 2)


def test_half_is_enough_to_carry_on_but_not_to_start():
    quorum = Quorum(4)
    quorum.add(1, frame=0)
    assert not quorum.holds(1)
    quorum.add(2, frame=1)
    for frame in range(2, 10):
        assert quorum.holds(frame)
        quorum.add(1, frame)
    assert [quorum.holds(frame) for frame in (10, 11, 12)] == [True, True, False]
    quorum.add(1, frame=12)
    assert not quorum.holds(13)
