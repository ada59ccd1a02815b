"""The station that keeps time and the common record. It hands out no slots."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mac.context import FrameContext, FrameSchedule
from mac.control.channel import Probe
from mac.frame import FrameClock
from mac.frontend import Outgoing
from mac.log import Note, Scheduled
from mac.network.attendance import Attendance
from mac.network.cadence import Cadence
from mac.network.election import Election
from mac.network.planner import Planner
from mac.network.quorum import Quorum
from mac.network.record import CommonRecord
from mac.network.schedule import Schedule
from mac.protocol import messages as m
from mac.resources import Resources
from policy.watch import DistressWatch
from specshare_core.decibels import to_watts

_SETUP_PERIOD = 4  # frames between beacons that have nothing to say
_START_NOTICE = 4  # frames from the first plan to slot 0
_HANDOVER_ROUND_TRIPS = 4  # for the links to report again after a takeover
_HOPE_ROUND_TRIPS = 2  # with no quorum, after which it steps down
_FLAGGED = "its distress is far above its false-alarm rate: interfered with, or lying"


@dataclass(frozen=True)
class Term:
    """How a station comes to keep time."""

    session: int
    number: int
    clock: FrameClock
    """Of its first frame."""
    hope_frames: int
    """How long it calls if nobody answers."""
    quiet_frames: int
    """How long an earlier schedule, which its quorum would not know of, may still run."""
    patience_frames: int
    """How long a founder waits for every link, before it starts with those that it has."""


class Timekeeper:
    def __init__(
        self,
        resources: Resources,
        term: Term,
        schedule: Schedule,
        planner: Planner,
        attendance: Attendance,
        election: Election | None,
    ) -> None:
        self.attendance, self._election = attendance, election
        self._term, self._schedule, self._planner = term, schedule, planner
        config = self._config = resources.config
        self._me, self._channel, self._log = resources.me, resources.channel, resources.log
        self._neighbours, self._others = resources.neighbours, resources.others
        self._round_trip = config.round_trip_frames
        began = term.clock.frame
        self._first_frame = term.clock.first_frame
        self._record: CommonRecord | None = None
        if schedule.frontier is not None:
            start = m.Snapshot(began, schedule.frontier.plan, schedule.frontier.state)
            self._record = CommonRecord(config, schedule, start)
        self._quorum = Quorum(len(config.stations))
        self._watches = [DistressWatch(config.false_alarm) for _ in config.links]
        self._due, self._hope_until = began, began + term.hope_frames
        handover_frames = _HANDOVER_ROUND_TRIPS * self._round_trip
        self._waits_until = began + (handover_frames if self._record else term.patience_frames)
        self._leases: dict[int, int] = {}  # that recent beacons asked for, by frame
        self._acks: list[tuple[int, int]] = []  # station and frame
        self._responses: dict[int, m.Response] = {}
        self._challenged: set[int] = set()
        self._snapshots_due, self._lost = 1, False
        self._seam: m.Seam | None = None
        self._burden = 0.0
        self._calm_from, self._missing = began if self._record else -math.inf, attendance.missing
        self.retired = False
        """It has named a successor."""

    def hopeless(self, frame: int) -> bool:
        """Whether it should stop, and listen for a better-placed timekeeper."""
        return frame >= self._hope_until and not self._held_until(frame)

    def clock(self, frame: int) -> FrameClock:
        return replace(self._term.clock, first_frame=self._first_frame).of(frame)

    def committed_frames(self, frame: int) -> int:
        """For how long after `frame` stations may send on its word, or on an earlier term's."""
        quiet_until = self._term.clock.frame + self._term.quiet_frames
        return (
            max(self._record.frontier.frame if self._record else frame, quiet_until, frame) - frame
        )

    def beacon(self, frame: int) -> tuple[m.Beacon, Outgoing] | None:
        """This frame's beacon and its burst, if one is needed. Call it once a frame."""
        attendance = self.attendance
        if attendance.roll_call and frame >= self._due:
            attendance.call_again()
            self._hope(frame)
            self._waits_until = frame + self._term.patience_frames
            if attendance.roll_call:
                return self._compose(frame, self._round_trip, 0, [m.RollCall(attendance.unmet)])
        if attendance.roll_call:
            return None
        if self._record is None and attendance.majority:
            self._hope(frame)
        if self._election is not None:
            return self._elect(frame, self._election)
        starts = self._record is None and self._may_plan(frame) and self._held_until(frame)
        if frame < self._due and not (self._responses or self._lost or starts):
            return None
        return self._regular(frame)

    def called_in(self, frame: int) -> bool:
        """Whether it sent a beacon in this recent frame."""
        return frame in self._leases

    def hear_probes(self, context: FrameContext, probes: Iterable[Probe]) -> None:
        """Take in a frame's probes. The distress in them is of `late_frames` earlier."""
        slots, distress = context.clock.layout.slots, set()
        for probe in probes:
            if probe.window < slots:
                distress.add(probe)
                continue
            self.attendance.hear(probe.window - slots)
            if lease := self._leases.get(context.frame):
                self._quorum.add(probe.window - slots, context.frame + lease)
        self._take_distress(
            context.clock.of(context.frame - self._config.layout.late_frames), distress
        )

    def hear_message(self, station: int, frame: int, items: Iterable[m.Item]) -> None:
        """Take in what was meant for the timekeeper, which may be this station's own."""
        if station != self._me:
            self._acks.append((station, frame))
            self.attendance.hear(station)
        for item in items:
            match item:
                case m.Challenge():
                    self.answer(station, item)
                case m.Lost():
                    self._lost = True
                case m.Candidacy() if self._election is not None:
                    self._election.hear(station, item.reference_dbm)
                case m.LinkStatus() | m.InterferenceReport():
                    self._planner.hear(station, item)

    def answer(self, station: int, challenge: m.Challenge) -> None:
        self.attendance.hear(station)
        self._challenged.add(station)
        self._responses[station] = m.Response(station, challenge.nonce)
        self._lost |= self._record is not None
        # A claim lasts just long enough for a restarted station to be answered, and to vote. Any
        # longer, and a minority could keep its stations from hearing the real timekeeper.
        self._hope_until = max(self._hope_until, self._term.clock.frame + 3 * self._round_trip)

    def _elect(self, frame: int, election: Election) -> tuple[m.Beacon, Outgoing] | None:
        """Challenges wait for the outcome, since a successor can answer them more cheaply."""
        if not election.closes():
            if frame < self._due or len(self._challenged) == len(self._others):
                return None
            return self._compose(frame, _SETUP_PERIOD, 0, self._take_acks(frame))
        self._election, winner = None, election.winner()
        if winner is None:
            return self._regular(frame)
        self.retired = True
        reach_dbm = self._neighbours[winner].reach_dbm(0.0)
        return self._compose(frame, _SETUP_PERIOD, 0, [m.Successor(winner)], reach_dbm)

    def _regular(self, frame: int) -> tuple[m.Beacon, Outgoing]:
        self.attendance.expect_answers()
        if self._record is not None:
            self._record.extend(frame, frame)  # frames with no quorum go on record as unused
        if held := bool(self._held_until(frame)):
            period, lease = self._schedule_ahead(frame)
            self._hope(frame)
        elif self._record is None:
            period, lease = _SETUP_PERIOD, 3 * _SETUP_PERIOD
        else:
            period, lease = 1, Cadence.claim_lease(self._config)
        items: list[m.Item] = [*self._take_acks(frame), *self._responses.values()]
        if missing := self.attendance.missing:
            items.append(m.Missing(missing))
        if self._record is not None and held and (self._lost or self._snapshots_due):
            items.append(self._record.snapshot(frame + self._config.layout.late_frames))
            self._snapshots_due = max(self._snapshots_due - 1, 0)
        elif self._lost:
            self._snapshots_due = 1
        items += [self._seam] if self._seam else []
        self._responses, self._lost, self._seam = {}, False, None
        return self._compose(frame, period, lease, items)

    def _schedule_ahead(self, frame: int) -> tuple[int, int]:
        """Begin any epoch that is due, and move the frontier. Returns the period and the lease."""
        self._revise(frame)
        if self._record is None or self._first_frame is None:
            return _SETUP_PERIOD, 3 * _SETUP_PERIOD
        attendance = self.attendance
        if attendance.missing != self._missing:
            self._calm_from, self._missing = frame, attendance.missing
        calm_frames = frame - self._calm_from
        cadence = Cadence.cheapest(self._config, self._burden, attendance.fading, calm_frames)
        slots, frontier = self._config.frame_slots, self._record.frontier.frame
        wanted = max(frame, self._first_frame) + cadence.horizon
        change = self._planner.next_change((frontier - self._first_frame) * slots) / slots
        until = int(min(wanted, self._held_until(frame) or frame, self._first_frame + change))
        if not self._may_plan(frame):  # so that the next epoch need not wait long
            until = min(until, frame + 2 * self._round_trip)
        self._announce(self._record.extend(until, frame))
        # Where the frontier falls short, the next beacon comes that much sooner.
        period = max(cadence.period - max(wanted - self._record.frontier.frame, 0), 1)
        return period, cadence.lease + max(self._first_frame - frame, 0)

    def _announce(self, frames: Mapping[int, FrameSchedule]) -> None:
        for frame, schedule in frames.items():
            clock, shared = self.clock(frame), bool(schedule.epoch.shared_grants)
            for number, slot in enumerate(schedule.slots, clock.first_slot):
                senders = tuple(self._config.links[grant.link].tx for grant in slot.mode)
                span = clock.at(slot.window.start), clock.at(slot.window.end)
                self._log(Scheduled(number, *span, senders, shared or len(senders) > 1))

    def _held_until(self, frame: int) -> int | None:
        if frame < self._term.clock.frame + self._term.quiet_frames:
            return None
        return self._quorum.held_until(frame)

    def _may_plan(self, frame: int) -> bool:
        absent = self.attendance.absent if self._record else ()
        if not self._planner.unheard(absent):
            self._waits_until = min(self._waits_until, frame)
        return frame >= self._waits_until

    def _revise(self, frame: int) -> None:
        if not self._may_plan(frame):
            return
        old = self._record.frontier if self._record else None
        start = frame + _START_NOTICE if old is None else old.frame
        first_frame = start if self._first_frame is None else self._first_frame
        slot = (start - first_frame) * self._config.frame_slots
        epoch = self._planner.revise(old, start, slot, self.attendance.absent)
        if epoch is None:
            return
        self._first_frame, self._snapshots_due = first_frame, 1 + self.attendance.fading
        if self._record is not None:
            self._seam = self._record.seam(self._channel.codec.digest(self._record.frontier))
            self._record.begin(epoch)
            return
        self._record = CommonRecord(self._config, self._schedule, epoch)
        self._quorum.limit(first_frame)
        self._leases = {k: min(lease, first_frame - k) for k, lease in self._leases.items()}
        for link in self._planner.unheard():
            detail = "starting without it: its stations have not both been heard"
            self._log(Note(-1, "warning", self._config.links[link].name, detail))

    def _compose(
        self,
        frame: int,
        period: int,
        lease: int,
        items: list[m.Item],
        reference_dbm: float | None = None,
    ) -> tuple[m.Beacon, Outgoing]:
        extension, record, term = None, self._record, self._term
        if record is not None and self._first_frame is not None:
            digest = self._channel.codec.digest(record.frontier)
            extension = record.extension(frame, self._first_frame, digest)
        if reference_dbm is None:
            reference_dbm = self.attendance.reference_dbm()
        beacon = m.Beacon(
            term.session, frame, self._me, term.number, 0.0, period, lease, extension, tuple(items)
        )
        beacon, burst = self._channel.beacon(beacon, reference_dbm)
        self._due = frame + period
        self._leases = {k: v for k, v in self._leases.items() if k >= frame - 1} | {frame: lease}
        self._weigh(reference_dbm)
        return beacon, burst

    def _weigh(self, reference_dbm: float) -> None:
        """What a plain beacon and its votes cost, against a frame's data."""
        if self._record is None or self.attendance.missing:
            return
        votes_w = sum(to_watts(each.reach_dbm(reference_dbm)) for each in self._others)
        energy = self._channel.routine_energy(to_watts(reference_dbm), votes_w)
        data_w = self._schedule.epoch(self._record.frontier.plan).mean_power_w
        data_energy = data_w * self._config.channel_uses * self._config.frame_slots
        self._burden = energy / data_energy if data_energy else math.inf

    def _take_acks(self, frame: int) -> list[m.Item]:
        """The latest from each station, which is all that there is room for."""
        latest = dict(self._acks)
        self._acks = []
        return [
            m.Ack(station, frame - heard_in, self._neighbours[station].theirs.mean_dbm)
            for station, heard_in in latest.items()
        ]

    def _take_distress(self, clock: FrameClock, distress: set[Probe]) -> None:
        schedule = self._schedule.frames.get(clock.frame)
        if schedule is None or self._record is None:
            return
        for lane, slot in enumerate(schedule.slots):
            for grant in slot.mode:
                bit = Probe(lane, grant.link) in distress
                # Interference that fades comes in long spells, which look like a cheater.
                steady = grant in schedule.epoch.shared_grants and not self.attendance.fading
                if bit and slot.heeded:
                    self._record.hear_distress(grant.link)
                watched = steady or len(slot.mode) == 1
                if watched and self._watches[grant.link].observe([bit]) is not None:
                    name = self._config.links[grant.link].name
                    self._log(Note(clock.first_slot + lane, "flagged", name, _FLAGGED))

    def _hope(self, frame: int) -> None:
        """It has reason to go on: until its schedule has run out, and a little longer."""
        until = max(frame, self._record.frontier.frame) if self._record else frame + _SETUP_PERIOD
        self._hope_until = max(self._hope_until, until + _HOPE_ROUND_TRIPS * self._round_trip)
