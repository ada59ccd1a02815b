"""The link ends at one station, through the data slots of a frame."""

import math

from mac.config import NetworkConfig
from mac.context import FrameContext, Slot
from mac.frame import Window
from mac.frontend import Frontend, Program
from mac.link.noise import NoiseFloor
from mac.link.receiver import LinkReceiver
from mac.link.sender import LinkSender
from mac.log import Heard, Log, Note, Sent
from mac.protocol.messages import Distress


class DataPlane:
    def __init__(
        self,
        config: NetworkConfig,
        me: int,
        frontend: Frontend,
        log: Log,
        noise: NoiseFloor,
        senders: list[LinkSender],
        receivers: list[LinkReceiver],
    ) -> None:
        self.senders, self.receivers, self.noise = senders, receivers, noise
        self._config, self._name = config, config.stations[me]
        self._frontend, self._log = frontend, log
        self._distress: dict[int, list[Distress]] = {}  # by frame
        self._distressed: set[int] = set()  # the links whose last slots were
        self._hindrances: set[tuple[int, str]] = set()
        self.through_slot = -1
        """The last slot that the receivers here have listened to."""
        self.forced_probes: set[int] = set()
        """Slots to probe for whatever the estimate, which is how a fault is injected."""

    @property
    def loudest_dbm(self) -> float:
        return max((sender.loudest_dbm for sender in self.senders), default=-math.inf)

    def begin_frame(self, context: FrameContext) -> None:
        for sender in self.senders:
            sender.begin_frame(context)
            if (why := sender.hindrance(context)) and (sender.link, why) not in self._hindrances:
                self._hindrances.add((sender.link, why))
                name = self._config.links[sender.link].name
                self._log(Note(context.clock.first_slot, "behind", name, why))

    def window(self, context: FrameContext, lane: int) -> Window:
        schedule = context.schedule
        return schedule.slots[lane].window if schedule else context.clock.layout.slot(lane)

    def sends(self, context: FrameContext, lane: int) -> bool:
        return context.schedule is not None and any(x.may_send(context, lane) for x in self.senders)

    def listens(self, context: FrameContext, lane: int) -> bool:
        if not context.clock.running:
            return bool(self.receivers) and not self.noise.ready
        return any(receiver.expects(context, lane) for receiver in self.receivers)

    def send(self, context: FrameContext, lane: int) -> Program[None]:
        """The first link that has something sends it, since a radio sends one burst at a time."""
        schedule, clock = context.schedule, context.clock
        if schedule is None or not self._frontend.in_time(clock, schedule.slots[lane].window):
            return
        slot, number = schedule.slots[lane], clock.first_slot + lane
        for sender in (each for each in self.senders if each.may_send(context, lane)):
            had_idled, burst = sender.has_idled, sender.burst(context, lane)
            if sender.has_idled and not had_idled:
                name = self._config.links[sender.link].name
                self._log(Note(number, "idle", name, "its queue is empty for the first time"))
            if burst is None:
                continue
            if (yield from self._frontend.send(clock, [burst.outgoing])):
                uses, own = self._config.channel_uses, slot.grant(sender.link) is not None
                power_w, rate = self._frontend.energy(burst.outgoing) / uses, burst.new_bits / uses
                alone, gain_db = own and len(slot.mode) == 1, self._frontend.gain_db
                epoch = schedule.epoch.plan.epoch
                self._log(Sent(number, sender.link, power_w, rate, own, alone, gain_db, epoch))
            return

    def receive(self, context: FrameContext, lane: int) -> Program[None]:
        clock, window = context.clock, self.window(context, lane)
        if not (self.listens(context, lane) and self._frontend.can_hear(clock, window)):
            return
        if not clock.running:
            yield from self._learn_noise(context, window)
            return
        if not self.noise.ready:
            return
        slot = clock.first_slot + lane
        samples = yield from self._frontend.hear(clock, window, f"data:{slot}")
        self.through_slot = slot
        for receiver in self.receivers:
            heard = (
                receiver.hear(context, lane, samples) if receiver.expects(context, lane) else None
            )
            if heard is not None:
                self._log(heard)
                if context.schedule and (
                    self._worth_a_probe(context.schedule.slots[lane], heard)
                    or slot in self.forced_probes
                ):
                    self._distress.setdefault(context.frame, []).append(Distress(lane, heard.link))
        self.forced_probes = {each for each in self.forced_probes if each > slot}

    def follow_noise(self, context: FrameContext) -> Program[None]:
        layout = context.clock.layout
        if self._frontend.can_hear(context.clock, layout.quiet):
            samples = yield from self._frontend.hear(context.clock, layout.quiet, "quiet")
            self.noise.follow(samples[layout.slack : -layout.slack], context.clock.cfo)

    def take_distress(self, frame: int) -> list[Distress]:
        """The slots of that frame in which a receiver here was in distress."""
        probes = self._distress.pop(frame, [])
        self._distress = {k: each for k, each in self._distress.items() if k > frame}
        return list({probe.lane: probe for probe in probes}.values())

    def _worth_a_probe(self, slot: Slot, heard: Heard) -> bool:
        """Where the policy does not heed it, distress serves only to flag a link. That takes a long
        spell of it, so a lone false alarm need not cost a probe."""
        again = heard.link in self._distressed
        (self._distressed.add if heard.distress else self._distressed.discard)(heard.link)
        return heard.distress and (slot.heeded or again)

    def _learn_noise(self, context: FrameContext, window: Window) -> Program[None]:
        if not context.in_touch:  # the data may have begun
            return
        start = context.clock.at(window.start)
        samples = yield from self._frontend.listen(start, start + window.length, "quiet")
        self.noise.learn(samples, context.clock.cfo)
        if self.noise.complaint:
            self._log(Note(-1, "warning", self._name, self.noise.complaint))
