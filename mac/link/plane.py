"""The link ends at one station, through the data slots of a frame."""

from collections.abc import Callable, Collection

from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.frontend import Frontend, Program
from mac.link.bursts import DataBurst
from mac.link.noise import NoiseFloor
from mac.link.receiver import LinkReceiver
from mac.link.sender import LinkSender
from mac.log import Note, Record, Sent


class DataPlane:
    def __init__(
        self,
        terms: NetworkConfig,
        name: str,
        frontend: Frontend,
        noise: NoiseFloor,
        senders: list[LinkSender],
        receivers: list[LinkReceiver],
        run_slots: int,
        log: Callable[[Record], None],
    ) -> None:
        self.senders, self.receivers = senders, receivers
        self._terms, self._name, self._frontend, self._noise = terms, name, frontend, noise
        self._run_slots, self._log = run_slots, log
        self.forced_probes: set[int] = set()
        """Slots to probe for whatever the estimate: a seam for fault injection."""

    def play(self, turn: FrameContext) -> Program[list[int]]:
        """Send and receive. Returns the lanes in which a receiver here is in distress."""
        if turn.setting_up:
            yield from self._learn_noise(turn)
            return []
        busy = yield from self._send(turn)
        distressed = yield from self._receive(turn, busy)
        if self.receivers and turn.beacon is not None:
            samples = yield from self._frontend.hear(turn.clock, self._terms.layout.quiet, "quiet")
            slack = self._terms.layout.slack
            self._noise.follow(samples[slack:-slack], turn.clock.cfo)
        self.forced_probes.clear()
        return distressed

    def _lanes(self, turn: FrameContext) -> range:
        if turn.first_slot < 0:
            return range(0)
        return range(min(self._terms.frame_slots, self._run_slots - turn.first_slot))

    def _learn_noise(self, turn: FrameContext) -> Program[None]:
        data, clock = self._terms.layout.data, turn.clock
        for lane in range(data.count):
            if not self.receivers or self._noise.ready:
                return
            if self._frontend.can_hear(clock, data[lane]):
                start = clock.at(data[lane].start)
                samples = yield from self._frontend.listen(start, start + data.length, "quiet")
                self._noise.learn(samples, clock.cfo)
                if self._noise.complaint:
                    self._log(Note(-1, "warning", self._name, self._noise.complaint))

    def _send(self, turn: FrameContext) -> Program[Collection[int]]:
        """Returns the lanes in which this radio sends."""
        if not turn.may_send or turn.schedule is None:
            return ()
        data = self._terms.layout.data
        bursts: dict[int, tuple[int, DataBurst]] = {}
        for sender in self.senders:
            free = [
                lane
                for lane in self._lanes(turn)
                if lane not in bursts and self._frontend.in_time(turn.clock, data[lane])
            ]
            had_idled = sender.has_idled
            for burst in sender.fill(turn.schedule, turn.session, free):
                bursts[burst.lane] = sender.link, burst
            if sender.has_idled and not had_idled:
                name = self._terms.links[sender.link].name
                self._log(
                    Note(turn.first_slot, "idle", name, "its queue is empty for the first time")
                )
        batch = [burst.outgoing for _, burst in bursts.values()]
        gain_db = yield from self._frontend.send(turn.clock, batch)
        epoch = turn.schedule.plan.epoch
        for link, burst in bursts.values():
            power_w = burst.outgoing.energy / self._terms.channel_uses
            self._log(
                Sent(burst.slot, link, power_w, burst.rate, burst.own, burst.alone, gain_db, epoch)
            )
        return bursts.keys()

    def _receive(self, turn: FrameContext, busy: Collection[int]) -> Program[list[int]]:
        distressed = []
        for lane in self._lanes(turn):
            slot, window = turn.first_slot + lane, self._terms.layout.data[lane]
            listeners = [each for each in self.receivers if each.expects(turn, lane)]
            if not listeners or lane in busy or not self._frontend.can_hear(turn.clock, window):
                continue
            samples = yield from self._frontend.hear(turn.clock, window, f"data:{slot}")
            probes = slot in self.forced_probes
            for receiver in listeners:
                heard, wants_probe = receiver.hear(turn, lane, samples)
                probes |= wants_probe
                if heard is not None:
                    self._log(heard)
            if probes:
                distressed.append(lane)
        return distressed
