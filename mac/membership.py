"""A station's place in the network: it searches for a beacon, follows one, or sends its own."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.channel import ControlChannel, Probe
from mac.control.neighbours import Neighbour
from mac.control_plane import ControlPlane
from mac.frame import FrameClock
from mac.frontend import Frontend, Program, capture_span, deadline
from mac.log import Log, Note, Scheduled
from mac.network.attendance import Attendance
from mac.network.cadence import Cadence
from mac.network.election import Election
from mac.network.planner import Planner, Submit
from mac.network.quorum import Lease
from mac.network.schedule import Schedule
from mac.network.sync import BeaconDetection, BeaconSync
from mac.network.timekeeper import Term, Timekeeper
from mac.protocol import messages as m
from policy.base import Policy

_SEARCH_SAMPLES = 8192
_PATIENCE_FRAMES = 60
_RECALL_DB = 24.0  # below its ceiling, where a founder that called in vain starts again
_CLAIMS_DB = (9.0, 15.0, 9.0, 21.0)
"""Above the last beacon's level, for successive claims, which must reach everyone in one beacon."""


@dataclass(frozen=True)
class Start:
    """What whoever starts a station knows of the others."""

    together: bool = True
    """All stations start now, so no network can be running already."""
    may_found: bool = True
    patience_s: float = 0.0
    """How long a founder waits for stations that are started elsewhere."""


class Membership:
    def __init__(
        self,
        config: NetworkConfig,
        me: int,
        start: Start,
        policy: Policy,
        submit: Submit,
        rng: np.random.Generator,
        frontend: Frontend,
        channel: ControlChannel,
        control: ControlPlane,
        neighbours: list[Neighbour],
        log: Log,
    ) -> None:
        self._config, self._me, self._start, self._rng = config, me, start, rng
        self._policy, self._submit, self._log = policy, submit, log
        self._frontend, self._channel, self._control = frontend, channel, control
        self._neighbours, self._others = neighbours, [x for x in neighbours if x.station != me]
        self.sync = BeaconSync(config, me, rng)
        self.schedule = Schedule(config, policy, channel.codec.digest)
        self.keeper: Timekeeper | None = None
        self.calls_in_vain = 0
        self._founds = start.may_found and me == 0  # any other needs a plan before it can lead
        self._clock: FrameClock | None = None  # of its own term
        self._lease = Lease()
        self._succeeds_in: int | None = None
        self._locked = self._lost = False
        self._searched_to = 0
        self._call_dbm = frontend.amplifier.floor_dbm  # the level of a beacon that reached everyone
        slowest, frame = Cadence.slowest(config), config.layout.samples
        if not start.together and len(config.stations) > 2:  # or nobody else could count on it
            self._lease = Lease((Cadence.claim_lease(config) * frame, slowest.lease * frame))
        if self._founds:
            listens = (
                config.layouts.setup.samples if start.together else (slowest.period + 2) * frame
            )
            self.sync.claim = FrameClock(
                config.layouts, 0, 2 * listens if start.together else listens
            )

    @property
    def slot(self) -> int:
        if self.sync.trusted is None:
            return -1
        coming = self.sync.trusted.clock.first_from(self._frontend.now + 1)
        return coming.of(coming.frame - 1).first_slot

    def context(self, frame: int) -> FrameContext:
        last = self.sync.last
        assert last is not None
        schedule = self.schedule.frames.get(frame) if self.sync.verified else None
        return FrameContext(last.clock.of(frame), last.beacon, schedule)

    def search(self) -> Program[FrameClock | None]:
        """Look through one stretch of samples. Returns the frame from which it has a part again."""
        claim, beacon = self.sync.claim, self._config.layout.beacon
        first = max(self._searched_to, self._frontend.now - beacon.length)
        last = first + _SEARCH_SAMPLES
        if claim is not None and (self.schedule.frontier is not None or self._founds):
            # It stops in time to overhear any votes before its claim.
            before = _last_votes(claim)
            stop = before.at(before.layout.probes.start - before.layout.slack) - beacon.length
            if first >= stop:
                return (yield from self._claim(claim))
            last = min(last, stop)
        self._searched_to = last
        seen = yield from self._channel.hear_beacon(first, last, [None], self._entertains)
        if seen is None:
            return None
        self._follow(seen)
        return seen.clock

    def open(self, frame: int) -> Program[bool]:
        """Begin a frame, with a beacon if it keeps time. False if it has to search instead."""
        if self._succeeds_in is not None and frame >= self._succeeds_in:
            self._succeed(self.context(frame).clock)
        if self.keeper is not None and self.keeper.retired:
            self.keeper = None
        if self.keeper is None:
            if not self.sync.coasts_into(frame):
                self._unlock("it hears no beacon")
            return self.sync.coasts_into(frame)
        if self.keeper.hopeless(frame):
            self.calls_in_vain += self.schedule.frontier is None
            self.keeper, self._locked = None, False
            return False
        yield from self._lead(self.keeper, frame)
        return True

    def hear_beacon(self, frame: int) -> Program[FrameClock | None]:
        """Listen where this frame's beacon would be. Returns its frame if that has moved."""
        context = self.context(frame)
        clock, reach = context.clock, context.clock.layout.beacon_reach
        due = (frame - context.beacon.frame) % context.beacon.period == 0
        carriers: list[float | None] = [clock.cfo, None] if due else [clock.cfo]
        span = clock.at(-reach), clock.at(reach)
        seen = yield from self._channel.hear_beacon(*span, carriers, self._entertains)
        if seen is None:
            if due and context.beacon.lease:
                self._neighbours[context.beacon.keeper].miss()
            return None
        self._follow(seen)
        moved = (
            seen.clock.frame != frame or abs(seen.clock.start - clock.start) > clock.layout.slack
        )
        return seen.clock if moved or seen.clock.running != clock.running else None

    def exchange_probes(self, context: FrameContext) -> Program[None]:
        if self.keeper is not None:
            probed = self.schedule.frames.get(context.frame - context.clock.layout.late_frames)
            yield from self._control.hear_probes(context, probed, self.keeper)
        elif context.beacon.keeper != self._me:
            asked = context.has_beacon and self.sync.verified
            votes = asked and self._lease.grant(context.beacon, context.clock)
            yield from self._control.send_probes(context, votes)

    def send_message(self, context: FrameContext) -> Program[None]:
        if self.keeper is None and context.beacon.keeper == self._me:
            return  # it has stood down, and its successor has not been heard yet
        challenge = self.sync.challenge(context.clock)
        requests: list[m.Item] = [challenge] if challenge else [m.Lost()] if self._lost else []
        yield from self._control.send_message(context, requests, self.keeper)

    def lose_count(self) -> FrameClock | None:
        """The radio's count jumped. Returns the frame from which it keeps time again, if it did."""
        now, trusted, led = self._frontend.now, self.sync.trusted, self.keeper is not None
        self._unlock("its radio lost samples")
        self._lease.renew(now)
        self.keeper = self._succeeds_in = None
        if self.sync.claim is not None:
            self.sync.put_off(
                self.sync.claim.first_from(now), trusted.beacon.lease if trusted else 0
            )
        if not led or trusted is None:
            return None
        # Stations that do not hear the new timing send on by the old one, as far as the frontier.
        clock = trusted.clock.first_from(now + trusted.clock.layout.delays.lead + _SEARCH_SAMPLES)
        clock = clock.of(max(clock.frame, trusted.beacon.frame + 1))
        ahead = trusted.beacon.frontier - trusted.beacon.frame
        hope = ahead + 6 * self._config.round_trip_frames
        self._take_over(clock, trusted.beacon, hope_frames=hope, quiet_frames=ahead)
        return clock

    def _entertains(self, seen: BeaconDetection) -> bool:
        return self.sync.entertains(seen, running=self.schedule.frontier is not None)

    def _follow(self, seen: BeaconDetection) -> None:
        beacon, trusted = seen.beacon, self.sync.trusted
        self.sync.follow(seen)
        self._searched_to = seen.clock.at(seen.clock.layout.slack)
        self._control.hear_beacon(beacon, seen.sinr)
        self._founds &= beacon.extension is None
        if m.Successor(self._me) in beacon.items:
            self._succeeds_in = beacon.frame + self._config.round_trip_frames
        if not self.sync.verified:
            self._unlock("the beacon has moved")
            return
        old = trusted.beacon if trusted else beacon
        if (old.session, old.keeper, old.term) != (beacon.session, beacon.keeper, beacon.term):
            self.schedule.revoke()
        if old.session != beacon.session:
            self.schedule.frontier = None
        self._note_level(beacon)
        self._lost = not self.schedule.follow(beacon) and beacon.go
        if not self._locked:
            self._locked = True
            self._note("lock", f"to {self._config.stations[beacon.keeper]}")

    def _lead(self, keeper: Timekeeper, frame: int) -> Program[None]:
        assert self._clock is not None
        if (sent := keeper.beacon(frame)) is None:
            return
        beacon, burst = sent
        clock = self._clock = replace(self._clock.of(frame), first_frame=keeper.first_frame)
        self.sync.lead(BeaconDetection(beacon, clock, math.inf))
        self._control.hear_beacon(beacon, math.inf)
        if beacon.go and not self._locked:
            self._note("timekeeper")
        self._locked, self._lost = beacon.go, False
        self._note_level(beacon)
        self._announce(keeper, clock)
        yield from self._channel.send(clock, [burst])

    def _announce(self, keeper: Timekeeper, clock: FrameClock) -> None:
        links = self._config.links
        for frame, schedule in keeper.take_scheduled().items():
            then, shared = clock.of(frame), bool(schedule.epoch.shared_grants)
            for number, slot in enumerate(schedule.slots, then.first_slot):
                senders = tuple(links[grant.link].tx for grant in slot.mode)
                span = then.at(slot.window.start), then.at(slot.window.end)
                self._log(Scheduled(number, *span, senders, shared or len(senders) > 1))

    def _claim(self, claim: FrameClock) -> Program[FrameClock | None]:
        """Start to keep time, unless others are still answering a beacon that is unheard here."""
        last = self.sync.trusted.beacon if self.sync.trusted and self.schedule.frontier else None
        answered: list[Probe] = []
        if last is not None and last.keeper != self._me:
            before = FrameContext(_last_votes(claim), last)
            windows = range(before.clock.layout.slots, before.clock.layout.probes.count)
            answered = yield from self._channel.hear_probes(before, map(Probe, windows))
        late = self._frontend.now > deadline(claim, claim.layout.beacon)
        if answered or late or not self._lease.allows(self._me, claim.at(0), go=last is None):
            # Sooner than after a beacon, as the last one is already frames old.
            now = claim.first_from(self._frontend.now)
            self.sync.put_off(now.of(now.frame - 2))
            return None
        clock = replace(claim, cfo=0.0, stretch=1.0)
        if last is None:
            amplifier = self._frontend.amplifier
            again_dbm = max(amplifier.ceiling_dbm - _RECALL_DB, amplifier.floor_dbm)
            self._found(clock, again_dbm if self.calls_in_vain else amplifier.floor_dbm, True)
        else:
            self._take_over(clock, last, hope_frames=self._config.round_trip_frames)
        return clock

    def _found(self, clock: FrameClock, search_dbm: float, roll_call: bool) -> Timekeeper:
        config = self._config
        setup_frame_s = config.layouts.setup.samples / config.sample_rate_hz
        patience = max(_PATIENCE_FRAMES, math.ceil(self._start.patience_s / setup_frame_s))
        session, number = int(self._rng.integers(2**32)), int(self._rng.integers(256))
        term = Term(session, number, replace(clock, first_frame=None), 1, patience_frames=patience)
        election = Election(self._others) if roll_call and config.elects else None
        return self._keep_time(term, search_dbm, roll_call, election)

    def _succeed(self, clock: FrameClock) -> None:
        """Carry on the founder's frames, in a session of its own that no recording can name."""
        self._succeeds_in = None
        search_dbm = max(each.reach_dbm(-math.inf) for each in self._others)
        keeper = self._found(clock, search_dbm, roll_call=False)
        for station, challenge in self._control.overheard.items():
            keeper.answer(station, challenge)
        self._founds = True

    def _take_over(
        self, clock: FrameClock, last: m.Beacon, hope_frames: int, quiet_frames: int = 0
    ) -> None:
        number = (last.term + 1) % 256
        term = Term(last.session, number, clock, hope_frames, quiet_frames, _PATIENCE_FRAMES)
        search_dbm = self._call_dbm + _CLAIMS_DB[number % len(_CLAIMS_DB)]
        keeper = self._keep_time(term, search_dbm, roll_call=False, election=None)
        if last.keeper != self._me:
            keeper.attendance.presume_dead(last.keeper)

    def _keep_time(
        self, term: Term, search_dbm: float, roll_call: bool, election: Election | None
    ) -> Timekeeper:
        config, channel, neighbours = self._config, self._channel, self._neighbours
        self.schedule.revoke()
        attendance = Attendance(
            self._others, search_dbm, self._frontend.amplifier.ceiling_dbm, roll_call
        )
        planner = Planner(config, self._policy, channel.codec, neighbours, self._submit, self._log)
        self._clock, self.keeper = (
            term.clock,
            Timekeeper(
                config,
                self._me,
                term,
                attendance,
                election,
                channel,
                neighbours,
                self.schedule,
                planner,
                self._log,
            ),
        )
        return self.keeper

    def _note_level(self, beacon: m.Beacon) -> None:
        """Claims and shouts are left out, or each would be louder than the last."""
        shouts = any(isinstance(item, m.Missing) for item in beacon.items)
        if not shouts and (beacon.go or beacon.extension is None):
            self._call_dbm = beacon.level_dbm

    def _unlock(self, why: str) -> None:
        self.schedule.revoke()
        if self._locked:
            self._locked = False
            self._note("unlock", why)

    def _note(self, kind: str, detail: str = "") -> None:
        self._log(Note(self.slot, kind, self._config.stations[self._me], detail))


def _last_votes(claim: FrameClock) -> FrameClock:
    """The last frame whose probes can be heard before a claim has to be handed to the radio."""
    before = claim.of(claim.frame - 1)
    in_time = capture_span(before, before.layout.probes.span)[1] <= deadline(
        claim, claim.layout.beacon
    )
    return before if in_time else claim.of(claim.frame - 2)
