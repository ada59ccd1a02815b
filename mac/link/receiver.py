"""The receiving end of a link: it decodes, estimates interference, and reports."""

from statistics import fmean

from mac.arq import Inbox
from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.neighbours import Neighbour
from mac.link.noise import NoiseFloor
from mac.log import Heard
from mac.protocol.keys import LinkCode
from mac.protocol.messages import HISTORY_FRAMES, Report, Survey
from phy.arrays import Samples
from phy.modem import demodulate
from specshare_core.decibels import to_db

_RESURVEY_DB = 1.0


class LinkReceiver:
    def __init__(
        self,
        terms: NetworkConfig,
        link: int,
        code: LinkCode,
        inbox: Inbox,
        noise: NoiseFloor,
        sender: Neighbour,
    ) -> None:
        self.link, self.sender = link, sender
        self._terms, self._code, self._inbox, self._noise = terms, code, inbox, noise
        cheater = terms.links[link].cheater
        self._lies = cheater is not None and cheater.kind == "fake-distress"
        self._steals = cheater is not None and not self._lies
        self._delivered: dict[int, int] = {}
        """A mask of lanes, for each recent frame in which a burst was found."""
        self._garbled = 0
        self._sinrs_db: dict[bool, list[float]] = {True: [], False: []}
        self._introduced = False
        self._survey: Survey | None = None

    def expects(self, turn: FrameContext, lane: int) -> bool:
        """Without a schedule it listens to every slot: its transmitter may have one."""
        link = self._terms.links[self.link]
        if not self._noise.ready or not link.present(turn.first_slot + lane):
            return False
        return turn.schedule is None or self._steals or turn.schedule.sends(self.link, lane)

    def hear(self, turn: FrameContext, lane: int, samples: Samples) -> tuple[Heard | None, bool]:
        """Take in a slot. Returns its record, if it was this link's, and whether to probe."""
        slot, cfo = turn.first_slot + lane, turn.clock.cfo
        burst = demodulate(
            samples,
            key=self._code.preamble,
            salt=self._code.salt(turn.session, slot),
            nulls=self._terms.nulls,
            cfo=cfo,
            latest_start=2 * self._terms.layout.slack,
        )
        own, alone = self._standing(turn, lane)
        if burst is None and (turn.schedule is None or not own):
            return None, False

        bits, sinr_db = 0, None
        if burst is not None:
            sinr_db = to_db(burst.sinr)
            if alone is not None:
                self._sinrs_db[alone].append(sinr_db)
            mask = self._delivered.setdefault(turn.clock.frame, 0)
            if burst.payload is None:
                self._garbled += own
            else:
                bits = 8 * len(burst.payload)
                self._delivered[turn.clock.frame] = mask | 1 << lane
                self._inbox.accept(burst.payload)

        # An idle slot is measured too, or the transfers would not average out.
        estimate = None if burst is None else burst.interference
        if estimate is None:
            estimate = float(self._noise.read(samples, cfo)[0])
        quantizer = self._noise.quantizer
        distress = own and (self._lies or quantizer.distress(estimate))
        rate = bits / self._terms.channel_uses
        heard = Heard(slot, self.link, rate, distress, estimate / quantizer.threshold, sinr_db)
        return heard, distress and bool(alone)

    def introduce(self) -> None:
        """Once it is ready, greet the transmitter again: its need has been measured more by now."""
        if self._noise.ready and not self._introduced:
            self.sender.tell()

    def report(self, frame: int, asked: bool) -> Report | None:
        """For the transmitter, if there is news. It is repeated once, in case it is lost."""
        ages = {frame - each: mask for each, mask in self._delivered.items()}
        ages = {age: mask for age, mask in ages.items() if 0 <= age < HISTORY_FRAMES}
        self._delivered = {frame - age: mask for age, mask in ages.items()}
        garbled, sinrs_db = self._garbled, self._sinrs_db
        self._garbled, self._sinrs_db = 0, {True: [], False: []}
        due = asked or not self._introduced or min(ages, default=HISTORY_FRAMES) <= 1
        if not (due and self._noise.ready):
            return None
        self._introduced = True
        delivered = sum(mask << age * self._terms.frame_slots for age, mask in ages.items())
        own_db, shared_db = (fmean(sinrs_db[k]) if sinrs_db[k] else None for k in (True, False))
        quantizer = self._noise.quantizer
        high_level = min(quantizer.high / quantizer.noise, 1e3)
        return Report(self.link, delivered, garbled, own_db, shared_db, high_level)

    def survey(self, needs_dbm: tuple[float | None, ...]) -> Survey | None:
        """For the timekeeper. It stays the same until a measurement really moves."""
        if not self._noise.ready:
            return None
        if self._survey is None or any(map(_moved, self._survey.needs_dbm, needs_dbm)):
            self._survey = Survey(self.link, self._noise.effective_samples, needs_dbm)
        return self._survey

    def _standing(self, turn: FrameContext, lane: int) -> tuple[bool, bool | None]:
        """Whether a burst here is in turn, and whether it has the slot to itself, if known."""
        if turn.schedule is not None:
            return turn.schedule.sends(self.link, lane), turn.schedule.owners[lane] == self.link
        if self._steals or self._terms.rules.name == "punish-forgive":
            return not self._steals, None
        return True, self._terms.rules.name != "stationary"


def _moved(old_dbm: float | None, new_dbm: float | None) -> bool:
    return new_dbm is not None and (old_dbm is None or abs(new_dbm - old_dbm) > _RESURVEY_DB)
