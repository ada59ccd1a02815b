"""A station's place in the network: what it does in each of its roles, and what ends each."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from mac import tuning
from mac.context import FrameContext
from mac.control.channel import BeaconDetection
from mac.control.plane import ControlPlane
from mac.frame import FrameClock
from mac.frontend import Program, capture_span, deadline
from mac.log import Note
from mac.network.cadence import Cadence
from mac.network.election import Candidate
from mac.network.founder import Founder
from mac.network.leader import Draft, Leader, Resources
from mac.network.planner import Planner, Submit
from mac.network.quorum import Lease
from mac.network.roles import TRANSITIONS, Event, Role
from mac.network.search import tuning_hz
from mac.network.succession import Succession
from mac.network.sync import BeaconSync
from mac.network.timekeeper import Timekeeper
from mac.protocol import messages as m
from mac.scheduling.replicated import Schedule
from policy.base import Policy

_SEARCH_SAMPLES = 8192  # in one capture
_UNLOCKED_BY = {
    Event.HEARS_UNVERIFIED_BEACON: "the beacon has moved",
    Event.BEACONS_STOP: "it hears no beacon",
    Event.LOSES_SAMPLES: "its radio lost samples",
}


@dataclass(frozen=True)
class Start:
    """What whoever starts a station knows of the others, and of its radio."""

    together: bool = True
    """All stations start now, so no network can be running already."""
    may_found: bool = True
    patience_s: float = 0.0
    """How long a founder waits for stations that are started elsewhere."""
    tunable: bool = False


class Membership:
    """The one writer of a station's role, its lease and its trust in beacons."""

    def __init__(
        self,
        resources: Resources,
        control: ControlPlane,
        start: Start,
        policy: Policy,
        submit: Submit,
        rng: np.random.Generator,
    ) -> None:
        config, me = self._config, self._me = resources.config, resources.me
        self._resources, self._frontend = resources, resources.frontend
        self._channel, self._control, self._start = resources.channel, control, start
        self.role = Role.SEARCHING
        self.sync = BeaconSync(config, me, rng)
        self.schedule = Schedule(config, policy, resources.channel.codec.digest)
        self.calls_in_vain = 0
        planner = partial(Planner, resources, policy, submit)
        self._succession = Succession(resources, self.schedule, planner, rng, start.patience_s)
        self._candidate = Candidate(resources.others, self._frontend.amplifier.ceiling_dbm)
        self._leader: Leader | None = None
        self._lease = Lease()
        if not start.together and len(config.stations) > 2:  # or nobody else could count on it
            short, long = Cadence.claim_lease(config), Cadence.slowest(config).lease
            self._lease = Lease(
                forgotten=(short * config.layout.samples, long * config.layout.samples)
            )
        self._founds = start.may_found and me == 0  # until it hears of a running network
        self._off_schedule = False  # the last beacon's digest did not match its own state
        self._searched_to = self._hailed_in = 0
        if self._founds:
            self._listen_before_founding()

    @property
    def slot(self) -> int:
        if self.sync.trusted is None:
            return -1
        coming = self.sync.trusted.clock.first_from(self._frontend.now + 1)
        return coming.of(coming.frame - 1).first_slot

    def context(self, frame: int) -> FrameContext:
        last = self.sync.last
        assert last is not None
        sure = self.role not in (Role.SEARCHING, Role.JOINING, Role.DOUBTING)
        schedule = self.schedule.frames.get(frame) if sure else None
        return FrameContext(last.clock.of(frame), last.beacon, schedule)

    def search(self) -> Program[FrameClock | None]:
        """Look through one stretch of samples. Returns the frame from which it has a part again."""
        claim, beacon, frontend = self.sync.claim, self._config.layout.beacon, self._frontend
        scans = self._start.tunable and self.sync.trusted is None
        if scans and (wanted_hz := tuning_hz(self._config, frontend.now)) != frontend.tuning_hz:
            yield from frontend.retune(wanted_hz)
            self._searched_to = frontend.now
        first = max(self._searched_to, frontend.now - beacon.length)
        last = first + _SEARCH_SAMPLES
        if claim is not None and (self.schedule.frontier is not None or self._founds):
            # It stops in time to overhear any votes before its claim.
            before = _last_votes(claim)
            stop = before.at(before.layout.probes.start - before.layout.slack) - beacon.length
            if first >= stop:
                return (yield from self._claim(claim))
            last = min(last, stop)
        yield from self._hail(last + beacon.length)
        self._searched_to = last
        seen = yield from self._channel.hear_beacon(first, last, [None], self._worth_following)
        if seen is None:
            return None
        self._follow(seen)
        return seen.clock

    def open(self, frame: int) -> Program[bool]:
        """Begin a frame, with a beacon if it leads. False if it has to search instead."""
        if not self.role.leads:
            self._succeed(frame)
        while self._leader is not None and (step := self._leader.step(frame)) is not None:
            if isinstance(step, Draft):
                yield from self._send_beacon(self._leader, frame, step)
                break
            self._end_role(self._leader, frame, step)
        if Event.BEACONS_STOP in TRANSITIONS[self.role] and not self.sync.coasts_into(frame):
            self._fire(Event.BEACONS_STOP)
        return self.role is not Role.SEARCHING

    def hear_beacon(self, frame: int) -> Program[FrameClock | None]:
        """Listen where this frame's beacon would be. Returns its frame if that has moved."""
        context = self.context(frame)
        clock, reach, last = context.clock, context.clock.layout.beacon_reach, context.beacon
        due = (frame - last.frame) % last.period == 0
        carriers: list[float | None] = [clock.cfo, None] if due else [clock.cfo]
        span = clock.at(-reach), clock.at(reach)
        seen = yield from self._channel.hear_beacon(*span, carriers, self._worth_following)
        if seen is None:
            if due and last.lease and last.keeper != self._me:
                self._miss(last)
            return None
        self._follow(seen)
        same_frame = (seen.clock.frame, seen.clock.running) == (frame, clock.running)
        on_time = abs(seen.clock.start - clock.start) <= clock.layout.slack
        return None if same_frame and on_time else seen.clock

    def exchange_probes(self, context: FrameContext) -> Program[None]:
        if self._leader is not None:
            probed = self.schedule.frames.get(context.frame - context.clock.layout.late_frames)
            called = context.frame in self.sync.led_in
            probes = yield from self._control.hear_probes(context, probed, called)
            self._leader.hear_probes(context, probes)
        elif context.beacon.keeper != self._me:
            yield from self._control.send_probes(context, self._answer(context))

    def send_message(self, context: FrameContext) -> Program[None]:
        standing: list[m.Item] = []
        if self._leader is not None:
            self._leader.hear_message(self._me, context.frame, [*self._control.reports(context)])
        elif context.beacon.keeper != self._me:  # or its successor has not been heard yet
            standing = self._for_timekeeper(context)
        hail: list[m.Item] = (
            [m.Hail(), *[m.Lost()] * self._off_schedule] if self._runs_out(context) else []
        )
        yield from self._control.send_message(context, standing, hail)

    def hear_message(self, context: FrameContext, station: int) -> Program[None]:
        items = yield from self._control.hear_message(context, station)
        if self._leader is not None and items:
            self._leader.hear_message(station, context.frame, items)

    def lose_samples(self) -> FrameClock | None:
        """The radio's count jumped. Returns the frame from which it leads again, if it did."""
        now, trusted, leader = self._frontend.now, self.sync.trusted, self._leader
        self._lease = self._lease.renewed(now)
        self.sync.lose_count(now)
        self._fire(Event.LOSES_SAMPLES)
        if leader is None:
            return None
        clock = leader.term.clock.first_from(now + self._config.delays.lead + _SEARCH_SAMPLES)
        clock = clock.of(max(clock.frame, trusted.beacon.frame + 1 if trusted else 0))
        if isinstance(leader, Founder):
            self._leader = self._succession.call_again(clock, leader)
        elif isinstance(leader, Timekeeper) and trusted is not None:
            last = trusted.beacon
            self._leader = self._succession.retime(clock, last, leader.committed_frames(last.frame))
        return clock

    def _fire(self, event: Event, leader: Leader | None = None) -> None:
        """Pass to the role that the table gives. `leader` is what acts in it, if that is new."""
        old, self.role = self.role, TRANSITIONS[self.role][event]
        self._leader = (leader or self._leader) if self.role.leads else None
        if not self.role.locked and event is not Event.RUNS_OUT:
            self.schedule.revoke()
        if self.role is Role.KEEPING and old is not Role.KEEPING:
            self._note("timekeeper")
        elif self.role.locked and not (old.locked or old.leads) and self.sync.last:
            self._note("lock", f"to {self._config.stations[self.sync.last.beacon.keeper]}")
        elif old.locked and not self.role.locked and event in _UNLOCKED_BY:
            self._note("unlock", _UNLOCKED_BY[event])

    def _worth_following(self, seen: BeaconDetection) -> bool:
        return self.sync.worth_following(seen, running=self.schedule.frontier is not None)

    def _follow(self, seen: BeaconDetection) -> None:
        beacon, old = seen.beacon, self.sync.trusted.beacon if self.sync.trusted else seen.beacon
        self.sync.follow(seen)
        self._searched_to = seen.clock.at(seen.clock.layout.slack)
        self._control.hear_beacon(beacon, seen.sinr)
        self._founds &= beacon.extension is None
        if self._founds:  # whoever calls next may be out of earshot for a while
            self.sync.put_off(seen.clock, tuning.SETUP_PATIENCE_FRAMES)
        if not self.sync.verified:
            self._fire(Event.HEARS_UNVERIFIED_BEACON)
            return
        handed_on = m.Predecessor(old.keeper, old.term) in beacon.items
        if old.session != beacon.session:
            self.schedule.forget()
        elif (old.keeper, old.term) != (beacon.keeper, beacon.term) and not handed_on:
            self.schedule.revoke()
        self._succession.note_beacon(beacon, self._control.beacon_reference_dbm(beacon))
        self._off_schedule = not self.schedule.follow(beacon) and beacon.go
        self._fire(Event.HEARS_VERIFIED_BEACON)

    def _miss(self, last: m.Beacon) -> None:
        """Where the radio can hide a step of its clock, only a fade excuses a lost beacon."""
        path = self._resources.neighbours[last.keeper].theirs.at(self._resources.now_s)
        self._control.miss_beacon(last)
        unexplained = path.fading_db < tuning.FADING_DB[0]
        if self.role is Role.FOLLOWING and self._config.delays.min_guard and unexplained:
            self._fire(Event.MISSES_BEACON)

    def _answer(self, context: FrameContext) -> m.Presence | None:
        """To this frame's beacon: a vote where it may, and else only that it is there."""
        beacon, clock, verified = context.beacon, context.clock, self.sync.verified
        roll_call = beacon.item(m.RollCall)
        if not context.has_beacon or not (
            beacon.lease or (roll_call and self._me in roll_call.stations)
        ):
            return None
        # A claim's lease is short, so a recording of one can do little harm.
        believed = verified or (clock.running and not beacon.go)
        if vote := bool(
            beacon.lease and believed and self._lease.allows(beacon, clock.at(0), verified)
        ):
            self._grant(beacon, clock)
        return m.Presence(self._me, vote)

    def _grant(self, beacon: m.Beacon, clock: FrameClock) -> None:
        """The lease ends with its last frame's data slots, safely before the next one's beacon."""
        last = clock.of(beacon.frame + beacon.lease - 1)
        self._lease = self._lease.granted(beacon, clock.at(0), last.at(last.layout.probes.start))

    def _for_timekeeper(self, context: FrameContext) -> list[m.Item]:
        """All that it should know now, if it is likely to hear."""
        beacon, control, frame = context.beacon, self._control, context.frame
        ended = 0 <= frame + 1 - control.soundings.surveyed.stop <= tuning.MOST_PERIOD_FRAMES
        survey = control.soundings.survey if ended else None
        self._candidate.review(
            frame, control.now_s, survey, control.missing if self._config.elects else ()
        )
        items: list[m.Item] = [self._candidate.candidacy] if self._candidate.candidacy else []
        if not beacon.lease:
            return items if beacon.item(m.Survey) else []
        items = items if context.clock.running else []
        if not context.in_touch:
            return []
        challenge = self.sync.take_challenge(context.clock)
        request: list[m.Item] = (
            [challenge] if challenge else [m.Lost()] if self._off_schedule else []
        )
        return [*request, *items, *control.reports(context)]

    def _runs_out(self, context: FrameContext) -> bool:
        """Whether a beacon that it needs has not come, and waiting on would cost slots."""
        beacon, own, late = context.beacon, self.schedule.frontier, self._config.layout.late_frames
        if self.role is not Role.FOLLOWING or beacon.keeper == self._me or not beacon.go:
            return False
        asked_in_vain = self._off_schedule and context.frame > beacon.frame + late
        soon = own is None or own.frame - context.frame <= beacon.period // 2 + late
        return beacon.period > 1 + late and soon and (asked_in_vain or not context.in_touch)

    def _hail(self, before: int) -> Program[None]:
        """Speak in its minislot, if that has to be handed over before this sample."""
        trusted, config = self.sync.trusted, self._config
        if (
            trusted is None
            or not (self.sync.keeps_frames and trusted.clock.running)
            or config.delays.turnaround
        ):
            return
        window = config.layout.minislots[self._me]
        clock = trusted.clock.first_from(self._frontend.now + config.delays.lead - window.start)
        if clock.frame > self._hailed_in and deadline(clock, window) <= before:
            self._hailed_in = clock.frame
            yield from self._control.hail(FrameContext(clock, trusted.beacon))

    def _succeed(self, frame: int) -> None:
        """Take up the role, if the last beacon named this station and its time has come."""
        assert self.sync.last is not None
        last = self.sync.last.beacon
        named = last.item(m.Successor)
        if named is None or named.station != self._me or frame != named.frame:
            return
        clock, exits = self.context(frame).clock, TRANSITIONS[self.role]
        if last.extension is None and Event.CALLS_ROLL in exits:
            self._fire(Event.CALLS_ROLL, self._succession.carry_on_call(clock, last.item(m.Relay)))
        elif last.go and not self._off_schedule and Event.INHERITS in exits:
            self._fire(Event.INHERITS, self._succession.inherit(clock, last))

    def _end_role(self, leader: Leader, frame: int, event: Event) -> None:
        own = self.sync.trusted
        if event is Event.COMPLETES_ROLL and isinstance(leader, Founder):
            self._fire(event, self._succession.open_network(frame, leader))
            return
        self._fire(event)
        if event is Event.HANDS_OVER and own is not None and own.beacon.lease:
            self._grant(own.beacon, own.clock)  # its quorum counted on this station itself
            self._candidate.stand_down(frame)
        elif event is Event.HANDS_OVER:
            self.sync.put_off(leader.clock(frame), tuning.SETUP_PATIENCE_FRAMES)
        elif self.schedule.frontier is None:
            self.calls_in_vain += 1
            self._listen_before_founding()

    def _send_beacon(self, leader: Leader, frame: int, draft: Draft) -> Program[None]:
        term, clock = leader.term, leader.clock(frame)
        contents = draft.period, draft.lease, draft.extension, tuple(draft.items)
        beacon = m.Beacon(term.session, frame, self._me, term.number, 0.0, *contents)
        beacon, burst = self._channel.beacon(beacon, draft.reference_dbm)
        self.sync.lead(BeaconDetection(beacon, clock, math.inf))
        self._control.hear_beacon(beacon, math.inf)
        self._succession.note_beacon(beacon, self._control.beacon_reference_dbm(beacon))
        self._off_schedule = False
        if self.role is not Role.FOUNDING and not beacon.item(m.Successor):
            self._fire(Event.SCHEDULES if beacon.go else Event.RUNS_OUT)
        yield from self._channel.send(clock, [burst])

    def _claim(self, clock: FrameClock) -> Program[FrameClock | None]:
        """Start to lead, unless others are still answering a beacon that is unheard here."""
        last = self.sync.trusted.beacon if self.sync.trusted and self.schedule.frontier else None
        answered: list[m.Probe] = []
        if last is not None and last.keeper != self._me:
            votes = ([m.Presence(each.station, vote=True)] for each in self._resources.others)
            answered = yield from self._channel.hear_probes(
                FrameContext(_last_votes(clock), last), votes
            )
        late = self._frontend.now > deadline(clock, clock.layout.beacon)
        bound_frames = clock.first_from(self._lease.binds_until()).frame - clock.frame
        if answered or late or (last is None and bound_frames > 0):
            # Sooner than after a beacon, as the last one is already frames old.
            now = clock.first_from(self._frontend.now)
            self.sync.put_off(now.of(now.frame - 2))
            return None
        if last is not None:
            self._fire(Event.CLAIMS, self._succession.claim(clock, last, max(bound_frames, 0)))
            return clock
        yield from self._frontend.retune(0.0)
        clock = FrameClock(clock.layouts, clock.frame, clock.start)
        self._fire(Event.CALLS_ROLL, self._succession.found(clock, again=self.calls_in_vain > 0))
        return clock

    def _listen_before_founding(self) -> None:
        """Long enough to hear a network that is running, or its stations' claims."""
        config, listens = self._config, 2 * self._config.layouts.setup.samples
        if not self._start.together:
            frames = max(Cadence.slowest(config).period, tuning.CLAIM_FRAMES + len(config.stations))
            listens += frames * config.layout.samples
        self.sync.found_at(FrameClock(config.layouts, 0, self._frontend.now + listens))

    def _note(self, kind: str, detail: str = "") -> None:
        self._resources.log(Note(self.slot, kind, self._config.stations[self._me], detail))


def _last_votes(claim: FrameClock) -> FrameClock:
    """The last frame whose probes can be heard before a claim has to be handed to the radio."""
    before = claim.of(claim.frame - 1)
    heard_by = capture_span(before, before.layout.probes.span)[1]
    return before if heard_by <= deadline(claim, claim.layout.beacon) else claim.of(claim.frame - 2)
