"""The transmitting end of a link: it fills the slots granted to it, and learns how they fared."""

import math
from collections import deque
from dataclasses import dataclass

from mac.arq import Outbox
from mac.config import NetworkConfig
from mac.context import Epoch, FrameContext
from mac.control.neighbours import Neighbour
from mac.frontend import Frontend
from mac.link.bursts import BurstMaker, DataBurst, Place
from mac.link.cheating import Cheating
from mac.link.harq import GIVE_UP_FRAMES
from mac.link.power_control import Measured, OperatingPoint, PowerControl
from mac.link.rate_control import RateControl
from mac.link.status import StatusKeeper
from mac.protocol.keys import LinkCode
from mac.protocol.messages import LinkStatus, Report
from policy.base import Hold
from policy.problem import Grant
from specshare_core.decibels import to_db, to_dbm

_SILENT_FRAMES = 3  # without a measurement, after which control bursts stand in for data
_FADE_FRAMES = 5  # more without a report, on a path that fades, before its bursts count as lost
_OPEN_WEIGHT = 0.5  # of what an open block holds: it has got across, but is of no use yet
_EFFICIENCY_BURSTS, _EFFICIENCY_RANGE = 100, (0.6, 1.05)


@dataclass(frozen=True)
class _Unreported:
    slot: int
    frame: int
    path: Grant | None
    level_dbm: float
    channel_uses: int
    expected_bits: float
    fair: bool
    """It was a first try in the link's own slot, so its fate speaks of the modem's table."""


class LinkSender:
    def __init__(
        self,
        config: NetworkConfig,
        link: int,
        code: LinkCode,
        outbox: Outbox,
        receiver: Neighbour,
        frontend: Frontend,
        holds: Hold,
    ) -> None:
        self.link, self.receiver = link, receiver
        self._config, self._own, self._holds = config, config.links[link], holds
        self._outbox = outbox
        outbox.requeue()
        maker = self._maker = BurstMaker(config, link, code, outbox, frontend)
        best_rate, uses = config.curve.best_rate, config.channel_uses
        self._power = PowerControl(uses, best_rate, maker.overhead_db, maker.ceiling_dbm)
        self._rate = RateControl(self._own, config.frame_slots, config.layout.delays.turnaround > 0)
        self._cheating = Cheating(config, self._own.cheater, self._power, maker.max_power_w)
        self._unreported: deque[_Unreported] = deque()
        self._trim_db, self._points = 0.0, dict[tuple[Grant, bool], OperatingPoint]()
        self._planned_rate = 1.5
        self._carried = self._offered = 50.0 * uses  # bits lately, from a start of all carried
        self._feedback_db = 0.0
        self._told_in = -_SILENT_FRAMES
        self._unmeasured_since = math.inf
        self._status = StatusKeeper(link, to_dbm(maker.max_power_w))
        self.has_idled = False
        """It has run out of things to send, at least once."""

    @property
    def loudest_dbm(self) -> float:
        return max((point.level_dbm for point in self._points.values()), default=-math.inf)

    def begin_frame(self, frame: int, first_slot: int, epoch: Epoch) -> None:
        """Set the frame's powers and rates."""
        shares = {(x, x in epoch.shared_grants): s for x, s in epoch.shares(self.link).items()}
        self._points = {}
        if not shares or not len(self._power.direct):
            return
        share = sum(shares.values())
        rate = sum(grant.rate * part for (grant, _), part in shares.items())
        self._planned_rate = rate / share
        if self._holds == "demand":
            under_way = self._bits_under_way(frame) / self._config.channel_uses
            top_rate = max(grant.rate for grant, _ in shares)
            rate = self._rate.rate(first_slot, share, top_rate, under_way, self._power.direct)
        trim_db = self._power.trim_db(shares, rate / self._efficiency)
        self._trim_db = 0.0 if self._holds == "power" else trim_db
        self._points = {key: self._power.point(*key, self._trim_db) for key in shares}

    def may_send(self, context: FrameContext, lane: int) -> bool:
        assert context.schedule is not None
        slot = context.schedule.slots[lane]
        granted = slot.grant(self.link) is not None or (self._cheating.steals and bool(slot.mode))
        return granted and bool(self._points) and self._own.present(context.clock.first_slot + lane)

    def burst(self, context: FrameContext, lane: int) -> DataBurst | None:
        """What to send in a slot in which it `may_send`."""
        assert context.schedule is not None
        slot, number = context.schedule.slots[lane], context.clock.first_slot + lane
        own = slot.grant(self.link)
        if own is not None:
            grant, shared = own, own in context.schedule.epoch.shared_grants
            point = self._points.get((own, shared)) or self._power.point(own, shared, self._trim_db)
            kind, offset_db = "data" if len(slot.mode) == 1 else "shared", self._feedback_db
        elif cheat := self._cheating.cheat(self._planned_rate):
            (grant, point), shared, kind, offset_db = cheat, True, "cheat", 0.0
        else:
            return None
        place = Place(context.beacon.session, number, slot.window, f"{kind}:{number}")
        burst = self._maker.make(place, point, offset_db)
        if burst is not None:
            level_dbm, path = burst.outgoing.level_dbm, grant if shared else None
            fair = own is not None and burst.new_bits > 0 and level_dbm < self._maker.ceiling_dbm
            bits = point.mean_rate * burst.load * self._config.channel_uses
            sent = _Unreported(
                number, context.frame, path, level_dbm, burst.channel_uses, bits, fair
            )
            self._unreported.append(sent)
            self._unmeasured_since = min(self._unmeasured_since, context.frame)
        if not self._outbox.pending_bytes():
            self.has_idled = True
            self._rate.forgive(number)
        return burst

    def awaits_report(self, frame: int) -> bool:
        late = self._config.layout.late_frames
        return bool(self._unreported) and self._unreported[0].frame <= frame - late

    def hear_report(self, last_slot: int, report: Report) -> None:
        """`last_slot` is the one from which the report's ages count."""
        blocks, power = self._maker.blocks, self._power
        delivered_bits, received_bits = blocks.delivered_bits, blocks.received_bits
        unheard = blocks.hear(report, last_slot)
        self._rate.credit((blocks.delivered_bits - delivered_bits) / self._config.channel_uses)
        measured = {last_slot - each.age: each for each in report.measurements}
        bursts, offered, count = [], 0.0, 0
        while self._unreported and self._unreported[0].slot <= last_slot - report.through:
            burst = self._unreported.popleft()
            bits = burst.expected_bits
            if heard := measured.get(burst.slot):
                bits = power.rate(heard.sinr_db) * burst.channel_uses
                if burst.fair and power.measured:
                    power.learn_margin(burst.path, decoded=burst.slot not in blocks)
                bursts.append(Measured(burst.path, burst.level_dbm, heard.sinr_db, heard.snr_db))
                self._unmeasured_since = math.inf
            elif burst.slot in unheard:
                bits *= power.direct.still  # a path that fades already allows for such bursts
                bursts.append(Measured(burst.path, burst.level_dbm))
            offered, count = offered + bits, count + 1
        kept = (1 - 1 / _EFFICIENCY_BURSTS) ** count
        power.measure(self._cheating.take_stolen(bursts))
        self._offered = kept * self._offered + offered
        self._carried = kept * self._carried + blocks.received_bits - received_bits
        if self._config.follow_feedback:
            high, rho = report.high_level, self._config.false_alarm
            low = max((1 - rho * high) / (1 - rho), 0.1)
            self._feedback_db = to_db(high if report.distress else low)

    def status(self, context: FrameContext) -> LinkStatus | None:
        """What the timekeeper should know of this link. Call it once a frame."""
        clock, power = context.clock, self._power
        age_frames = clock.at(0) // clock.layout.samples  # a sample count starts with its station
        self._rate.join(age_frames * self._config.frame_slots if clock.running else 0)
        refused = context.schedule is not None and not context.schedule.epoch.shares(self.link)
        self._keep_in_touch(context.frame, refused and self._own.present(clock.first_slot))
        if not len(power.direct) or not (clock.running or self.receiver.trained):
            return self._status.status
        return self._status.update(power.cost_dbm(self._planned_rate), power.direct, power.measured)

    @property
    def _efficiency(self) -> float:
        """The information that was of use, over what the measured SINRs could have carried."""
        lowest, highest = _EFFICIENCY_RANGE
        return min(max(self._carried / self._offered, lowest), highest)

    @property
    def _patience_frames(self) -> int:
        return _SILENT_FRAMES + self._config.layout.late_frames

    def _bits_under_way(self, frame: int) -> float:
        blocks = self._maker.blocks
        since = frame - self._patience_frames - (0 if self._power.direct.still else _FADE_FRAMES)
        unreported = sum(x.expected_bits for x in self._unreported if x.frame >= since)
        held = blocks.received_bits - blocks.delivered_bits
        return self._efficiency * unreported + _OPEN_WEIGHT * held

    def _keep_in_touch(self, frame: int, refused: bool) -> None:
        """Fall back on control bursts, whenever data bursts do not measure the path."""
        power, told_dbm = self._power, self.receiver.my_reference_dbm
        starved = refused or frame - self._unmeasured_since >= self._patience_frames - 1
        if (
            told_dbm is not None
            and self.receiver.settled
            and self.receiver.told_in != self._told_in
        ):
            self._told_in = self.receiver.told_in
            moved = abs(told_dbm - power.direct.mean_dbm) > 2 + 2 * power.direct.fading_db
            if not power.measured or (starved and moved):
                power.guess(told_dbm, like=self.receiver.theirs)
        if (starved or not self.receiver.settled) and frame - self._told_in >= _SILENT_FRAMES:
            self.receiver.ask()
        while self._unreported and frame - self._unreported[0].frame > GIVE_UP_FRAMES:
            self._unreported.popleft()
