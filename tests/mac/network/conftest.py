"""One station's roles, driven directly: no radio, no modem, and no other station."""

from types import SimpleNamespace

import numpy as np
import pytest

from mac.context import FrameContext
from mac.control.channel import ControlChannel
from mac.control.neighbours import Neighbour
from mac.frame import FrameClock
from mac.frontend import Amplifier, Frontend
from mac.network.leader import Draft, Resources
from mac.network.planner import Planner, at_once
from mac.network.succession import Succession
from mac.protocol import messages as m
from mac.protocol.keys import Key
from mac.scheduling.replicated import Schedule
from mac.waveform_phy import WaveformPhy
from policy.builtin.ldf import LdfPolicy


class Seat(SimpleNamespace):
    def place(self, references_dbm):
        """It has surveyed the others, and found them this far off."""
        for station, reference_dbm in references_dbm.items():
            for _ in range(8):
                self.resources.neighbours[station].measure_sounding(0.0, reference_dbm, 0.5)

    def step(self, leader, frame, voters=(), present=()):
        """One frame: the leader's beacon, if any, and these stations' answers to it."""
        step = leader.step(frame)
        if not isinstance(step, Draft):
            return step
        term, contents = leader.term, (step.period, step.lease, step.extension, tuple(step.items))
        beacon = m.Beacon(
            term.session, frame, self.resources.me, term.number, step.reference_dbm, *contents
        )
        probes = [m.Presence(k, k in voters) for k in (*voters, *present)]
        leader.hear_probes(FrameContext(leader.clock(frame), beacon), probes)
        return beacon

    def report_links(self, leader, frame):
        links = self.resources.config.links
        for index, link in enumerate(links):
            leader.hear_message(link.tx, frame, [m.LinkStatus(index, -30.0, 10.0)])
            leader.hear_message(
                link.rx, frame, [m.InterferenceReport(index, 256.0, (-30.0,) * len(links))]
            )


@pytest.fixture
def make_seat(make_config):
    def make(me=0, links=2, **rest):
        config, policy, notes = make_config(links, **rest), LdfPolicy(deterrence="off"), []
        frontend = Frontend(Amplifier(-90.0, 0.0, 1.0, 20.0), WaveformPhy())
        channel = ControlChannel(config, Key(b"key"), "policy", frontend)
        neighbours = [Neighbour(k) for k in range(len(config.stations))]
        for each in neighbours:
            each.measure(-99, 0.0, 0.0, 1e9)  # too loud to say much, but something to acknowledge
        resources = Resources(config, me, frontend, channel, notes.append, neighbours)
        schedule = Schedule(config, policy, channel.codec.digest)
        parts = lambda: Planner(resources, policy, at_once), np.random.default_rng(me), 0.0
        succession = Succession(resources, schedule, *parts)
        clock = FrameClock(config.layouts, 0, 0.0)
        return Seat(resources=resources, schedule=schedule, succession=succession, clock=clock)

    return make
