"""How loud a station must be for each other station to hear its control traffic.

Each listener measures what a sender needs and tells it so. That closes the loop without calibrated
radios, and without assuming that a path is the same both ways. Its fades are the same both ways, so
either end may find that it needs a margin for them.
"""

import math

from mac.protocol.messages import MeasurementReport
from mac.reference_power import ReferencePower
from specshare_core.decibels import to_db

_WINDOW, _ERROR_DB = 32, 0.8
_SATURATED_DB = 20.0  # above this SINR the radios' own distortion shows
_FRESH_FRAMES = 3
_TRAINING_BURSTS = {False: 5, True: 14}  # by whether the path fades
_RETELL_DB = 1.5
_GUESS_DB = 3.0  # more, until the neighbour has said what it needs
_RAMP_DB, _MAX_RAMP_DB = 4.0, 32.0
_MISS_DB, _HIT_DB, _MAX_MARGIN_DB = 1.0, 0.15, 10.0  # settles where one burst in 8 is missed
_LEAST_MARGIN_SIGMAS = 0.4


class Neighbour:
    def __init__(self, station: int, round_trip_frames: int = 1) -> None:
        self.station = station
        self.theirs = ReferencePower(_WINDOW, _ERROR_DB)
        """The level at which it arrives here with 0 dB SINR."""
        self.my_reference_dbm: float | None = None
        """The level at which this station arrives there with 0 dB SINR, by its last word."""
        self.told_in = -1
        """The frame of that word."""
        self.settled = False
        """It has measured this station at a level that is low enough to be measured well."""
        self.their_margin_db = 0
        self.fade_db = 0.0
        """By how much its last data burst was weaker than usual, if that burst fell short."""
        self.unanswered = 0
        """Tries in a row, each of which makes the next one louder."""
        self._round_trip = round_trip_frames
        self._heard_in = self._asked_in = -_FRESH_FRAMES - 1
        self._margin_db, self._theirs_then_dbm = 0.0, math.inf
        self._said: MeasurementReport | None = None
        self._asking = self._owes_reply = False
        self._measured = False  # until then, `theirs` holds only a bound

    @property
    def their_reference_dbm(self) -> float | None:
        return self.theirs.mean_dbm if len(self.theirs) else None

    @property
    def trained(self) -> bool:
        """Whether it has been heard often enough to know the path's mean, and whether it fades."""
        return self.settled and len(self.theirs) >= _TRAINING_BURSTS[not self.theirs.still]

    @property
    def fade_margin_db(self) -> float:
        """What this station's own listening says that the path's fades take."""
        return min(
            max(self._margin_db, _LEAST_MARGIN_SIGMAS * self.theirs.fading_db), _MAX_MARGIN_DB
        )

    def measure(self, frame: int, level_dbm: float, sinr: float) -> None:
        """Take in a burst of theirs, which said at what level it was sent."""
        self._heard_in, reference_dbm = frame, level_dbm - to_db(sinr)
        saturated = to_db(sinr) > _SATURATED_DB
        if not self._measured:
            self.theirs = ReferencePower(_WINDOW, _ERROR_DB)
        if not (self._measured and saturated and reference_dbm > self.theirs.mean_dbm):
            self.theirs.add([reference_dbm])
        self._measured |= not saturated
        self._margin_db = 0.0 if self.theirs.still else max(self.fade_margin_db - _HIT_DB, 0.0)

    def miss(self) -> None:
        """A burst of theirs was due, and did not come. On a still path, power is not to blame."""
        if not self.theirs.still:
            self._margin_db = self.fade_margin_db + _MISS_DB

    def ask(self) -> None:
        """Report to it again and again, louder each time, until it answers."""
        self._asking = True

    def let_go(self) -> None:
        """Stop asking: it has answered, or it is gone."""
        self._asking, self.unanswered = False, 0

    def learn(self, frame: int, reference_dbm: float) -> None:
        self.my_reference_dbm, self.told_in = reference_dbm, frame
        self._theirs_then_dbm = self.theirs.mean_dbm if self._measured else math.inf
        self.let_go()

    def take(self, frame: int, report: MeasurementReport) -> None:
        self._owes_reply |= report.wants_reply
        self.their_margin_db = report.fade_margin_db
        if report.reference_dbm is None:
            self.ask()
        else:
            self.learn(frame, report.reference_dbm)
            self.settled |= not report.saturated

    def standing_report(self) -> MeasurementReport:
        """What it should know. This stays the same until a measurement really moves."""
        said, reference_dbm, margin_db = self._said, self.their_reference_dbm, self.fade_margin_db
        if said is not None and said.reference_dbm is not None and reference_dbm is not None:
            rise_db = reference_dbm + margin_db - said.reference_dbm - said.fade_margin_db
            if -2 * _RETELL_DB <= rise_db <= _RETELL_DB and said.saturated != self._measured:
                return said
        self._said = MeasurementReport(
            self.station, reference_dbm, round(margin_db), not self._measured
        )
        return self._said

    def report(self, frame: int) -> MeasurementReport | None:
        """What there is to tell a link's other end in this frame, which then counts as told."""
        said = self._said
        changed = said is not None and said != self.standing_report()
        asks = self._asking and frame - self._asked_in + (self.unanswered > 1) > self._round_trip
        if not (asks or self._owes_reply or changed):
            return None
        if asks:
            self._asked_in, self.unanswered = frame, self.unanswered + 1
        self._owes_reply, self._said = False, None
        fresh = self.standing_report()
        heard = frame - self._heard_in <= _FRESH_FRAMES
        reference_dbm = fresh.reference_dbm if heard else None
        return MeasurementReport(
            self.station, reference_dbm, fresh.fade_margin_db, fresh.saturated, self._asking
        )

    def reach_dbm(self, fallback_dbm: float) -> float:
        """The reference power to send at: the best guess, with a margin for fades."""
        reference_dbm = self.my_reference_dbm
        if reference_dbm is None:
            theirs_dbm = self.their_reference_dbm
            reference_dbm = (fallback_dbm if theirs_dbm is None else theirs_dbm) + _GUESS_DB
        # If its bursts have grown weaker since it told, so have this station's.
        reference_dbm += max(self.theirs.mean_dbm - self._theirs_then_dbm, 0.0)
        return reference_dbm + max(self.fade_margin_db, self.their_margin_db, self.fade_db)

    @property
    def ramp_db(self) -> float:
        """More still, while it does not answer."""
        return min(max(self.unanswered - 1, 0) * _RAMP_DB, _MAX_RAMP_DB)
