"""The transmitting end of a link: it fills the slots granted to it, and learns how they fared."""

import math
from collections import deque
from typing import NamedTuple

from mac import tuning
from mac.arq import Outbox
from mac.config import NetworkConfig
from mac.context import Epoch, FrameContext
from mac.frontend import Frontend
from mac.link.bursts import BurstMaker, DataBurst, Place
from mac.link.cheating import STOLEN, Cheating
from mac.link.curve import modem_bursts
from mac.link.law import ControlLaw
from mac.link.path import PathEstimate
from mac.link.power_control import PowerControl, Turn
from mac.link.rate_control import RateControl
from mac.protocol.keys import LinkCode
from mac.protocol.messages import LinkStatus, Report
from phy.rates import FOUND_SINR_DB
from policy.base import Hold
from specshare_core.decibels import to_db


class _Unreported(NamedTuple):
    slot: int
    frame: int
    time_s: float
    turn: Turn
    level_dbm: float
    channel_uses: int
    expected_bits: float
    steady: bool
    first_try: bool
    """Its new block was sized to decode, so its fate speaks of the modem's table."""


class LinkSender:
    def __init__(
        self,
        config: NetworkConfig,
        link: int,
        code: LinkCode,
        outbox: Outbox,
        frontend: Frontend,
        holds: Hold,
    ) -> None:
        self.link, self._config, self._own = link, config, config.links[link]
        self._outbox = outbox
        outbox.requeue()
        own, uses, grouped = self._own, config.channel_uses, config.delays.turnaround > 0
        curve = modem_bursts(uses, config.nulls, config.curve.best_rate)
        self._maker = BurstMaker(config, link, code, outbox, frontend, curve.overhead_db)
        power = PowerControl(curve, self._maker.ceiling_dbm, tuning.TABLE_ERRORS_DB[1])
        slot_s = config.frame_s / config.frame_slots
        rate = RateControl(own.min_rate, own.enter, slot_s, config.frame_slots, grouped)
        self._law = ControlLaw(link, own.min_rate, holds, power, rate)
        self._cheating = Cheating(config, own.cheater, power, self._maker.max_power_w)
        self._epoch: Epoch | None = None
        self._unreported: deque[_Unreported] = deque()
        self._carried = self._offered = tuning.EFFICIENCY_BURSTS / 2 * uses  # bits, lately
        self._usual_backlog_bits = 0.0
        self._feedback_db = 0.0
        self._measured = False  # by data. Until then, control bursts stand in
        self._unmeasured_since = math.inf  # the frame of the first burst since then
        self._reviewed_in = -math.inf
        self._searched_slots: int | None = None
        self.loudest_dbm = -math.inf
        """In this frame."""
        self.has_idled = False
        """It has run out of things to send, at least once."""

    @property
    def receiver(self) -> int:
        """The station at its other end."""
        return self._own.rx

    @property
    def status(self) -> LinkStatus | None:
        """What the timekeeper should know of this link."""
        return self._law.status

    def begin_frame(self, context: FrameContext) -> None:
        """Set the frame's powers, and see whether the plan still suits the path."""
        config, clock, law = self._config, context.clock, self._law
        if self._searched_slots is None:  # a sample count starts with its station
            self._searched_slots = (
                clock.running * clock.at(0) * config.frame_slots // config.layout.samples
            )
        while (
            self._unreported and clock.frame - self._unreported[0].frame > tuning.BLOCK_LIFE_FRAMES
        ):
            self._unreported.popleft()
        if not law.power.direct.known:
            return
        time_s = clock.at(clock.layout.probes.start // 2) / config.sample_rate_hz
        due = clock.frame - self._reviewed_in >= tuning.REPLAN_FRAMES
        if due and (clock.running or law.status is None) and law.review(time_s):
            self._reviewed_in = clock.frame
        if context.schedule is None:
            return
        if (epoch := context.schedule.epoch) is not self._epoch:
            shares = epoch.shares(self.link).items()
            law.adopt(
                {Turn(x, x in epoch.shared_grants): share for x, share in shares},
                epoch.plan.costs_dbm[self.link],
                max(epoch.loudest_w.values(), default=0.0),
            )
            self._epoch = epoch
        if law.shares:
            law.rate.charge(clock.first_slot, self._searched_slots)
            law.steer(
                time_s,
                self._take_bits_under_way(clock.frame) / config.channel_uses,
                self._efficiency,
            )
        if config.delays.lead:
            levels_dbm = (law.point(turn, time_s).level_dbm for turn in law.shares)
            self.loudest_dbm = max(levels_dbm, default=-math.inf)

    def may_send(self, context: FrameContext, lane: int) -> bool:
        assert context.schedule is not None
        slot = context.schedule.slots[lane]
        granted = slot.grant(self.link) is not None or (self._cheating.steals and bool(slot.mode))
        ready = context.schedule.epoch is self._epoch and bool(self._law.shares)
        return granted and ready and self._own.present(context.clock.first_slot + lane)

    def burst(self, context: FrameContext, lane: int) -> DataBurst | None:
        """What to send in a slot in which it `may_send`."""
        assert context.schedule is not None
        slot, number = context.schedule.slots[lane], context.clock.first_slot + lane
        middle = slot.window.start + slot.window.length // 2
        time_s = context.clock.at(middle) / self._config.sample_rate_hz
        if (own := slot.grant(self.link)) is not None:
            turn = Turn(own, own in context.schedule.epoch.shared_grants)
            point = self._law.point(turn, time_s)
            kind, offset_db = "data" if len(slot.mode) == 1 else "shared", self._feedback_db
        elif stolen := self._cheating.point(self._law.turn_rate, time_s):
            turn, point, kind, offset_db = STOLEN, stolen, "cheat", 0.0
        else:
            return None
        place = Place(context.beacon.session, number, slot.window, f"{kind}:{number}")
        if (burst := self._maker.make(place, point, offset_db)) is not None:
            level_dbm = burst.outgoing.level_dbm
            first_try = point.steady and burst.new_bits > 0 and level_dbm < self._maker.ceiling_dbm
            bits = point.mean_rate * burst.load * self._config.channel_uses
            when, size = (number, context.frame, time_s), burst.channel_uses
            self._unreported.append(
                _Unreported(*when, turn, level_dbm, size, bits, point.steady, first_try)
            )
            self._unmeasured_since = min(self._unmeasured_since, context.frame)
        if not self._outbox.pending_bytes():
            self.has_idled = True
            self._law.rate.forgive(number)
        return burst

    def awaits_report(self, frame: int) -> bool:
        late = self._config.layout.late_frames
        return bool(self._unreported) and self._unreported[0].frame <= frame - late

    def needs_word(self, context: FrameContext) -> bool:
        """Whether data bursts do not measure the path, so that control bursts have to."""
        law, clock = self._law, context.clock
        if not law.power.direct.known or self._unanswered(clock.frame):
            return True
        soon_slots = tuning.MOST_HORIZON_FRAMES * self._config.frame_slots
        if not (context.schedule and self._own.present(clock.first_slot, soon_slots)):
            return False
        refused = self._own.present(clock.first_slot) and not law.shares
        doubt_db = law.power.direct.at(clock.at(0) / self._config.sample_rate_hz).doubt_db
        return refused or doubt_db > tuning.GUESS_DB

    def hear_word(self, time_s: float, reference_dbm: float, way_back: PathEstimate) -> None:
        """The receiver says what control bursts need. The way back fades and drifts alike."""
        power, back = self._law.power, way_back.at(time_s)
        if not self._measured:
            power.start_from(
                way_back.shifted(reference_dbm - back.level_dbm, tuning.CONTROL_ERROR_DB)
            )
            self._epoch = None
        elif (
            self._unmeasured_since < math.inf
            or not self._law.shares
            or not power.direct.at(time_s).steady
        ):
            power.direct.measure(
                time_s, reference_dbm, math.hypot(tuning.CONTROL_ERROR_DB, back.spread_db)
            )

    def hear_report(self, last_slot: int, report: Report) -> None:
        """`last_slot` is the one from which the report's ages count."""
        blocks, power = self._maker.blocks, self._law.power
        delivered_bits, received_bits = blocks.delivered_bits, blocks.received_bits
        unheard = blocks.hear(report, last_slot)
        self._law.rate.credit((blocks.delivered_bits - delivered_bits) / self._config.channel_uses)
        measured = {last_slot - each.age: each for each in report.measurements}
        offered, count = 0.0, 0
        while self._unreported and self._unreported[0].slot <= last_slot - report.through:
            burst = self._unreported.popleft()
            bits = burst.expected_bits
            if heard := measured.get(burst.slot):
                bits = power.rate(heard.sinr_db) * burst.channel_uses
                self._take_measurement(burst, heard.sinr_db, heard.snr_db)
            elif burst.slot in unheard and burst.turn is not STOLEN:
                bits *= burst.steady  # the mean rate over fades already allows for such bursts
                power.path(burst.turn).miss(
                    burst.time_s, burst.level_dbm - FOUND_SINR_DB, tuning.STRAY_DATA_LOSS
                )
            offered, count = offered + bits, count + 1
        kept = (1 - 1 / tuning.EFFICIENCY_BURSTS) ** count
        self._offered = kept * self._offered + offered
        self._carried = kept * self._carried + blocks.received_bits - received_bits
        if self._config.follow_feedback:
            high, rho = report.high_level, self._config.false_alarm
            low = max((1 - rho * high) / (1 - rho), 0.1)
            self._feedback_db = to_db(high if report.distress else low)

    def hindrance(self, context: FrameContext) -> str:
        """What keeps the link from its rate in this frame, if anything that it knows of."""
        law = self._law
        if context.schedule is None or not law.shares or law.rate.behind_slots <= 0:
            return ""
        if self._unanswered(context.frame - tuning.SILENT_FRAMES):
            return "its bursts go unheard, or the reports on them do"
        if self._efficiency <= tuning.EFFICIENCIES[0]:
            return "the modem decodes far less than the measured SINR should carry"
        if not law.strained:
            return ""
        time_s = context.clock.at(0) / self._config.sample_rate_hz
        if any(law.point(turn, time_s).level_dbm >= law.power.ceiling_dbm for turn in law.shares):
            return "it sends at its highest power"
        if any(turn.shared for turn in law.shares):
            return "its shared slots hold more interference than was planned"
        return "it sends at the modem's top rate"

    def _take_measurement(self, burst: _Unreported, sinr_db: float, snr_db: float) -> None:
        if burst.turn is STOLEN:
            self._cheating.measure(burst.time_s, burst.level_dbm - sinr_db)
            return
        expected_dbm = self._law.power.path(burst.turn).at(burst.time_s).level_dbm
        as_expected = burst.level_dbm - sinr_db < expected_dbm + tuning.DATA_ERROR_DB
        if burst.first_try and self._measured and as_expected:  # or else the path is to blame
            self._law.power.learn_table(decoded=burst.slot not in self._maker.blocks)
        self._law.power.measure(burst.turn, burst.time_s, burst.level_dbm, sinr_db, snr_db)
        self._measured, self._unmeasured_since = True, math.inf

    def _unanswered(self, frame: int) -> bool:
        return (
            frame - self._unmeasured_since
            >= tuning.SILENT_FRAMES - 1 + self._config.layout.late_frames
        )

    @property
    def _efficiency(self) -> float:
        """The information that was of use, over what the measured SINRs could have carried."""
        lowest, highest = tuning.EFFICIENCIES
        return min(max(self._carried / self._offered, lowest), highest)

    def _take_bits_under_way(self, frame: int) -> float:
        """What is about to be credited. Call it once a frame.

        In fading there is always a backlog of blocks that await parity, and it is of no use to a
        run that ends now. So only its swings count, which would else move the power for nothing.
        """
        blocks, patience = (
            self._maker.blocks,
            tuning.SILENT_FRAMES + self._config.layout.late_frames,
        )
        arriving, backlog = 0.0, float(blocks.received_bits - blocks.delivered_bits)
        for burst in self._unreported:
            if not burst.steady:
                backlog += (
                    self._efficiency * burst.expected_bits * (frame - burst.frame <= 3 * patience)
                )
            elif frame - burst.frame <= patience:
                arriving += self._efficiency * burst.expected_bits
        self._usual_backlog_bits += (backlog - self._usual_backlog_bits) * 2 / tuning.USUAL_BURSTS
        return arriving + backlog - self._usual_backlog_bits
