"""Which stations the timekeeper hears, and how loud its beacon must be for them."""

from collections.abc import Sequence

from mac.control.neighbours import Neighbour

_MISSING_BEACONS = 3
_EVICTION_BEACONS = {False: 6, True: 12}  # by whether the paths fade

_FIRST_STEP_DB, _LATER_STEP_DB = 8.0, 3.0
_CEILING_CALLS = 3
_SHOUTS_DB = {0: 6.0, 2: 12.0, 8: 6.0, 10: 18.0}
"""Extra level in these beacons of every 16, while a station is missing: it may have faded."""


class Attendance:
    def __init__(
        self, others: Sequence[Neighbour], search_dbm: float, ceiling_dbm: float, roll_call: bool
    ) -> None:
        """`search_dbm` is the reference power to assume of stations that have not been measured.
        In a `roll_call` nothing is known, and it climbs until all have answered."""
        self._others, self._ceiling_dbm = others, ceiling_dbm
        self._search_dbm = search_dbm
        self._unanswered = {each.station: 0 for each in others}
        self._beacons = self._ceiling_calls = 0
        self.roll_call = roll_call
        self.met: set[int] = set()

    @property
    def fading(self) -> bool:
        return any(x.their_margin_db > 1 for x in self._others if x.station in self.met)

    @property
    def unmet(self) -> frozenset[int]:
        return frozenset(self._unanswered.keys() - self.met)

    @property
    def missing(self) -> frozenset[int]:
        return frozenset(k for k, count in self._unanswered.items() if count > _MISSING_BEACONS)

    @property
    def absent(self) -> frozenset[int]:
        """Unheard for so long that their links lose their slots."""
        most = _EVICTION_BEACONS[self.fading]
        return frozenset(k for k, count in self._unanswered.items() if count > most)

    @property
    def majority(self) -> bool:
        """Whether those that are heard, with the timekeeper, are more than half."""
        return 2 * (len(self.met - self.absent) + 1) > len(self._others) + 1

    def hear(self, station: int) -> None:
        self.met.add(station)
        self._unanswered[station] = 0

    def presume_dead(self, station: int) -> None:
        self._unanswered[station] = max(_EVICTION_BEACONS.values()) + 1

    def expect_answers(self) -> None:
        for station in self._unanswered:
            self._unanswered[station] += 1

    def call_again(self) -> None:
        """Take the roll call a step further, now that the last call's answers are in."""
        self._ceiling_calls += self._search_dbm >= self._ceiling_dbm + _FIRST_STEP_DB
        self.roll_call = bool(self.unmet) and self._ceiling_calls < _CEILING_CALLS
        # The last to answer only just heard it, so the step after that one is its margin.
        step_db = _LATER_STEP_DB if self.met else _FIRST_STEP_DB
        self._search_dbm = min(self._search_dbm + step_db, self._ceiling_dbm + _FIRST_STEP_DB)

    def reference_dbm(self) -> float:
        """What the next beacon must make up for."""
        if self.roll_call:
            return self._search_dbm
        self._beacons += 1
        reaches_dbm = (
            each.reach_dbm(self._search_dbm)
            if each.station in self.met and len(each.theirs)
            else self._search_dbm
            for each in self._others
        )
        extra_db = _SHOUTS_DB.get(self._beacons % 16, 0.0) if self.missing and self.met else 0.0
        return max(reaches_dbm) + extra_db
