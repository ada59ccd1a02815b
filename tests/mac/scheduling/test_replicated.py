from dataclasses import replace

import numpy as np
import pytest

from mac.frame import Delays
from mac.protocol.messages import EpochPlan, Snapshot
from mac.scheduling.record import CommonRecord
from mac.scheduling.replicated import Schedule
from mac.tuning import HISTORY_ENTRIES
from policy.base import Allocation, Policy, Scheduler
from policy.problem import Grant

MODES = ((Grant(0, 1.0, 1.0),), (Grant(1, 1.0, 1.0),))


class Counting(Scheduler):
    """Turns in order, and each distress bit gives one more step."""

    def start(self):
        return (0,)

    def pick(self, state):
        return MODES[state[0] % 2], (state[0] + 1,)

    def distress(self, state, link, age_slots):
        return (state[0] + 1,) if link == 0 else state


class CountingPolicy(Policy):
    def allocate(self, problem):
        return Allocation(MODES, (0.5, 0.5))

    def scheduler(self, allocation):
        return Counting()


START = Snapshot(5, EpochPlan(0, (0, 2), Allocation(MODES, (0.5, 0.5)), (None,) * 3), (0,))


class Network:
    """A timekeeper's record, and one follower that has the first snapshot."""

    def __init__(self, config, codec, make_beacon):
        self._codec, self._make_beacon = codec, make_beacon
        self.keeper, self.follower = (
            Schedule(config, CountingPolicy(), codec.digest) for _ in "kf"
        )
        self.record, self.frame = CommonRecord(self.keeper, START, 10, lag_slots=40), 4
        assert self.follower.follow(self.beacon(items=(START,)))

    def beacon(self, distressed=(), items=()):
        self.frame += 1
        for link in distressed:
            self.record.hear_distress(self.frame - 1, 9, link)
        self.record.extend(self.frame + 3, self.frame)
        extension = self.record.extension(self.frame, 5, self._codec.digest(self.record.frontier))
        return self._make_beacon(self.frame, extension=extension, items=items)


@pytest.fixture
def network(make_config, make_codec, make_beacon):
    return Network(make_config(), make_codec(make_config()), make_beacon)


@pytest.mark.parametrize("missed", range(HISTORY_ENTRIES + 1))
def test_a_station_catches_up_from_the_repeated_feedback_while_it_lasts(network, missed):
    for _ in range(missed + 1):
        beacon = network.beacon(distressed=[0])
    assert network.follower.follow(beacon) == (missed < HISTORY_ENTRIES)
    if missed == HISTORY_ENTRIES:
        snapshot = network.record.snapshot(network.frame)
        assert network.follower.follow(replace(beacon, items=(snapshot,)))
    assert network.follower.frontier == network.keeper.frontier
    for frame in range(network.frame, network.frame + 3):
        assert network.follower.frames[frame].slots == network.keeper.frames[frame].slots


@pytest.mark.parametrize(("missed", "frames"), [(1, [7, 8, 9]), (2, [10])])
def test_a_missed_beacon_before_an_epoch_leaves_no_hole(
    network, make_codec, make_config, missed, frames
):
    """Two missed beacons are more than the epoch's end can mend, and its digest says so."""
    for _ in range(missed):
        network.beacon(distressed=[0])
    old = network.record.frontier
    end = network.record.epoch_end(make_codec(make_config()).digest(old))
    new = replace(old, plan=replace(old.plan, epoch=1), state=(0,))
    network.record.begin(new)
    assert network.follower.follow(network.beacon(items=(new, end)))
    assert [frame for frame in sorted(network.follower.frames) if frame > 5 + missed] == frames
    for frame in frames:
        assert network.follower.frames[frame].slots == network.keeper.frames[frame].slots


def test_distress_that_changes_nothing_costs_no_room_and_no_memory(network):
    for _ in range(100):
        beacon = network.beacon(distressed=[1, 2])
    assert beacon.extension.feedback == ()
    assert network.follower.follow(beacon)


def test_a_state_that_does_not_match_the_digest_schedules_nothing(network):
    network.follower.adopt(replace(network.follower.frontier, state=(31,)), {}, now=0)
    assert not network.follower.follow(network.beacon())
    assert max(network.follower.frames) == 7


def test_a_scheduler_is_told_each_bits_true_age_and_none_older_than_the_lag(network, monkeypatch):
    told, beacon = [], network.beacon()
    network.follower.follow(beacon)
    for frame, lane in [(4, 9), (5, 0), (6, 3), (6, 8)]:
        network.record.hear_distress(frame, lane, link=0)
    beacon, plain = network.beacon(), Counting.distress
    monkeypatch.setattr(Counting, "distress", lambda *x: told.append(x[-1]) or plain(*x))
    assert network.follower.follow(beacon)
    assert told == [39, 26, 21]  # the last slot that was scheduled is frame 8's tenth


def test_grants_name_the_configs_links(network):
    modes = [slot.mode for slot in network.follower.frames[5].slots]
    assert [grant.link for (grant,) in modes] == [0, 2] * 5


def test_a_half_duplex_radios_slots_lie_together(make_config, make_codec, make_beacon):
    config = make_config(delays=Delays(turnaround=50_000))
    slots = Network(config, make_codec(config), make_beacon).follower.frames[5].slots
    assert [slot.mode[0].link for slot in slots] == [0] * 5 + [2] * 5
    gaps = np.diff([slot.window.start for slot in slots]) - config.layout.data.pitch
    assert gaps.tolist() == [0, 0, 0, 0, 50_000, 0, 0, 0, 0]
