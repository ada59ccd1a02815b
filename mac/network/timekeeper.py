"""The station that keeps time and the common record. It hands out no slots."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from mac import tuning
from mac.context import FrameContext, FrameSchedule
from mac.frame import FrameClock
from mac.log import Note, Scheduled
from mac.network.attendance import Attendance
from mac.network.cadence import Cadence, longest_lag_slots
from mac.network.election import Election
from mac.network.leader import NOTICE_BEACONS, Draft, Leader, Resources, Term
from mac.network.planner import Planner
from mac.network.quorum import Quorum
from mac.network.replies import Replies
from mac.network.roles import Event
from mac.network.watches import Watches
from mac.protocol import messages as m
from mac.scheduling.record import CommonRecord
from mac.scheduling.replicated import Schedule
from specshare_core.decibels import to_watts

_SETUP = Cadence(tuning.SETUP_PERIOD_FRAMES, 0, 3 * tuning.SETUP_PERIOD_FRAMES)


@dataclass(frozen=True)
class Mandate:
    """On what terms a station begins to keep time. Frames are counted from its first."""

    calls_frames: int
    """How long it goes on if nobody answers."""
    patience_frames: int
    """How long it waits for every link's word, before it plans with those that it has."""
    quiet_frames: int = 0
    """How long an earlier schedule, which its quorum would not know of, may still run. Once every
    station has answered, none does."""
    predecessor: m.Predecessor | None = None
    """Whose schedule and leases it was handed."""


class Timekeeper(Leader):
    def __init__(
        self,
        resources: Resources,
        term: Term,
        mandate: Mandate,
        schedule: Schedule,
        planner: Planner,
        attendance: Attendance,
    ) -> None:
        self.term, self._mandate, self._resources = term, mandate, resources
        self._schedule, self._planner, self._attendance = schedule, planner, attendance
        config, began = resources.config, term.clock.frame
        self._config, self._began = config, began
        self._record: CommonRecord | None = None
        inherited = schedule.frontier.frame if schedule.frontier and mandate.predecessor else None
        if schedule.frontier is not None:
            self._start_record(replace(schedule.frontier, frame=inherited or began))
        self._quorum = Quorum.among(len(config.stations), inherited)
        self._election, self._watches = (
            Election(resources.others, began, tuning.ADVANTAGES_DB[1]),
            Watches(config, resources.log),
        )
        self._replies = Replies(resources.neighbours)
        self._due, self._gives_up_in = began, began + mandate.calls_frames
        self._quiet_until = began + mandate.quiet_frames
        self._plans_from = began + mandate.patience_frames
        self._leases: dict[int, int] = {}  # that recent beacons asked for, by frame
        self._owes_snapshot = inherited is None
        self._epoch_end: m.EpochEnd | None = None
        self._calm = (began if self._record else -math.inf), attendance.missing
        self._successor: m.Successor | None = None

    def committed_frames(self, frame: int) -> int:
        """For how long after `frame` stations may send on its word, or on an earlier term's."""
        frontier = self._record.frontier.frame if self._record else frame
        return max(frontier, self._quiet_until, frame) - frame

    def step(self, frame: int) -> Draft | Event | None:
        if self._successor is not None:
            return self._give_notice(frame, self._successor)
        if self._attendance.all_present:
            self._quiet_until = min(self._quiet_until, frame)
        if frame >= self._quiet_until:
            self._quorum = self._quorum.at(frame)
        held = self._quorum.holds(frame)
        if frame >= self._gives_up_in and not held:
            return Event.GIVES_UP
        if self._record is None and self._attendance.majority:
            self._go_on(frame)
        if frame < self._plans_from and not self._planner.unheard(self._absent):
            self._plans_from = frame
        starts = self._record is None and held and frame >= self._plans_from
        if frame < self._due and not (self._replies.urgent or starts):
            return None
        return self._draft(frame, held)

    def hear_probes(self, context: FrameContext, probes: Iterable[m.Probe]) -> None:
        distress = set()
        for probe in probes:
            if isinstance(probe, m.Distress):
                distress.add(probe)
                continue
            self._attendance.hear(probe.station)
            self._gives_up_in = max(
                self._gives_up_in, self._quiet_until + self._config.round_trip_frames
            )
            if probe.vote and (lease := self._leases.get(context.frame)):
                self._quorum = self._quorum.with_vote(probe.station, context.frame + lease)
        probed = context.clock.of(context.frame - self._config.layout.late_frames)
        self._take_distress(probed, distress)

    def hear_message(self, station: int, frame: int, items: Sequence[m.Item]) -> None:
        if m.Hail() in items:  # it hears no beacon, so it is not present
            if station not in self._attendance.absent:
                self._replies.hurry()
                self._owes_snapshot |= m.Lost() in items
            return
        if station != self._resources.me:
            self._replies.acknowledge(station, frame)
            self._attendance.hear(station)
        for item in items:
            match item:
                case m.Challenge():
                    self._replies.respond(station, item)
                    self._owes_snapshot |= self._record is not None
                    # A claim lasts just long enough for a restarted station to vote. Any longer,
                    # and a minority could keep its stations from hearing the real timekeeper.
                    longest = self._began + Cadence.claim_lease(self._config) + 1
                    self._gives_up_in = max(self._gives_up_in, longest)
                case m.Lost():
                    self._replies.hurry()
                    self._owes_snapshot = True
                case m.Candidacy():
                    self._election.hear(station, frame, item)
                case m.LinkStatus() | m.InterferenceReport():
                    self._planner.hear(station, item)

    @property
    def _absent(self) -> frozenset[int]:
        return self._attendance.absent if self._record else frozenset()

    def _draft(self, frame: int, held: bool) -> Draft:
        attendance, now_s = self._attendance, self._resources.now_s
        reference_dbm, all_present = attendance.reference_dbm(), attendance.all_present
        attendance.expect_answers()
        cost = self._beacon_cost(reference_dbm)
        cadence = _SETUP
        if self._record is not None:
            self._record.extend(frame, frame)  # frames with no quorum go on record as unused
            cadence = Cadence(1, 0, Cadence.claim_lease(self._config))
        if held:
            cadence = self._schedule_ahead(frame, cost)
            self._go_on(frame)
        items = self._replies.take(frame, now_s)
        if missing := attendance.missing:
            items.append(m.Missing(missing))
        if self._record is not None and held:
            items += self._news(frame, self._record)
            items += self._elect(frame, reference_dbm, cost)
        elif self._record is not None and all_present:
            items.append(m.AllPresent())
        return self._finish(
            frame, reference_dbm, 1 if self._successor else cadence.period, cadence.lease, items
        )

    def _news(self, frame: int, record: CommonRecord) -> list[m.Item]:
        """What a station needs, besides the extension, to carry the schedule on."""
        items: list[m.Item] = [self._epoch_end] if self._epoch_end else []
        if self._owes_snapshot:
            items.append(record.snapshot(frame + self._config.layout.late_frames))
        predecessor = self._mandate.predecessor
        if predecessor and frame < self._began + Cadence.slowest(self._config).lease:
            items.append(predecessor)
        self._owes_snapshot, self._epoch_end = False, None
        return items

    def _elect(self, frame: int, reference_dbm: float, beacon_cost: float) -> list[m.Item]:
        """Name a successor if there is a better one, or else order a survey when one is due."""
        if not (self._config.elects and self.clock(frame).running):
            return []
        election, now_s, absent = self._election, self._resources.now_s, self._attendance.absent
        if (winner := election.winner(frame, now_s, reference_dbm, absent)) is not None:
            self._successor = self._resources.successor(winner, frame)
            return [self._successor]
        if beacon_cost > tuning.BEACON_SHARE and election.take_survey_turn(frame, reference_dbm):
            return [election.survey(now_s, tuning.TELLING_MISSES, reference_dbm, absent)]
        return []

    def _give_notice(self, frame: int, successor: m.Successor) -> Draft | Event | None:
        """The frontier stays where the first notice put it, as the successor may hear only that."""
        if frame >= successor.frame:
            return Event.HANDS_OVER
        if frame >= max(self._leases) + NOTICE_BEACONS or frame < self._due:
            return None
        heir = self._resources.neighbours[successor.station]
        reference_dbm = heir.reach_dbm(0.0) + tuning.MOST_MARGIN_DB
        lease = self._leases[max(self._leases)]
        return self._finish(frame, reference_dbm, successor.frame - frame, lease, [successor])

    def _finish(
        self, frame: int, reference_dbm: float, period: int, lease: int, items: Sequence[m.Item]
    ) -> Draft:
        extension, first_frame = None, self.term.clock.first_frame
        if self._record is not None and first_frame is not None:
            digest = self._resources.channel.codec.digest(self._record.frontier)
            extension = self._record.extension(frame, first_frame, digest)
        self._due = frame + period
        self._leases = {k: v for k, v in self._leases.items() if k >= frame - 1} | {frame: lease}
        return Draft(reference_dbm, period, items, lease, extension)

    def _schedule_ahead(self, frame: int, beacon_cost: float) -> Cadence:
        """Begin any epoch that is due, and move the frontier."""
        config, attendance = self._config, self._attendance
        if frame >= self._plans_from:
            self._revise(frame, beacon_cost)
        first_frame = self.term.clock.first_frame
        if self._record is None or first_frame is None:
            return _SETUP
        if attendance.missing != self._calm[1]:
            self._calm = frame, attendance.missing
        cadence = Cadence.cheapest(
            config, beacon_cost, attendance.spare_beacons, frame - self._calm[0]
        )
        slots, frontier = config.frame_slots, self._record.frontier.frame
        wanted = max(frame, first_frame) + cadence.horizon
        change = first_frame + self._planner.next_change((frontier - first_frame) * slots) / slots
        until = int(min(wanted, self._quorum.held_until or frame, change))
        if frame < self._plans_from:  # so that the next epoch need not wait long
            until = min(until, frame + 2 * config.round_trip_frames)
        self._announce(self._record.extend(until, frame))
        # Where the frontier falls short, the next beacon comes that much sooner.
        frontier = self._record.frontier.frame
        period = max(cadence.period - max(wanted - frontier, 0), 1)
        lease = max(cadence.lease + max(first_frame - frame, 0), frontier - frame)
        return Cadence(period, frontier - frame, lease)

    def _announce(self, frames: Mapping[int, FrameSchedule]) -> None:
        for frame, schedule in frames.items():
            clock, shared = self.clock(frame), bool(schedule.epoch.shared_grants)
            for number, slot in enumerate(schedule.slots, clock.first_slot):
                senders = tuple(self._config.links[grant.link].tx for grant in slot.mode)
                span = clock.at(slot.window.start), clock.at(slot.window.end)
                self._resources.log(Scheduled(number, *span, senders, shared or len(senders) > 1))

    def _revise(self, frame: int, beacon_cost: float) -> None:
        old, clock = self._record.frontier if self._record else None, self.term.clock
        start = frame + tuning.SETUP_PERIOD_FRAMES if old is None else old.frame
        first_frame = start if clock.first_frame is None else clock.first_frame
        slot = (start - first_frame) * self._config.frame_slots
        epoch = self._planner.revise(old, start, slot, self._attendance.absent, beacon_cost)
        if epoch is None:
            return
        self._owes_snapshot = True
        if self._record is not None and old is not None:
            self._epoch_end = self._record.epoch_end(self._resources.channel.codec.digest(old))
            self._record.begin(epoch)
            return
        self.term = self.term._replace(clock=replace(clock, first_frame=first_frame))
        self._start_record(epoch)
        self._quorum = self._quorum.limited(first_frame)
        self._leases = {k: min(lease, first_frame - k) for k, lease in self._leases.items()}
        for link in self._planner.unheard():
            detail = "starting without it: its stations have not both been heard"
            self._resources.log(Note(-1, "warning", self._config.links[link].name, detail))

    def _start_record(self, start: m.Snapshot) -> None:
        config = self._config
        self._record = CommonRecord(
            self._schedule, start, config.frame_slots, longest_lag_slots(config)
        )

    def _beacon_cost(self, reference_dbm: float) -> float:
        """The energy of a plain beacon and its votes, over that of a frame's data."""
        if self._record is None:
            return 0.0
        config, resources, channel = self._config, self._resources, self._resources.channel
        absent = self._attendance.missing
        reaches_w = [
            to_watts(each.reach_dbm(reference_dbm))
            for each in resources.others
            if each.station not in absent
        ]
        energy = (
            max(reaches_w, default=0.0) * channel.burst_energy
            + sum(reaches_w) * channel.probe_energy
        )
        data_w = sum(self._planner.powers_w(self._record.frontier.plan))
        return energy / (data_w * config.channel_uses * config.frame_slots) if data_w else math.inf

    def _take_distress(self, clock: FrameClock, distress: set[m.Distress]) -> None:
        schedule = self._schedule.frames.get(clock.frame)
        if schedule is None or self._record is None:
            return
        for lane, slot in enumerate(schedule.slots):
            for grant in slot.mode:
                bit = m.Distress(lane, grant.link) in distress
                if bit and slot.heeded:
                    self._record.hear_distress(clock.frame, lane, grant.link)
                shared = grant in schedule.epoch.shared_grants
                if shared or len(slot.mode) == 1:
                    self._watches.observe(clock.first_slot + lane, grant.link, bit, shared)

    def _go_on(self, frame: int) -> None:
        """It has reason to go on: until its schedule has run out, and two round trips longer."""
        until = max(frame, self._record.frontier.frame) if self._record else frame + _SETUP.period
        self._gives_up_in = max(self._gives_up_in, until + 2 * self._config.round_trip_frames)
