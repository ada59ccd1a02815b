"""The transmitting end of a link: it fills the slots that it owns, and learns how they fared."""

import math
from statistics import fmean

from mac.arq import Outbox
from mac.config import NetworkConfig
from mac.control.neighbours import Neighbour
from mac.link.bidder import NEW_CHANNEL_DB, Bidder
from mac.link.bursts import BurstMaker, DataBurst, Place
from mac.link.power_control import PowerLoop
from mac.link.rate_control import Pace
from mac.network.schedule import Schedule, frame_bits
from mac.protocol.keys import LinkCode
from mac.protocol.messages import HISTORY_FRAMES, Beacon, Enter, Exit, Report
from policy.cheaters import best_response_w
from specshare_core.decibels import from_db, to_db

_SILENT_FRAMES = 3  # without a report, after which the receiver is greeted


class LinkSender:
    def __init__(
        self,
        terms: NetworkConfig,
        link: int,
        code: LinkCode,
        outbox: Outbox,
        receiver: Neighbour,
        ceiling_dbm: float,
        run_slots: int,
    ) -> None:
        self.link, self.receiver = link, receiver
        self._terms, self._own, self._outbox = terms, terms.links[link], outbox
        self._maker = BurstMaker(terms, link, code, outbox, ceiling_dbm)
        self._bidder = Bidder(terms, link, self._maker.max_power_w)
        self._pace = Pace(terms, link, stop=min(self._own.exit or run_slots, run_slots))
        self._loops: dict[bool, PowerLoop] = {}
        """By whether the link has the slot to itself. Empty until the receiver has greeted."""
        self._unsettled: list[DataBurst] = []
        self._last_turn: DataBurst | None = None
        self._distress = False
        self._high_level: float | None = None
        self._greeted_in = self._measured_in = -_SILENT_FRAMES
        self.has_idled = False
        """It has run out of things to send, at least once."""

    def hear_beacon(self, beacon: Beacon) -> None:
        """Take the feedback on this link's last turn."""
        turn = self._last_turn
        if turn is not None and 0 < beacon.frame - turn.frame <= HISTORY_FRAMES:
            self._distress = self._bit(beacon.distress, beacon.frame - 1, turn)

    def hear_report(self, frame: int, report: Report) -> None:
        self._high_level = report.high_level
        self._expire(frame)
        for alone, sinr_db in ((True, report.own_sinr_db), (False, report.shared_sinr_db)):
            bursts = [x for x in self._unsettled if x.frame == frame and x.alone == alone]
            if bursts and sinr_db is not None:
                need_dbm = fmean(burst.outgoing.level_dbm for burst in bursts) - sinr_db
                delivered = sum(self._bit(report.delivered, frame, burst) for burst in bursts)
                # Neither a cheat's failure nor one at the ceiling is the table's fault.
                fair = sum(burst.own and not burst.capped for burst in bursts)
                garbled = min(report.garbled, max(fair - delivered, 0))
                self._measured_in = frame
                self._loop(alone).measure(need_dbm, len(bursts), delivered, garbled)
        for burst in self._unsettled:
            self._settle(burst, self._bit(report.delivered, frame, burst))
        self._unsettled.clear()

    def requests(self, frame: int, slot: int, planned: bool) -> list[Enter | Exit]:
        """What the timekeeper should know of this link. Call it once a frame."""
        self._keep_in_touch(frame, shut_out=self._own.present(slot) and not planned)
        ready = self._high_level is not None
        return self._bidder.requests(slot, self._loops.get(True) if ready else None)

    def fill(self, schedule: Schedule, session: int, lanes: list[int]) -> list[DataBurst]:
        """This frame's bursts, in those of `lanes` in which the link sends."""
        if not self._loops or not schedule.share(self.link):
            return []
        self._expire(schedule.frame)
        lanes = [lane for lane in lanes if self._own.present(schedule.first_slot + lane)]
        rates = self._pace.rates(schedule, [x for x in lanes if schedule.sends(self.link, x)])
        made = (self._make(Place(schedule, session, lane), rates.get(lane)) for lane in lanes)
        bursts = [*filter(None, made)]
        for burst in bursts:
            self._pace.credit(burst.rate)
            self._last_turn = burst if burst.alone else self._last_turn
        self._unsettled += bursts
        if not self._outbox.pending_bytes():
            self.has_idled = True
            self._pace.forgive(schedule.first_slot + self._terms.frame_slots)
        return bursts

    def _make(self, place: Place, rate: float | None) -> DataBurst | None:
        """A burst at `rate`, or where the slot is another's, a cheat if this link is a cheater."""
        if rate is None:
            power_w = self._cheat_power_w(place.schedule)
            return (
                self._maker.at_power(place, power_w, self._loop(False).cost_dbm)
                if power_w
                else None
            )
        alone = place.schedule.owners[place.lane] is not None
        cost_dbm = self._loop(alone).cost_dbm + (self._feedback_db() if alone else 0.0)
        return self._maker.at_rate(place, rate, cost_dbm)

    def _cheat_power_w(self, schedule: Schedule) -> float:
        cheater, curve = self._own.cheater, self._terms.curve
        if cheater is None or cheater.kind == "fake-distress":
            return 0.0
        if cheater.kind == "fixed":
            return cheater.power_w
        cost_w = self._bidder.agent(self._loops[True]).cost_w
        level = from_db(self._loop(False).need_dbm - self._loops[True].need_dbm)
        own_rate = min(self._own.min_rate / schedule.share(self.link), curve.max_rate)
        return float(best_response_w(curve, own_rate, cost_w, level, math.inf))

    def _feedback_db(self) -> float:
        """The quantized estimate that the last distress bit stands for, over the noise."""
        if not self._terms.rules.follow_feedback or self._high_level is None:
            return 0.0
        high, rho = self._high_level, self._terms.rules.false_alarm
        return to_db(high if self._distress else max((1 - rho * high) / (1 - rho), 0.1))

    def _keep_in_touch(self, frame: int, shut_out: bool) -> None:
        """Fall back on greetings for the link's need, whenever data bursts do not measure it."""
        starved = any(frame - burst.frame >= _SILENT_FRAMES - 1 for burst in self._unsettled)
        need_dbm = self.receiver.my_need_dbm
        if need_dbm is not None and self.receiver.greeted_in != self._greeted_in:
            self._greeted_in = self.receiver.greeted_in
            loop = self._loops.get(True)
            if loop is None:
                self._loops[True] = PowerLoop(need_dbm)
            elif not loop.measured or (
                frame - self._measured_in >= _SILENT_FRAMES - 1
                and abs(need_dbm - loop.need_dbm) > NEW_CHANNEL_DB
            ):
                self._loops[True] = PowerLoop(need_dbm, loop.margin_db)
        waiting = not self._loops or self._high_level is None or shut_out
        if (starved or waiting) and frame - self._greeted_in >= _SILENT_FRAMES:
            self.receiver.ask()

    def _loop(self, alone: bool) -> PowerLoop:
        return self._loops.setdefault(alone, PowerLoop(self._loops[True].need_dbm))

    def _bit(self, history: int, newest_frame: int, burst: DataBurst) -> bool:
        return bool(frame_bits(history, newest_frame - burst.frame, self._terms) >> burst.lane & 1)

    def _expire(self, frame: int) -> None:
        """Give up on bursts that no report can speak of any more."""
        while self._unsettled and not 0 <= frame - self._unsettled[0].frame < HISTORY_FRAMES:
            self._settle(self._unsettled.pop(0), delivered=False)

    def _settle(self, burst: DataBurst, delivered: bool) -> None:
        self._outbox.settle(burst.slot, delivered)
        if not delivered:
            self._pace.credit(-burst.rate)
