"""How loud a station must be for each other station to hear its control traffic.

Each listener measures what a sender needs and tells it so in a greeting. That closes the loop
without calibrated radios, and without assuming that a path is the same both ways.
"""

from dataclasses import dataclass

from mac.protocol.messages import MeasurementReport
from specshare_core.decibels import to_db

_JUMP_DB = 3.0  # a measurement this far off is a new channel, and not noise
_RETELL_DB = 1.5
_MEMORY = 8
_SATURATED_DB = 18.0  # above this SINR the modem's own distortion shows
_FRESH_FRAMES = 2
_RAMP_GRACE = 2  # greetings that go unanswered before the first answer can arrive
_RAMP_DB, _MAX_RAMP_DB = 4.0, 32.0


@dataclass
class Neighbour:
    station: int
    their_need_dbm: float | None = None
    """The level at which it arrives here with 0 dB SINR."""
    my_need_dbm: float | None = None
    """The level at which this station arrives there with 0 dB SINR, by its last greeting."""
    greeted_in: int = -1
    """The frame of that greeting."""
    _heard_in: int = -1
    _measurements: int = 0
    _told_dbm: float | None = None
    _asking: bool = False
    _owes_reply: bool = False
    _unanswered: int = 0

    def measure(self, frame: int, level_dbm: float, sinr: float) -> None:
        """Take in a burst of theirs, which said at what level it was sent."""
        self._heard_in = frame
        need_dbm, known_dbm = level_dbm - to_db(sinr), self.their_need_dbm
        if known_dbm is not None and to_db(sinr) > _SATURATED_DB and need_dbm > known_dbm:
            return
        if known_dbm is None or abs(need_dbm - known_dbm) > _JUMP_DB:
            self._measurements, known_dbm = 0, need_dbm
        self._measurements = min(self._measurements + 1, _MEMORY)
        self.their_need_dbm = known_dbm + (need_dbm - known_dbm) / self._measurements

    def ask(self) -> None:
        """Greet it every frame, louder each time, until it answers."""
        self._asking = True

    def tell(self) -> None:
        """Greet it once, with the latest measurement."""
        self._owes_reply = True

    def let_go(self) -> None:
        """Stop asking: it is gone, or no longer of interest."""
        self._asking, self._unanswered = False, 0

    def take(self, frame: int, greeting: MeasurementReport) -> None:
        self._owes_reply |= greeting.wants_reply
        if greeting.need_dbm is None:
            self.ask()
        else:
            self.my_need_dbm, self.greeted_in = greeting.need_dbm, frame
            self.let_go()

    def greeting(self, frame: int) -> MeasurementReport | None:
        """What there is to tell it in this frame, which then counts as told."""
        need_dbm = self.their_need_dbm if 0 <= frame - self._heard_in <= _FRESH_FRAMES else None
        changed = (
            need_dbm is not None
            and self._told_dbm is not None
            and abs(need_dbm - self._told_dbm) > _RETELL_DB
        )
        if not (self._asking or self._owes_reply or changed):
            return None
        self._owes_reply = False
        self._unanswered += self._asking
        if need_dbm is not None:
            self._told_dbm = need_dbm
        return MeasurementReport(self.station, need_dbm, wants_reply=self._asking)

    def reach_dbm(self, fallback_dbm: float) -> float:
        """The best guess at `my_need_dbm`, raised while greetings go unanswered."""
        guesses = (self.my_need_dbm, self.their_need_dbm, fallback_dbm)
        ramp_db = min(max(self._unanswered - _RAMP_GRACE, 0) * _RAMP_DB, _MAX_RAMP_DB)
        return next(guess for guess in guesses if guess is not None) + ramp_db
