"""One radio and the roles that it plays, frame after frame.

A station learns of the others only from samples. See `mac.frontend` for how it is driven.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from mac.agenda import Agenda
from mac.arq import Inbox, Outbox
from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.channel import ControlChannel
from mac.control.plane import ControlPlane
from mac.frame import FrameClock, Window
from mac.frontend import Amplifier, DiscontinuityError, Frontend, Program, capture_span, deadline
from mac.link.noise import NoiseFloor, NoiseShape
from mac.link.plane import DataPlane
from mac.link.receiver import LinkReceiver
from mac.link.sender import LinkSender
from mac.log import Log, Progress, Record
from mac.network.leader import Resources
from mac.network.membership import Membership, Start
from mac.network.planner import Submit, at_once
from mac.network.roles import Role
from mac.phy_port import Phy
from mac.protocol.keys import Key, LinkCode
from mac.protocol.wire import Mismatch
from policy.base import Policy


@dataclass(frozen=True)
class StationSetup:
    """What one station has besides the network's config."""

    index: int
    amplifier: Amplifier
    phy: Phy
    policy: Policy
    policy_hash: str
    key: Key
    link_keys: Mapping[int, Key]
    """Of the links that have an end here, as are the next two."""
    outboxes: Mapping[int, Outbox]
    inboxes: Mapping[int, Inbox]
    rng: np.random.Generator = field(repr=False)
    noise: NoiseShape | None = None
    """From a calibration."""
    start: Start = field(default_factory=Start)
    submit: Submit = at_once


class Station:
    def __init__(self, config: NetworkConfig, setup: StationSetup) -> None:
        self.config, self.name = config, config.stations[setup.index]
        self.frame_slot = -1
        """The first data slot of the last frame that it took part in."""
        self.records: list[Record] = []
        """For the driver to take away."""
        self._me, self._frontend = setup.index, Frontend(setup.amplifier, setup.phy)
        self._channel = ControlChannel(config, setup.key, setup.policy_hash, self._frontend)
        self._agenda = Agenda(self._frontend)
        self.data = _link_ends(config, setup, self._frontend, self.records.append)
        self._control = ControlPlane(config, self._me, self._frontend, self._channel, self.data)
        parts = self._frontend, self._channel, self.records.append, self._control.neighbours
        resources = Resources(config, self._me, *parts)
        self._network = Membership(
            resources, self._control, setup.start, setup.policy, setup.submit, setup.rng
        )

    @property
    def slot(self) -> int:
        """The first data slot of the current frame by this station's clock, or -1."""
        return self._network.slot

    @property
    def role(self) -> Role:
        return self._network.role

    @property
    def stranger(self) -> Mismatch | None:
        """How beacons that it heard, and that had the right key, differ from its own."""
        return self._channel.stranger

    @property
    def calls_in_vain(self) -> int:
        """How often it has tried to found the network, up to its full power, and given up."""
        return self._network.calls_in_vain

    def end_of(self, slot: int) -> int | None:
        """When a data slot is over, on the radio's count. None until the slots have been timed."""
        trusted = self._network.sync.trusted
        if trusted is None or trusted.clock.first_frame is None:
            return None
        frames, lane = divmod(slot, self.config.frame_slots)
        clock = trusted.clock.of(trusted.clock.first_frame + frames)
        schedule = self._network.schedule.frames.get(clock.frame)
        window = (
            schedule.slots[lane].window
            if schedule
            else clock.layout.slot(lane, clock.layout.handovers)
        )
        return capture_span(clock, window)[1]

    def run(self) -> Program[None]:
        """Take part for ever."""
        while True:
            try:
                if self._agenda:
                    yield from self._agenda.run_next()
                elif frame := (yield from self._network.search()):
                    self._rejoin(frame)
            except DiscontinuityError:
                self._agenda.clear()
                self._frontend.forget_queue()
                if frame := self._network.lose_samples():
                    self._rejoin(frame)

    def stop(self, slots: int) -> None:
        """Write down what is left, when the run ends after so many slots."""
        self._log_progress(slots, self._frontend.now, keeps_time=False)

    def _rejoin(self, clock: FrameClock) -> None:
        """Take up the frames again: from its own next beacon, or from one that was just heard."""
        self._agenda.clear()
        if self._network.role.leads:
            self._agenda.by(deadline(clock, clock.layout.beacon), partial(self._open, clock.frame))
        else:
            self._agenda.by(self._frontend.now, partial(self._plan, clock.frame))

    def _open(self, frame: int) -> Program[None]:
        """Send this frame's beacon, or get ready to hear it."""
        network = self._network
        if not (yield from network.open(frame)):
            return
        clock = network.context(frame).clock
        if not network.role.leads:
            reach = clock.layout.beacon_reach
            span = clock.at(-reach), clock.at(clock.layout.beacon.end + reach)
            self._agenda.capture(*span, partial(self._hear_beacon, frame))
        self._agenda.by(deadline(clock, clock.layout.slot(0)), partial(self._plan, frame))

    def _hear_beacon(self, frame: int) -> Program[None]:
        if moved := (yield from self._network.hear_beacon(frame)):
            self._rejoin(moved)

    def _plan(self, frame: int) -> Program[None]:
        """Put the rest of a frame on the agenda. Each task acts on what is known when it runs."""
        network, control, data = self._network, self._control, self.data
        context = network.context(frame)
        clock, layout, keeps_time = context.clock, context.clock.layout, network.role.leads

        known = network.sync.last, network.role

        def now() -> FrameContext:
            return (
                context
                if (network.sync.last is known[0] and network.role is known[1])
                else network.context(frame)
            )

        def send(window: Window, task: Callable[[FrameContext], Program[None]]) -> None:
            self._agenda.by(deadline(clock, window), lambda: task(now()))

        def hear(window: Window, task: Callable[[FrameContext], Program[None]]) -> None:
            self._agenda.capture(*capture_span(clock, window), lambda: task(now()))

        slot = self.frame_slot = clock.first_slot if network.sync.verified else -1
        self._log_progress(slot, clock.at(0), keeps_time and context.schedule is not None)
        data.begin_frame(context)
        if layout.late_frames:
            self._frontend.expected_dbm = max(data.loudest_dbm, control.routine_dbm(context))
        for lane in range(layout.slots if network.sync.verified or not clock.running else 0):
            if data.sends(context, lane):
                send(data.window(context, lane), partial(data.send, lane=lane))
            elif data.listens(context, lane):
                hear(data.window(context, lane), partial(data.receive, lane=lane))
        (hear if keeps_time else send)(layout.probes.span, network.exchange_probes)
        send(layout.minislots[self._me], network.send_message)
        for station in control.speakers(context, keeps_time):
            hear(layout.minislots[station], partial(network.hear_message, station=station))
        for station in control.sounders(context):
            hear(layout.sounding(station), partial(control.hear_sounding, station=station))
        if data.receivers and clock.running:
            hear(layout.quiet, self._follow_noise)
        following = clock.of(frame + 1)
        # It opens early enough to look for a beacon that has moved.
        opens = min(deadline(following, layout.beacon), following.at(-layout.beacon_reach))
        self._agenda.by(opens, partial(self._open, frame + 1))
        yield from ()

    def _follow_noise(self, context: FrameContext) -> Program[None]:
        if self._network.sync.verified:  # or the quiet window may lie elsewhere
            yield from self.data.follow_noise(context)

    def _log_progress(self, slot: int, frame_start: int, keeps_time: bool) -> None:
        frontend, frontier = self._frontend, self._network.schedule.frontier
        trusted = self._network.sync.trusted
        listening_s = frontend.overhead_samples / self.config.sample_rate_hz
        frontend.overhead_samples = 0
        self.records.append(
            Progress(
                station=self._me,
                session=trusted.beacon.session if trusted else 0,
                slot=slot,
                frame_start=frame_start,
                keeps_time=keeps_time,
                discount=frontier.plan.allocation.discount if frontier else None,
                control_energy=self._channel.take_energy(),
                listening_s=listening_s,
            )
        )


def _link_ends(
    config: NetworkConfig, setup: StationSetup, frontend: Frontend, log: Log
) -> DataPlane:
    noise = NoiseFloor(config, setup.phy, setup.rng, setup.noise)
    codes = {link: LinkCode(key) for link, key in setup.link_keys.items()}
    senders = [
        LinkSender(config, link, codes[link], outbox, frontend, setup.policy.holds)
        for link, outbox in setup.outboxes.items()
    ]
    receivers = [
        LinkReceiver(config, link, codes[link], inbox, setup.phy.combiner(), noise)
        for link, inbox in setup.inboxes.items()
    ]
    return DataPlane(config, setup.index, frontend, log, noise, senders, receivers)
