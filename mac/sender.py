"""The transmitting end of a link: it bids for slots, and fills those that it owns."""

import math
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from mac.arq import Outbox
from mac.frontend import Outgoing
from mac.keys import LinkCode
from mac.loops import PowerLoop, RateLoop
from mac.messages import HISTORY_FRAMES, Beacon, Enter, Exit, Item, Report
from mac.neighbours import Neighbour
from mac.schedule import Schedule, frame_bits
from mac.terms import Terms
from mac.units import from_db, to_db, to_dbm, to_watts
from phy.modem import burst_energy, fit_channel_uses, modulate
from phy.rates import MAX_RATE, MIN_RATE, required_sinr_db
from policy.bids import bid
from policy.cheaters import best_response_w
from policy.its import Agent

_NOTICE_FRAMES = 3  # how far ahead ENTER and EXIT are sent
_REBID_DB, _REFINE_DB = 2.0, 0.4
_SILENT_FRAMES = 3  # without a report, after which the receiver is greeted
_HORIZON_FRAMES, _HORIZON_TURNS = 8, 20
_DEBT_FRAMES = 20
_SURPLUS = 1.002  # covers the last frames' losses, which nothing can make up
_SPRINT_BITS = 1.0  # the most by which the rate departs from the plan's
_SHARED_SPRINT = 1.06  # where all send at once, more could push the powers past convergence


@dataclass(frozen=True)
class DataBurst:
    outgoing: Outgoing
    frame: int
    lane: int
    slot: int
    rate: float
    """Payload bits over the slot's channel uses."""
    own: bool
    alone: bool


class LinkSender:
    def __init__(
        self,
        terms: Terms,
        link: int,
        code: LinkCode,
        outbox: Outbox,
        receiver: Neighbour,
        ceiling_dbm: float,
        run_slots: int,
    ) -> None:
        self.link, self.receiver = link, receiver
        self._terms, self._own, self._code, self._outbox = terms, terms.links[link], code, outbox
        self._stop = min(self._own.exit or run_slots, run_slots)
        # The cap is on `power_w`, which counts the preamble and the pilots too.
        self._overhead_db = to_db(
            burst_energy(terms.channel_uses, terms.nulls) / terms.channel_uses
        )
        self._ceiling_dbm = min(ceiling_dbm, to_dbm(self._own.max_power_w) - self._overhead_db)
        self._loops: dict[bool, PowerLoop] = {}
        """By whether the link has the slot to itself."""
        self._pace = RateLoop()
        self._charged_to: int | None = None
        self._unsettled: list[DataBurst] = []
        self._last_turn: DataBurst | None = None
        self._distress = False
        self._high_level: float | None = None
        self._reported_in = self._greeted_in = -_SILENT_FRAMES
        self._enter: Enter | None = None
        self._bid_basis = PowerLoop(math.nan)

    def hear_beacon(self, beacon: Beacon) -> None:
        """Take the feedback on this link's last turn."""
        turn = self._last_turn
        if turn is not None and 0 < beacon.frame - turn.frame <= HISTORY_FRAMES:
            bits = frame_bits(beacon.distress, beacon.frame - turn.frame - 1, self._terms)
            self._distress = bool(bits >> turn.lane & 1)

    def hear_report(self, frame: int, report: Report) -> None:
        self._high_level, self._reported_in = report.high_level, frame
        self._expire(frame)
        fresh = [burst for burst in self._unsettled if burst.frame == frame]
        for alone, sinr_db in ((True, report.own_sinr_db), (False, report.shared_sinr_db)):
            bursts = [burst for burst in fresh if burst.alone == alone]
            if bursts and sinr_db is not None:
                level_dbm = fmean(burst.outgoing.level_dbm for burst in bursts)
                delivered = sum(report.delivered >> burst.lane & 1 for burst in bursts)
                # Neither a cheat's failure nor one at the ceiling is the table's fault.
                blamed = sum(x.own and x.outgoing.level_dbm < self._ceiling_dbm for x in bursts)
                garbled = min(report.garbled, max(blamed - delivered, 0))
                self._loop(alone).measure(level_dbm - sinr_db, len(bursts), delivered, garbled)
        for burst in self._unsettled:
            bits = frame_bits(report.delivered, frame - burst.frame, self._terms)
            self._settle(burst, delivered=bool(bits >> burst.lane & 1))
        self._unsettled.clear()

    def requests(self, frame: int, first_slot: int, planned: bool) -> list[Item]:
        """What the timekeeper should know of this link. Call it once a frame."""
        soon = first_slot + _NOTICE_FRAMES * self._terms.frame_slots
        leaving = self._own.exit is not None and soon >= self._own.exit
        items: list[Item] = [Exit(self.link, self._own.exit or 0)] if leaving else []
        if first_slot >= self._stop:
            return items
        self._keep_in_touch(frame, shut_out=first_slot > self._own.enter and not planned)
        if self._loops and self._high_level is not None and soon >= self._own.enter:
            items.append(self._entry())
        return items

    def fill(self, schedule: Schedule, session: int, lanes: list[int]) -> list[DataBurst]:
        """This frame's bursts, in those of `lanes` in which the link sends."""
        first = schedule.first_slot
        lanes = [lane for lane in lanes if self._own.enter <= first + lane < self._stop]
        if not self._loops or not schedule.share(self.link):
            return []
        self._expire(schedule.frame)
        turns = [lane for lane in lanes if schedule.sends(self.link, lane)]
        speed = self._speed(schedule, turns)
        bursts = []
        for lane in lanes:
            if lane in turns:
                alone = schedule.owners[lane] is not None
                burst = self._own_burst(schedule, session, lane, speed, alone)
            else:
                burst = self._cheat(schedule, session, lane)
            if burst is not None:
                bursts.append(burst)
                self._pace.debt -= burst.rate
                self._last_turn = burst if burst.alone else self._last_turn
        self._unsettled += bursts
        if not self._outbox.pending_bytes():  # an idle link is owed nothing
            self._pace.debt, self._charged_to = 0.0, first + self._terms.frame_slots
        return bursts

    def _entry(self) -> Enter:
        """The standing bid. It is renewed when the channel changes, or is better known."""
        loop = self._loops[True]
        rough = loop.measured and not self._bid_basis.measured
        moved_db = abs(loop.need_dbm - self._bid_basis.need_dbm)
        if self._enter is None or moved_db > (_REFINE_DB if rough else _REBID_DB):
            self._enter = Enter(self.link, self._own.enter, bid(self._agent()))
            self._bid_basis = replace(loop)
        return self._enter

    def _keep_in_touch(self, frame: int, shut_out: bool) -> None:
        """Fall back on greetings for the link's need, whenever data bursts do not measure it."""
        need_dbm = self.receiver.my_need_dbm
        if need_dbm is not None and self.receiver.greeted_in != self._greeted_in:
            self._greeted_in = self.receiver.greeted_in
            loop = self._loops.get(True)
            if loop is None or not loop.measured or abs(need_dbm - loop.need_dbm) > _REBID_DB:
                self._loops[True] = PowerLoop(need_dbm)
        starved = any(frame - burst.frame >= _SILENT_FRAMES - 1 for burst in self._unsettled)
        waiting = not self._loops or self._high_level is None or shut_out
        if (starved or waiting) and frame - self._greeted_in >= _SILENT_FRAMES:
            self.receiver.ask()

    def _agent(self) -> Agent:
        cost_w = to_watts(self._loops[True].need_dbm + self._loops[True].margin_db)
        cap_w = to_watts(self._ceiling_dbm + self._overhead_db)
        own, terms = self._own, self._terms
        return Agent(own.min_rate, cost_w, own.weight, cap_w, terms.curve, terms.rules.criterion)

    def _loop(self, alone: bool) -> PowerLoop:
        if alone not in self._loops:
            self._loops[alone] = PowerLoop(self._loops[True].need_dbm)
        return self._loops[alone]

    def _speed(self, schedule: Schedule, turns: list[int]) -> float:
        """This frame's rates, as a multiple of the plan's."""
        terms, share, first = self._terms, schedule.share(self.link), schedule.first_slot
        demand = self._own.min_rate * schedule.demand(self.link) * _SURPLUS
        limit = demand * _DEBT_FRAMES * terms.frame_slots
        # A turn counts as the slots that it stands for, so that a full schedule adds up to all.
        worth = sum(1 if schedule.owners[lane] is None else 1 / share for lane in turns)
        horizon = max(_HORIZON_FRAMES * terms.frame_slots, _HORIZON_TURNS / share)
        if terms.rules.schedule == "paper":  # its shares drift by design: only losses are owed
            speed = 1 + self._pace.debt / (demand * horizon)
            self._pace.owe(demand * worth, limit=math.inf)
            return speed
        start = max(first, self._own.enter)
        if self._charged_to is None:  # time spent waiting for admission counts only so far
            self._charged_to = max(self._own.enter, first - _NOTICE_FRAMES * terms.frame_slots)
        self._pace.owe(demand * (start - self._charged_to), limit)
        self._charged_to = start
        horizon = min(horizon, self._stop - start)
        later = max(start + horizon - first - terms.frame_slots, 0)
        return self._pace.rate(demand, horizon, worth + later) / demand if turns else 1.0

    def _own_burst(
        self, schedule: Schedule, session: int, lane: int, speed: float, alone: bool
    ) -> DataBurst | None:
        planned = self._own.min_rate * schedule.demand(self.link)
        planned /= schedule.share(self.link) if alone else 1.0
        fastest = planned + _SPRINT_BITS if alone else planned * _SHARED_SPRINT
        rate = min(max(planned * speed, planned / 2, planned - _SPRINT_BITS), fastest)
        cost_dbm = self._loop(alone).cost_dbm + (self._feedback_db() if alone else 0.0)
        rate = min(rate, self._top_rate(self._ceiling_dbm, cost_dbm))
        payload = self._payload(schedule.first_slot + lane, rate)
        if not payload:
            return None
        # Slower than the modem's best rate saves nothing, so few bits go as a short burst.
        terms = self._terms
        slowest = min(terms.curve.best_rate, self._top_rate(self._ceiling_dbm, cost_dbm))
        size = fit_channel_uses(math.ceil(8 * len(payload) / slowest), terms.nulls)
        size = min(size, terms.channel_uses)
        level_dbm = cost_dbm + required_sinr_db(8 * len(payload) / size, size)
        return self._burst(schedule, session, lane, payload, size, level_dbm)

    def _cheat(self, schedule: Schedule, session: int, lane: int) -> DataBurst | None:
        cheater, terms = self._own.cheater, self._terms
        if cheater is None or cheater.kind == "fake-distress":
            return None
        power_w = cheater.power_w
        if cheater.kind == "best-response":
            agent = self._agent()
            level = from_db(self._loop(alone=False).need_dbm - self._loops[True].need_dbm)
            rate = min(agent.min_rate / schedule.share(self.link), terms.curve.max_rate)
            power_w = float(best_response_w(terms.curve, rate, agent.cost_w, level, math.inf))
        if not power_w:
            return None
        level_dbm = to_dbm(power_w) - self._overhead_db
        rate = self._top_rate(min(level_dbm, self._ceiling_dbm), self._loop(alone=False).cost_dbm)
        payload = self._payload(schedule.first_slot + lane, rate)
        if not payload:
            return None
        return self._burst(schedule, session, lane, payload, terms.channel_uses, level_dbm)

    def _feedback_db(self) -> float:
        """The quantized estimate that the last distress bit stands for, over the noise."""
        if not self._terms.rules.follow_feedback or self._high_level is None:
            return 0.0
        high, rho = self._high_level, self._terms.rules.false_alarm
        return to_db(high if self._distress else max((1 - rho * high) / (1 - rho), 0.1))

    def _top_rate(self, level_dbm: float, cost_dbm: float) -> float:
        """The most that this level carries. Where that is nothing, the lowest rate is tried."""
        sinr = from_db(level_dbm + self._overhead_db - cost_dbm)
        return min(max(float(self._terms.curve.rate(sinr)), MIN_RATE), MAX_RATE)

    def _payload(self, slot: int, rate: float) -> bytes:
        return self._outbox.fill(slot, max(round(rate * self._terms.channel_uses / 8), 1))

    def _burst(
        self,
        schedule: Schedule,
        session: int,
        lane: int,
        payload: bytes,
        size: int,
        level_dbm: float,
    ) -> DataBurst:
        terms, slot = self._terms, schedule.first_slot + lane
        own, alone = schedule.sends(self.link, lane), schedule.owners[lane] == self.link
        salt = self._code.salt(session, slot)
        waveform = modulate(payload, size, key=self._code.preamble, salt=salt, nulls=terms.nulls)
        label = f"{'data' if alone else 'shared' if own else 'cheat'}:{slot}"
        level_dbm = min(level_dbm, self._ceiling_dbm)
        outgoing = Outgoing(terms.layout.data[lane], waveform, level_dbm, label)
        # A payload's own symbols can take a burst at the ceiling a little past the cap.
        excess = outgoing.energy / terms.channel_uses / self._own.max_power_w * (1 + 1e-5)
        if excess > 1:
            outgoing = replace(outgoing, waveform=waveform / np.float32(math.sqrt(excess)))
        rate = 8 * len(payload) / terms.channel_uses
        return DataBurst(outgoing, schedule.frame, lane, slot, rate, own, alone)

    def _expire(self, frame: int) -> None:
        """Give up on bursts that no report can speak of any more."""
        while self._unsettled and not 0 <= frame - self._unsettled[0].frame < HISTORY_FRAMES:
            self._settle(self._unsettled.pop(0), delivered=False)

    def _settle(self, burst: DataBurst, delivered: bool) -> None:
        self._outbox.settle(burst.slot, delivered)
        if not delivered:
            self._pace.debt += burst.rate
