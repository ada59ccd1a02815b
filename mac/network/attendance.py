"""Which stations the timekeeper hears, and how loud its beacon must be for them."""

from collections.abc import Mapping, Sequence

from mac import tuning
from mac.control.neighbours import Neighbour, ramp_db

_LEAST_SPARE, _MOST_SPARE = tuning.SPARE_BEACONS


class Attendance:
    def __init__(
        self, others: Sequence[Neighbour], guesses_dbm: Mapping[int, float], late_frames: int = 0
    ) -> None:
        """`guesses_dbm` has the reference power to assume of each station until it tells."""
        self._others, self._guesses_dbm, self._late = others, guesses_dbm, late_frames
        self._unanswered = {each.station: 0 for each in others}
        self._met: set[int] = set()

    @property
    def spare_beacons(self) -> int:
        """That a station may well miss in a row, to judge by the margins that they ask for."""
        margin_db = max((x.told.margin_db for x in self._others if x.told), default=0)
        return min(max(margin_db + 1, _LEAST_SPARE), _MOST_SPARE)

    @property
    def missing(self) -> frozenset[int]:
        return self._unanswered_for(_LEAST_SPARE + 1)

    @property
    def absent(self) -> frozenset[int]:
        """Unheard for so long that their links lose their slots."""
        return self._unanswered_for(2 * (self.spare_beacons + 1))

    @property
    def majority(self) -> bool:
        """Whether those that are heard, with the timekeeper, are more than half."""
        return 2 * (len(self._met - self.absent) + 1) > len(self._others) + 1

    @property
    def all_present(self) -> bool:
        """Whether every station has answered the last beacon that it has had time to."""
        return len(self._met) == len(self._others) and not self._unanswered_for(self._late)

    def reference_dbm(self) -> float:
        """What the next beacon must make up for. It is louder for one that is silent."""
        return max(
            (each.reach_dbm(0.0) if each.told else self._guesses_dbm[each.station])
            + ramp_db(self._unanswered[each.station] - self._late)
            for each in self._others
        )

    def hear(self, station: int) -> None:
        self._met.add(station)
        self._unanswered[station] = 0

    def presume_dead(self, station: int) -> None:
        self._unanswered[station] = 2 * (_MOST_SPARE + 1) + 1

    def expect_answers(self) -> None:
        for station in self._unanswered:
            self._unanswered[station] += 1

    def _unanswered_for(self, beacons: int) -> frozenset[int]:
        return frozenset(k for k, count in self._unanswered.items() if count > beacons)
