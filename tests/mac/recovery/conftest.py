"""Run whole testbeds on simulated air, and judge them by what the air saw."""

import math
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np
import pytest

from specshare.config import Config, load_config
from specshare.runtime.simulated import MockTestbed
from specshare.sim import mock_network
from specshare.traffic import open_traffic

FRAME = 10
"""Slots."""


def network(*faults, **changes):
    """The shipped three links, on short slots so that a frame costs little."""
    values = {
        "air.model": "packet",
        "frame.slot_channel_uses": 2000,
        "feedback.samples": 128,
        "fault": list(faults),
    }
    return load_config("mock").with_values(values | changes)


@dataclass
class Trial:
    config: Config
    slots: int
    events: list = field(default_factory=list)
    collisions: int = 0
    repeated_slots: int = 0
    """Data bursts that named a slot no later than the one before them."""

    beacons: list = field(default_factory=list)
    """The slot that follows each, since the first data burst."""

    def __post_init__(self):
        shape = self.slots, len(self.config.links)
        self.sent, self.delivered = np.zeros(shape, bool), np.zeros(shape, np.float32)
        self._last_slot = -1

    def take(self, batch):
        rows = batch.transmissions
        self.sent[rows["slot"], rows["link"]] = True
        self.delivered[rows["slot"], rows["link"]] = rows["rate"]
        self.events += batch.events
        self.collisions = batch.collisions

    def watch(self, emission):
        if emission.burst.kind == "beacon" and self._last_slot >= 0:
            self.beacons.append(self._last_slot + 1)
        if emission.burst.kind == "data":
            slot = int(emission.burst.label.partition(":")[2])
            self.repeated_slots += slot <= self._last_slot
            self._last_slot = slot

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    def assert_safe(self):
        assert (self.collisions, self.repeated_slots, self.of_kind("corrupt")) == (0, 0, [])

    def share_of_demand(self):
        return self.delivered.mean(axis=0) / [link.min_rate for link in self.config.links]

    def frames_until_whole(self, slot, without=()):
        """From `slot` to the first of two frames in which the schedule is whole.

        Whole: every slot is used, at least 85% of the bursts arrive, and every link gets data
        across, but for those with an end at a radio in `without`.
        """
        links = [not {link.tx, link.rx} & set(without) for link in self.config.links]
        for first in range(-(-slot // FRAME) * FRAME, self.slots - 2 * FRAME + 1, FRAME):
            sent = self.sent[first : first + 2 * FRAME, links]
            arrived = self.delivered[first : first + 2 * FRAME, links] > 0
            if (
                sent.any(axis=1).all()
                and arrived.any(axis=0).all()
                and arrived.sum() >= 1.7 * FRAME
            ):
                return (first - slot) / FRAME
        return math.inf


def play(config, slots, seed=0, each_batch=lambda batch: None):
    trial, bench = Trial(config, slots), mock_network.build(config, seed)
    bench.air.watchers.append(trial.watch)
    with (
        open_traffic(config, seed, bench.radios) as traffic,
        closing(MockTestbed(config, bench, traffic, slots, seed)) as testbed,
    ):
        while testbed.due_s < math.inf:
            until_s = testbed.due_s + 1.0
            while testbed.due_s < until_s:
                testbed.step()
            trial.take(batch := testbed.batch())
            each_batch(batch)
        trial.take(testbed.batch(final=True))
    return trial


@pytest.fixture(scope="session", name="network")
def network_fixture():
    return network


@pytest.fixture(scope="session", name="play")
def play_fixture():
    return play
