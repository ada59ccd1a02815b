"""A station's place in the network: it searches for a beacon, follows one, or sends its own."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mac.context import FrameContext
from mac.control.channel import BeaconDetection, Probe
from mac.control_plane import ControlPlane
from mac.frame import FrameClock
from mac.frontend import Program, capture_span, deadline
from mac.log import Note
from mac.network.cadence import Cadence
from mac.network.planner import Planner, Submit
from mac.network.quorum import Lease
from mac.network.schedule import Schedule
from mac.network.succession import Succession
from mac.network.sync import CLAIM_FRAMES, BeaconSync
from mac.network.timekeeper import Timekeeper
from mac.protocol import messages as m
from mac.resources import Resources
from policy.base import Policy

_SEARCH_SAMPLES = 8192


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
        resources: Resources,
        control: ControlPlane,
        start: Start,
        policy: Policy,
        submit: Submit,
        rng: np.random.Generator,
    ) -> None:
        config, me = self._config, self._me = resources.config, resources.me
        self._frontend, self._channel, self._log = (
            resources.frontend,
            resources.channel,
            resources.log,
        )
        self._neighbours, self._control, self._start = resources.neighbours, control, start
        self.sync = BeaconSync(config, me, rng)
        self.schedule = Schedule(config, policy, resources.channel.codec.digest)
        planner = partial(Planner, resources, policy, submit)
        self._succession = Succession(resources, self.schedule, planner, rng, start.patience_s)
        self.keeper: Timekeeper | None = None
        self.calls_in_vain = 0
        self._founds = start.may_found and me == 0  # any other needs a plan before it can lead
        self._lease = Lease()
        if not start.together and len(config.stations) > 2:  # or nobody else could count on it
            short, long = Cadence.claim_lease(config), Cadence.slowest(config).lease
            self._lease = Lease((short * config.layout.samples, long * config.layout.samples))
        self._succeeds_in: int | None = None
        self._locked = self._lost = self._doubts_clock = False
        self._searched_to = 0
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
        sure = self.sync.verified and not self._doubts_clock
        schedule = self.schedule.frames.get(frame) if sure else None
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
            self._succeeds_in, self._founds = None, True
            self.keeper = self._succession.succeed(
                self.context(frame).clock, self._control.overheard
            )
        if self.keeper is not None and self.keeper.retired:
            self.keeper = None
        if self.keeper is None:
            if not self.sync.coasts_into(frame):
                self._unlock("it hears no beacon")
            return self.sync.coasts_into(frame)
        if self.keeper.hopeless(frame):
            self.keeper, self._locked = None, False
            if self.schedule.frontier is None:
                self.calls_in_vain += 1
                self._listen_before_founding()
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
                keeper = self._neighbours[context.beacon.keeper]
                keeper.miss()
                # Where the radio can hide a step of its clock, only a fade excuses a lost beacon.
                self._doubts_clock = bool(clock.layout.delays.min_guard) and keeper.theirs.still
            return None
        self._follow(seen)
        same_frame = (seen.clock.frame, seen.clock.running) == (frame, clock.running)
        on_time = abs(seen.clock.start - clock.start) <= clock.layout.slack
        return None if same_frame and on_time else seen.clock

    def exchange_probes(self, context: FrameContext) -> Program[None]:
        if self.keeper is not None:
            probed = self.schedule.frames.get(context.frame - context.clock.layout.late_frames)
            yield from self._control.hear_probes(context, probed, self.keeper)
        elif context.beacon.keeper != self._me:
            # A claim's lease is short, so a recording of one can do little harm.
            claim = context.clock.running and not context.beacon.go
            asked = context.has_beacon and (self.sync.verified or claim)
            votes = asked and self._lease.grant(context.beacon, context.clock)
            yield from self._control.send_probes(context, votes)

    def send_message(self, context: FrameContext) -> Program[None]:
        if self.keeper is None and context.beacon.keeper == self._me:
            return  # it has stood down, and its successor has not been heard yet
        challenge = self.sync.challenge(context.clock)
        # Where beacons are seldom, to wait for the next would cost a whole period of slots.
        runs_out = 0 < context.beacon.frontier - context.frame <= context.beacon.period // 2
        lost = self._lost or runs_out
        requests: list[m.Item] = [challenge] if challenge else [m.Lost()] if lost else []
        yield from self._control.send_message(context, requests, self.keeper)

    def lose_count(self) -> FrameClock | None:
        """The radio's count jumped. Returns the frame from which it keeps time again, if it did."""
        now, trusted, keeper = self._frontend.now, self.sync.trusted, self.keeper
        self._unlock("its radio lost samples")
        self._lease.renew(now)
        self.keeper = self._succeeds_in = None
        if self.sync.claim is not None:
            lease = trusted.beacon.lease if trusted else 0
            self.sync.put_off(self.sync.claim.first_from(now), lease)
        if keeper is None or trusted is None:
            return None
        last = trusted.beacon
        clock = trusted.clock.first_from(now + trusted.clock.layout.delays.lead + _SEARCH_SAMPLES)
        clock = clock.of(max(clock.frame, last.frame + 1))
        self.keeper = self._succession.retime(clock, last, keeper.committed_frames(last.frame))
        return clock

    def _entertains(self, seen: BeaconDetection) -> bool:
        return self.sync.entertains(seen, running=self.schedule.frontier is not None)

    def _follow(self, seen: BeaconDetection) -> None:
        beacon, trusted = seen.beacon, self.sync.trusted
        self.sync.follow(seen)
        self._doubts_clock = False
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
        self._succession.note_level(beacon)
        self._lost = not self.schedule.follow(beacon) and beacon.go
        if not self._locked:
            self._locked = True
            self._note("lock", f"to {self._config.stations[beacon.keeper]}")

    def _lead(self, keeper: Timekeeper, frame: int) -> Program[None]:
        if (sent := keeper.beacon(frame)) is None:
            return
        (beacon, burst), clock = sent, keeper.clock(frame)
        self.sync.lead(BeaconDetection(beacon, clock, math.inf))
        self._control.hear_beacon(beacon, math.inf)
        self._succession.note_level(beacon)
        if beacon.go and not self._locked:
            self._note("timekeeper")
        self._locked, self._lost, self._doubts_clock = beacon.go, False, False
        yield from self._channel.send(clock, [burst])

    def _claim(self, claim: FrameClock) -> Program[FrameClock | None]:
        """Start to keep time, unless others are still answering a beacon that is unheard here."""
        last = self.sync.trusted.beacon if self.sync.trusted and self.schedule.frontier else None
        answered: list[Probe] = []
        if last is not None and last.keeper != self._me:
            before = FrameContext(_last_votes(claim), last)
            windows = range(before.clock.layout.slots, before.clock.layout.probes.count)
            answered = yield from self._channel.hear_probes(before, map(Probe, windows))
        late = self._frontend.now > deadline(claim, claim.layout.beacon)
        if answered or late or not self._lease.allows(self._me, claim.at(0)):
            # Sooner than after a beacon, as the last one is already frames old.
            now = claim.first_from(self._frontend.now)
            self.sync.put_off(now.of(now.frame - 2))
            return None
        clock = replace(claim, cfo=0.0, stretch=1.0)
        if last is None:
            self.keeper = self._succession.found(clock, again=self.calls_in_vain > 0)
        else:
            self.keeper = self._succession.take_over(clock, last)
        return clock

    def _listen_before_founding(self) -> None:
        """Long enough to hear a network that is running, or its stations' claims."""
        config, listens = self._config, 2 * self._config.layouts.setup.samples
        if not self._start.together:
            frames = max(Cadence.slowest(config).period, CLAIM_FRAMES + len(config.stations))
            listens += frames * config.layout.samples
        self.sync.claim = FrameClock(config.layouts, 0, self._frontend.now + listens)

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
