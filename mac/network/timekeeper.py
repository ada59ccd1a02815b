"""The station that keeps time and the common record. It hands out no slots."""

from collections.abc import Callable, Iterable, Sequence

from mac.config import NetworkConfig
from mac.control.neighbours import Neighbour
from mac.frame import FrameClock
from mac.link.noise import LEARNING_SLOTS
from mac.log import Note
from mac.network.planner import Planner
from mac.network.quorum import Quorum
from mac.network.schedule import Schedule, push_bits
from mac.protocol.messages import (
    Beacon,
    Challenge,
    Enter,
    Exit,
    Item,
    Lost,
    Missing,
    Response,
    Survey,
)
from mac.protocol.wire import Codec
from policy.watch import DistressWatch

_MISSING_FRAMES = 3
_EVICTION_FRAMES = 6
_HOPELESS_FRAMES = 3  # with no quorum and nobody new, after which it steps down
_HANDOVER_FRAMES = 4  # for the links to bid again after a takeover
_SNAPSHOT_FRAMES = 2

_FIRST_STEP_DB, _LATER_STEP_DB = 6.0, 3.0
_SHOUTS_DB = {0: 6.0, 2: 12.0, 8: 6.0, 10: 18.0}
"""Extra level in these frames of every 16, while a station is missing: it may have faded."""
_CLAIMS_DB = (6.0, 12.0, 6.0, 18.0)
"""Extra level for successive claims, which must reach stations of unknown need in one beacon."""


class Timekeeper:
    def __init__(
        self,
        terms: NetworkConfig,
        me: int,
        codec: Codec,
        clock: FrameClock,
        *,
        session: int,
        term: int,
        schedule: Schedule | None,
        search_dbm: float,
        patience_frames: int,
        log: Callable[[Note], None],
    ) -> None:
        """`search_dbm` is the need to assume of stations that have not yet told theirs."""
        self.clock, self.search_dbm = clock, search_dbm
        self._terms, self._me, self._codec, self._log = terms, me, codec, log
        self._session, self._term, self._schedule = session, term, schedule
        self._quorum = Quorum(len(terms.stations))
        self._planner = Planner(terms, codec.as_sent, log)
        self._watches = [DistressWatch(terms.rules.false_alarm) for _ in terms.links]
        self._began = self._snapshot_from = clock.frame
        # A claimant that nobody answers calls once: the next frame is the next station's to claim.
        self._hope = clock.frame - (0 if schedule is None else _HOPELESS_FRAMES)
        self._start_by = clock.frame + patience_frames + LEARNING_SLOTS // terms.frame_slots
        self._heard_in = dict.fromkeys(range(len(terms.stations)), clock.frame - 1)
        self._met: set[int] = set()
        self._go = False
        self._history = self._distress = 0
        self._spoke: set[int] = set()
        self._responses: dict[int, Response] = {}
        self._catch_up()

    @property
    def hopeless(self) -> bool:
        """It should stop, and listen for a better-placed timekeeper."""
        return self.clock.frame - self._hope > _HOPELESS_FRAMES

    def presume_dead(self, station: int, since_frame: int) -> None:
        self._heard_in[station] = since_frame

    def need_dbm(self, neighbours: Sequence[Neighbour], ceiling_dbm: float) -> float:
        """What this frame's beacon must make up for, so that every station hears it."""
        frame = self.clock.frame
        needs_dbm = [each.my_need_dbm for each in neighbours if each.station in self._met]
        known_dbm = [need_dbm for need_dbm in needs_dbm if need_dbm is not None]
        if len(known_dbm) == len(self._terms.stations) - 1 and not self._missing():
            return max(known_dbm)
        if self._schedule is None:  # no gain is known yet, so it works up from a whisper
            if self.search_dbm < ceiling_dbm:
                self._hope = frame
                self.search_dbm += _LATER_STEP_DB if self._met else _FIRST_STEP_DB
            return max([self.search_dbm, *known_dbm])
        if not self._met:
            return self.search_dbm + _CLAIMS_DB[self._term % len(_CLAIMS_DB)]
        return max([self.search_dbm, *known_dbm]) + _SHOUTS_DB.get(frame % 16, 0.0)

    def beacon(self, greetings: Iterable[Item]) -> Beacon:
        """This frame's beacon, but for its level. Call it once a frame."""
        frame = self.clock.frame
        go = self._go = self._quorum.holds(frame)
        if go:
            self._hope = frame
            self._revise()
        items = [*greetings, *self._responses.values()]
        if missing := self._missing():
            items.append(Missing(missing))
        digest = None
        if self._schedule is not None:
            digest = self._codec.digest(self._schedule.snapshot)
            if frame - self._snapshot_from < _SNAPSHOT_FRAMES:
                items.append(self._schedule.snapshot)
        heard, self._spoke, self._responses = frozenset(self._spoke), set(), {}
        return Beacon(
            *(self._session, frame, self._me, self._term, 0.0, go, digest, self._history, heard),
            tuple(items),
        )

    def hear_presence(self, station: int) -> None:
        self._quorum.add(station, self.clock.frame)
        self._notice(station)

    def hear_distress(self, lane: int) -> None:
        self._distress |= 1 << lane

    def hear_message(self, station: int, items: Iterable[Item]) -> None:
        self._spoke.add(station)
        if self._schedule is None or self._go:  # a claimant may overhear a rival's mail
            self._notice(station)
        for item in items:
            match item:
                case Challenge(nonce):
                    self._notice(station)
                    self._responses[station] = Response(station, nonce)
                    self._snapshot_from = self.clock.frame + 1
                case Lost():
                    self._snapshot_from = self.clock.frame + 1
                case Enter() | Exit() if self._terms.links[item.link].tx == station:
                    self._planner.hear(item)
                case Survey() if self._terms.links[item.link].rx == station:
                    self._planner.hear(item)

    def next_frame(self, now: int) -> None:
        """Close the record of this frame, and go on to the first whose beacon can be on time."""
        self._watch()
        self.clock = max(
            self.clock.after(1),
            self.clock.first_from(now + self._terms.layout.lead),
            key=lambda clock: clock.frame,
        )
        self._catch_up()

    def slip(self) -> None:
        """Its count no longer says how old the promises are, so it must earn them again."""
        self._quorum = Quorum(len(self._terms.stations))
        self._hope = self.clock.frame + 2
        self._heard_in = {k: max(v, self.clock.frame) for k, v in self._heard_in.items()}

    def _catch_up(self) -> None:
        """Frames in which it heard nothing go on record as calm."""
        while self._schedule is not None and self._schedule.frame < self.clock.frame:
            self._schedule = self._schedule.next(self._distress)
            self._history = push_bits(self._history, self._distress, self._terms)
            self._distress = 0
        self._distress = 0

    def _notice(self, station: int) -> None:
        frame = self.clock.frame
        if station != self._me and (station not in self._met or station in self._missing()):
            self._met.add(station)
            # An answered claim lasts just long enough for a restarted station to support it.
            # Any longer, and a minority could keep its stations from the real timekeeper.
            self._hope = max(self._hope, frame if self._schedule is None else self._began + 1)
        self._heard_in[station] = frame

    def _silent_for(self, frames: int) -> frozenset[int]:
        heard_in, now = self._heard_in, self.clock.frame
        return frozenset(k for k in heard_in if k != self._me and now - heard_in[k] > frames)

    def _missing(self) -> frozenset[int]:
        return self._silent_for(_MISSING_FRAMES)

    def _revise(self) -> None:
        frame, old = self.clock.frame, self._schedule
        alive = set(self._heard_in) - self._silent_for(_EVICTION_FRAMES)
        if unheard := self._planner.unheard(old, alive):
            if frame < (self._start_by if old is None else self._began + _HANDOVER_FRAMES):
                return
            for link in unheard if old is None else ():
                detail = "starting without it: its stations have not both been heard"
                self._log(Note(-1, "warning", self._terms.links[link].name, detail))
        if schedule := self._planner.revise(old, frame, alive):
            self._schedule, self._snapshot_from = schedule, frame

    def _watch(self) -> None:
        if self._schedule is None:
            return
        for lane, owner in enumerate(self._schedule.owners):
            if owner is None or self._watches[owner].observe([self._distress >> lane & 1]) is None:
                continue
            slot, name = self._schedule.first_slot + lane, self._terms.links[owner].name
            why = "its distress is far above its false-alarm rate: interfered with, or lying"
            self._log(Note(slot, "flagged", name, why))
