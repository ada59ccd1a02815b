"""Who should keep time: the station that reaches the most others, and then on the least power.

After a survey every station knows how far off the others are. One that is much better placed than
the timekeeper says so. So does one that hears a station which the timekeeper has lost.
"""

import math
from collections.abc import Collection, Sequence

from mac import tuning
from mac.control.neighbours import Neighbour
from mac.protocol.messages import Candidacy, Survey


def farthest_dbm(others: Sequence[Neighbour], time_s: float, but: Collection[int] = ()) -> float:
    """The reference power that surely reaches every station, taking paths as the same both ways."""
    paths = [each.theirs for each in others if each.station not in but]
    if not all(path.known for path in paths):
        return math.inf
    forecasts = (path.at(time_s) for path in paths)
    levels_dbm = (x.level_dbm + min(x.doubt_db, tuning.GUESS_DB) for x in forecasts)
    return max(levels_dbm, default=-math.inf)


def heard_lately(
    others: Sequence[Neighbour], stations: Collection[int], frame: int
) -> frozenset[int]:
    since = frame - 2 * tuning.MOST_PERIOD_FRAMES
    return frozenset(x.station for x in others if x.station in stations and x.heard_in >= since)


class Candidate:
    """A follower's side."""

    def __init__(self, others: Sequence[Neighbour], ceiling_dbm: float) -> None:
        self._others, self._ceiling_dbm = others, ceiling_dbm
        self.candidacy: Candidacy | None = None
        """What the timekeeper should know now."""
        self._rests_until, self._rest_frames = 0, tuning.SURVEY_EVERY_FRAMES[0]
        self._weighed: tuple[Survey | None, frozenset[int]] = None, frozenset()

    def review(
        self, frame: int, time_s: float, survey: Survey | None, missing: Collection[int]
    ) -> None:
        """`survey` is the latest, if it has just ended."""
        hears = heard_lately(self._others, missing, frame)
        if frame < self._rests_until or (survey, hears) == self._weighed:
            return
        self._weighed, self.candidacy = (survey, hears), None
        if hears or (survey and survey.bar_dbm is not None):
            own_dbm = farthest_dbm(self._others, time_s, but=set(missing) - hears)
            bar_dbm = self._ceiling_dbm if hears or not survey else survey.bar_dbm or 0.0
            self.candidacy = Candidacy(own_dbm, hears) if own_dbm < bar_dbm else None

    def stand_down(self, frame: int) -> None:
        """It has handed the role on. It rests twice as long each time, so that two stations whose
        noises mislead them cannot pass it to and fro."""
        self.candidacy, self._rests_until = None, frame + self._rest_frames
        self._rest_frames *= 2


class Election:
    """The timekeeper's side."""

    def __init__(self, others: Sequence[Neighbour], first_frame: int, advantage_db: float) -> None:
        self._others, self._advantage_db = others, advantage_db
        self._candidates: dict[int, tuple[int, Candidacy]] = {}  # with the frame of each
        self._wait_frames = tuning.SURVEY_EVERY_FRAMES[0]
        self._surveyed_in, self._surveyed_dbm = first_frame, math.inf

    def hear(self, station: int, frame: int, candidacy: Candidacy) -> None:
        self._candidates[station] = frame, candidacy

    def survey(
        self, time_s: float, frames: int, reach_dbm: float, but: Collection[int] = ()
    ) -> Survey:
        """`reach_dbm` is a reference power that is known to reach everyone."""
        own_dbm = min(farthest_dbm(self._others, time_s, but), reach_dbm)
        return Survey(own_dbm + tuning.SURVEY_SNR_DB, frames, own_dbm - self._advantage_db)

    def take_survey_turn(self, frame: int, reference_dbm: float) -> bool:
        """Whether a survey is due: after a wait, or sooner if the beacon has grown much louder."""
        least, most = tuning.SURVEY_EVERY_FRAMES
        self._surveyed_dbm = min(self._surveyed_dbm, reference_dbm)
        if reference_dbm > self._surveyed_dbm + self._advantage_db:
            self._wait_frames = least
        if frame < self._surveyed_in + self._wait_frames:
            return False
        self._surveyed_in, self._surveyed_dbm = frame, reference_dbm
        self._wait_frames = min(2 * self._wait_frames, most)
        return True

    def winner(
        self, frame: int, time_s: float, reach_dbm: float, absent: frozenset[int] = frozenset()
    ) -> int | None:
        """None if the timekeeper should stay."""
        if not self._candidates:
            return None
        lost = absent - heard_lately(self._others, absent, frame)
        bar_dbm = min(farthest_dbm(self._others, time_s, absent), reach_dbm) - self._advantage_db
        ranks = {
            station: (-len(each.hears & lost), each.reference_dbm)
            for station, (since, each) in self._candidates.items()
            if frame - since <= tuning.SURVEY_EVERY_FRAMES[0] and station not in absent
        }
        best = min(ranks, key=ranks.__getitem__, default=None)
        return best if best is not None and ranks[best] < (0, bar_dbm) else None
