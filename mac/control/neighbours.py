"""How loud a station must be for each other station to hear its control traffic.

Each listener measures what a sender needs and tells it so. That closes the loop without calibrated
radios, and without assuming that the noise is the same at both ends. A path's gain is the same both
ways, so between tellings a sender follows the fades and the drift that it hears for itself.
"""

import math
from dataclasses import replace

from mac import tuning
from mac.link.path import Forecast, PathEstimate
from mac.protocol.messages import MeasurementReport
from specshare_core.decibels import to_db


def ramp_db(unanswered: int, most_db: float = tuning.MOST_RAMP_DB) -> float:
    """How much louder to try. It climbs once, and then goes by `ruler_db`.

    >>> [round(ramp_db(tries, most_db=12)) for tries in range(14)]
    [0, 0, 4, 8, 12, 0, 4, 0, 8, 0, 4, 0, 12, 0]
    """
    steps, most = max(unanswered - 1, 0), round(most_db / tuning.RAMP_DB)
    return steps * tuning.RAMP_DB if steps <= most else ruler_db(steps - most, most_db)


def ruler_db(tries: int, most_db: float = tuning.MOST_RAMP_DB) -> float:
    """Each step up is tried half as often as the last, so a station that is gone costs little."""
    return min(max((tries & -tries).bit_length() - 1, 0) * tuning.RAMP_DB, most_db)


class Neighbour:
    """Only the control plane changes it."""

    def __init__(self, station: int, round_trip_frames: int = 1) -> None:
        self.station = station
        self.theirs = PathEstimate()
        """The path from it to here."""
        self.heard_in = -math.inf
        """The frame of its last beacon or message."""
        self.told: MeasurementReport | None = None
        """Its last word on the path from here to it."""
        self.told_in = -math.inf
        self._unanswered = self._unheard = 0  # tries in a row: with no answer, and that it missed
        self._round_trip = round_trip_frames
        self._as_heard: Forecast | None = None  # silence is no reason to send louder
        self._theirs_then_dbm = math.inf  # as it last told
        self._saturated = True  # it has only been heard too loud to measure, if at all
        self._said: MeasurementReport | None = None
        self._asked_in = -math.inf
        self._asking = self._owes_reply = False

    @property
    def settled(self) -> bool:
        """It has measured this station at a level that is low enough to be measured well."""
        return self.told is not None and not self.told.saturated

    @property
    def ramp_db(self) -> float:
        """More, while tries fail. One that has never answered may not be listening yet, so only
        its own word that it did not hear is a reason to climb."""
        silence_db = (ramp_db if self.settled else ruler_db)(self._unanswered)
        return max(silence_db, ramp_db(self._unheard, tuning.MOST_ASYMMETRY_DB))

    def reach_dbm(self, fallback_dbm: float) -> float:
        """The reference power to send at: the best guess, with a margin for the path's spread."""
        path, told = self._as_heard, self.told
        margin_db = max(_margin_db(path) if path else 0.0, told.margin_db if told else 0.0)
        if told is None or told.reference_dbm is None:
            return (path.level_dbm + margin_db if path else fallback_dbm) + tuning.GUESS_DB
        weaker_db = max(path.level_dbm - self._theirs_then_dbm, 0.0) if path else 0.0
        return told.reference_dbm + weaker_db + margin_db

    def measure(self, frame: int, time_s: float, level_dbm: float, sinr: float) -> None:
        """Take in a burst of theirs, which said at what level it was sent."""
        self.heard_in, reference_dbm = frame, level_dbm - to_db(sinr)
        beyond_db = max(to_db(sinr) - tuning.SATURATED_DB, 0.0)
        if beyond_db and not self._saturated and reference_dbm > self.theirs.at(time_s).level_dbm:
            return  # as a bound, it says nothing new
        self.theirs.measure(time_s, reference_dbm, tuning.CONTROL_ERROR_DB + beyond_db / 2)
        self._as_heard = self.theirs.at(time_s)
        self._saturated &= beyond_db > 0

    def measure_sounding(self, time_s: float, reference_dbm: float, error_db: float) -> None:
        """It is measured by its energy, which no distortion limits."""
        self.theirs.measure(time_s, reference_dbm, error_db)
        self._saturated = False
        if self.told is None:
            self._as_heard = self.theirs.at(time_s)

    def miss(self, time_s: float, least_dbm: float) -> None:
        """A burst of theirs was due, and would have been heard had the path needed less."""
        self.theirs.miss(time_s, least_dbm, tuning.STRAY_CONTROL_LOSS)

    def ask(self) -> None:
        """Report to it again and again, louder each time, until it answers."""
        self._asking = True

    def let_go(self) -> None:
        """Stop asking: it has answered, or it is gone."""
        self._asking, self._unanswered, self._unheard = False, 0, 0

    def go_unheard(self) -> None:
        """It has said that it did not hear this station."""
        self._unheard += 1

    def take(self, frame: int, report: MeasurementReport) -> None:
        self._owes_reply |= report.wants_reply
        if report.reference_dbm is None:
            self.ask()
            self._unheard = min(self._unheard + 1, self._unanswered)
            return
        self.told, self.told_in, heard = report, frame, self._as_heard
        self._theirs_then_dbm = heard.level_dbm if heard and not self._saturated else math.inf
        self.let_go()

    def take_ack(self, frame: int, reference_dbm: float) -> None:
        """The timekeeper's word, which says no more than the level."""
        told = self.told or MeasurementReport(self.station, None, 0, saturated=True)
        self.take(frame, replace(told, reference_dbm=reference_dbm, wants_reply=False))

    def measurement(self, time_s: float) -> MeasurementReport:
        """What it needs now."""
        if not self.theirs.measured:
            return MeasurementReport(self.station, None, 0, saturated=True)
        path = self.theirs.at(time_s)
        return MeasurementReport(
            self.station, path.level_dbm, round(_margin_db(path)), self._saturated
        )

    def next_report(self, frame: int, time_s: float) -> MeasurementReport | None:
        """What there is to tell a link's other end in this frame, which then counts as told."""
        asks = self._asking and frame - self._asked_in + (self._unanswered > 1) > self._round_trip
        lately = frame - self.heard_in <= tuning.SILENT_FRAMES
        if not (asks or self._owes_reply or (lately and self._said)):
            return None
        fresh = self.measurement(time_s)
        if not (asks or self._owes_reply or outdates(fresh, self._said)):
            return None
        if asks:
            self._asked_in, self._unanswered = frame, self._unanswered + 1
        self._owes_reply, self._said = False, fresh
        reference_dbm = fresh.reference_dbm if lately else None
        return replace(fresh, reference_dbm=reference_dbm, wants_reply=self._asking)


def need_dbm(report: MeasurementReport | None) -> float:
    """The reference power that a report asks for, with its margin. Infinite if it names none."""
    if report is None or report.reference_dbm is None:
        return math.inf
    return report.reference_dbm + report.margin_db


def outdates(fresh: MeasurementReport, said: MeasurementReport | None) -> bool:
    """Whether a need has moved so far that it is worth a message."""
    if said is None or fresh.saturated != said.saturated:
        return True
    rise_db = need_dbm(fresh) - need_dbm(said)
    return rise_db > tuning.RETELL_DB or rise_db < -2 * tuning.RETELL_DB


def _margin_db(path: Forecast) -> float:
    return min(tuning.MARGIN_SIGMAS * path.spread_db, tuning.MOST_MARGIN_DB)
