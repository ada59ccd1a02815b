"""One radio and the roles that it plays, frame after frame.

A station learns of the others only from samples. See `mac.frontend` for how it is driven.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mac.arq import Inbox, Outbox
from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.channel import MARGIN_DB, ControlChannel
from mac.control.neighbours import Neighbour
from mac.control.plane import ControlPlane
from mac.frame import FrameClock
from mac.frontend import Amplifier, DiscontinuityError, Frontend, Program
from mac.link.noise import NoiseFloor, NoiseShape
from mac.link.plane import DataPlane
from mac.link.receiver import LinkReceiver
from mac.link.sender import LinkSender
from mac.log import Note, Progress, Record
from mac.network.schedule import Schedule
from mac.network.sync import COAST_FRAMES, BeaconDetection, Lock
from mac.network.timekeeper import Timekeeper
from mac.protocol.keys import Key, LinkCode
from mac.protocol.messages import Beacon, Snapshot

_SEARCH_SAMPLES = 8192
_FARTHER_DB = 3.0  # a successor may be worse placed than the timekeeper that it follows


@dataclass(frozen=True)
class Setup:
    """What one station has that the others do not."""

    index: int
    amplifier: Amplifier
    key: Key
    link_keys: Mapping[int, Key]
    """Of the links that have an end here, as are the next two."""
    outboxes: Mapping[int, Outbox]
    inboxes: Mapping[int, Inbox]
    run_slots: int
    rng: np.random.Generator = field(repr=False)
    noise: NoiseShape | None = None
    """From a calibration."""
    may_found: bool = True
    """False for a station that knows that it is joining a running network."""
    patience_frames: int = 30
    """How long a founder waits for every link, before it starts with those that it has."""
    whisper_db: float = 54.0
    """How far below its ceiling a founder starts to call."""


class Station:
    def __init__(self, terms: NetworkConfig, setup: Setup) -> None:
        self.terms, self.name = terms, terms.stations[setup.index]
        self.records: list[Record] = []
        """For the driver to take away."""
        self._setup, self._me = setup, setup.index
        self._frontend = Frontend(setup.amplifier)
        self._channel = ControlChannel(terms, setup.key, self._frontend)
        self._neighbours = [Neighbour(index) for index in range(len(terms.stations))]
        self.data = self._link_ends()
        self._control = ControlPlane(terms, self._me, self._channel, self._neighbours, self.data)
        self._founds = setup.may_found and self._me == 0
        """Any other station needs a plan before it can keep time."""
        self._lock = Lock(terms, self._me, setup.rng, self._founds)
        self._keeper: Timekeeper | None = None
        self._schedule: Schedule | None = None
        """The latest that was vouched for. It may be frames old."""
        self._call_dbm = setup.amplifier.ceiling_dbm - setup.whisper_db
        self._searched_to = 0
        self._locked = False

    @property
    def slot(self) -> int:
        """The first data slot of the current frame by this station's clock, or -1."""
        if self._schedule is None or self._lock.last is None:
            return -1
        frame = self._lock.last.clock.first_from(self._frontend.now + 1).frame - 1
        return max(self._schedule.plan.first_slot(frame, self.terms.frame_slots), 0)

    @property
    def heard_forgeries(self) -> bool:
        """Whether beacons came with the right key but other terms."""
        return self._channel.forged_beacons > 0

    def run(self) -> Program[None]:
        """Take part until the run's last slot is over."""
        while not self._is_over():
            try:
                yield from (self._lead(self._keeper) if self._keeper else self._follow())
            except DiscontinuityError:
                self._slip()
        self._log_progress(None)

    def _is_over(self) -> bool:
        if self._schedule is None or self._lock.last is None:
            return False
        coming = self._lock.last.clock.first_from(self._frontend.now - self.terms.layout.slack)
        first_slot = self._schedule.plan.first_slot(coming.frame, self.terms.frame_slots)
        return first_slot >= self._setup.run_slots

    def _lead(self, keeper: Timekeeper) -> Program[None]:
        clock, ceiling_dbm = keeper.clock, self._setup.amplifier.ceiling_dbm
        beacon = keeper.beacon(self._control.beacon_greetings(clock.frame))
        need_dbm = keeper.need_dbm(self._neighbours, ceiling_dbm)
        beacon, burst = self._channel.beacon(beacon, need_dbm)
        sent = BeaconDetection(beacon, clock, sinr=1.0)
        if beacon.go and not self._locked:
            self._note("timekeeper")
        self._locked = beacon.go
        self._lock.lead(sent)
        turn = self._obey(sent)
        yield from self._channel.send(clock, [burst])
        yield from self._play(turn)
        keeper.next_frame(self._frontend.now)
        if keeper.hopeless:
            self._keeper, self._call_dbm = None, min(keeper.search_dbm, ceiling_dbm)

    def _follow(self) -> Program[None]:
        last, slack = self._lock.last, self.terms.layout.slack
        if last is None or not self._lock.tracking:
            yield from self._search()
            return
        due = last.clock.first_from(max(self._frontend.now - slack, last.clock.at(0) + 2 * slack))
        seen = yield from self._channel.hear_beacon(
            due.at(-slack), due.at(slack), due.cfo, self._entertains
        )
        if seen is not None:
            yield from self._answer(seen)
        elif due.frame - last.clock.frame <= COAST_FRAMES:
            yield from self._play(self._turn(due, last.beacon))
        else:
            self._unlock("it hears no beacon")

    def _search(self) -> Program[None]:
        """Look through one stretch of samples, or claim the beacon if it is time to."""
        layout, claim = self.terms.layout, self._lock.claim
        first = max(self._searched_to, self._frontend.now - layout.beacon.length)
        last = first + _SEARCH_SAMPLES
        if claim is not None and (self._schedule is not None or self._founds):
            # It stops in time to overhear the probes of the frame before its claim.
            stop = claim.after(-1).at(layout.probes.start - layout.slack) - layout.beacon.length
            if first >= stop:
                yield from self._claim(claim)
                return
            last = min(last, stop)
        self._searched_to = last
        seen = yield from self._channel.hear_beacon(first, last, None, self._entertains)
        if seen is not None:
            self._searched_to = seen.clock.at(layout.slack)
            yield from self._answer(seen)

    def _entertains(self, seen: BeaconDetection) -> bool:
        return self._lock.entertains(seen, running=self._schedule is not None)

    def _answer(self, seen: BeaconDetection) -> Program[None]:
        beacon, last = seen.beacon, self._lock.last
        if not self._lock.believes(seen):
            self._unlock("the beacon has moved")
            turn = FrameContext(seen.clock, beacon.session, beacon.keeper, beacon)
            yield from self._control.introduce(turn, seen.sinr, self._lock.challenge(seen.clock))
            return
        if last is not None and last.beacon.session != beacon.session:
            self._schedule = None
        self._lock.follow(seen)
        self._founds = False
        turn = self._obey(seen)
        if not self._locked:
            self._locked = True
            self._note("lock", f"to {self.terms.stations[beacon.keeper]}")
        yield from self._play(turn)

    def _claim(self, claim: FrameClock) -> Program[None]:
        """Start to keep time, unless others are still answering a beacon that is unheard here."""
        terms, last, rng = self.terms, self._lock.last, self._setup.rng
        answered: list[int] = []
        if last is not None and last.beacon.keeper != self._me:
            presence = range(terms.frame_slots, terms.layout.probes.count)
            turn = self._turn(claim.after(-1), last.beacon)
            answered = yield from self._channel.hear_probes(turn, presence)
            self._call_dbm = last.beacon.level_dbm - MARGIN_DB + _FARTHER_DB
        late = not self._frontend.in_time(claim, terms.layout.beacon)
        if answered or late or not self._lock.promise.allows(self._me, claim.at(0)):
            # Sooner than after a beacon, as the last one is already frames old.
            self._lock.put_off(claim.first_from(self._frontend.now).after(-2))
            return
        self._keeper = Timekeeper(
            terms,
            self._me,
            self._channel.codec,
            FrameClock(terms.layout, claim.frame, claim.start),
            session=int(rng.integers(2**32)) if last is None else last.beacon.session,
            term=int(rng.integers(256)) if last is None else (last.beacon.term + 1) % 256,
            schedule=self._schedule,
            search_dbm=self._call_dbm,
            patience_frames=self._setup.patience_frames,
            log=self.records.append,
        )
        if last is not None:
            self._keeper.presume_dead(last.beacon.keeper, last.beacon.frame)

    def _obey(self, seen: BeaconDetection) -> FrameContext:
        """Bring the schedule up to this beacon, and check it against the digest."""
        beacon = seen.beacon
        snapshot = next((item for item in beacon.items if isinstance(item, Snapshot)), None)
        schedule = None
        if snapshot is not None:
            schedule = Schedule.from_snapshot(self.terms, beacon.frame, snapshot)
        elif self._schedule is not None:
            schedule = self._schedule.catch_up(beacon.frame, beacon.distress)
        if schedule and self._channel.codec.digest(schedule.snapshot) == beacon.digest:
            self._schedule = schedule
        else:
            schedule = None
        self._control.hear_beacon(beacon, seen.sinr)
        for sender in self.data.senders:
            sender.hear_beacon(beacon)
        return replace(self._turn(seen.clock, beacon), beacon=beacon, schedule=schedule)

    def _turn(self, clock: FrameClock, beacon: Beacon) -> FrameContext:
        """A frame of the network that `beacon` came from."""
        first_slot = -1
        if self._schedule is not None:
            first_slot = self._schedule.plan.first_slot(clock.frame, self.terms.frame_slots)
        return FrameContext(clock, beacon.session, beacon.keeper, first_slot=first_slot)

    def _play(self, turn: FrameContext) -> Program[None]:
        self._log_progress(turn)
        supports = (
            self._keeper is None
            and turn.beacon is not None
            and self._lock.promise.give(turn.keeper, turn.clock)
        )
        distressed = yield from self.data.play(turn)
        yield from self._control.speak(turn, distressed, supports, self._keeper)
        yield from self._control.listen(turn, self._keeper)
        yield from self._frontend.flush()

    def _slip(self) -> None:
        self._frontend.forget_queue()
        self._unlock("its radio lost samples")
        self._lock.slip(self._frontend.now)
        if self._keeper is not None:
            self._keeper.slip()
            self._keeper.next_frame(self._frontend.now)

    def _unlock(self, why: str) -> None:
        self._lock.tracking = False
        if self._locked:
            self._locked = False
            self._note("unlock", why)

    def _note(self, kind: str, detail: str = "") -> None:
        self.records.append(Note(self.slot, kind, self.name, detail))

    def _log_progress(self, turn: FrameContext | None) -> None:
        """Once as each frame starts, and once at the end."""
        self.records.append(
            Progress(
                station=self._me,
                session=self._lock.last.beacon.session if self._lock.last else 0,
                slot=self._setup.run_slots if turn is None else turn.first_slot,
                frame_start=self._frontend.now if turn is None else turn.clock.at(0),
                keeps_time=turn is not None and self._keeper is not None and turn.may_send,
                discount=self._schedule.plan.discount if self._schedule else None,
                control_energy=self._channel.take_energy(),
            )
        )

    def _link_ends(self) -> DataPlane:
        terms, setup, others = self.terms, self._setup, self._neighbours
        noise = NoiseFloor(terms, setup.rng, setup.noise)
        codes = {link: LinkCode(key) for link, key in setup.link_keys.items()}
        ceiling_dbm, slots = setup.amplifier.ceiling_dbm, setup.run_slots
        senders = [
            LinkSender(terms, i, codes[i], outbox, others[terms.links[i].rx], ceiling_dbm, slots)
            for i, outbox in setup.outboxes.items()
        ]
        receivers = [
            LinkReceiver(terms, i, codes[i], inbox, noise, others[terms.links[i].tx])
            for i, inbox in setup.inboxes.items()
        ]
        return DataPlane(
            terms, self.name, self._frontend, noise, senders, receivers, slots, self.records.append
        )
