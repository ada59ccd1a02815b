"""The founder hands the timekeeping to a station that reaches everyone on much less power."""

from collections.abc import Sequence

from mac.control.neighbours import Neighbour

ADVANTAGE_DB = 4.0
"""Less than this is not worth a handover."""

_PATIENCE_FRAMES = 12


def worst_reference_dbm(others: Sequence[Neighbour]) -> float | None:
    """Of the farthest station, taking paths as the same both ways. None until all are heard."""
    heard_dbm = [each.theirs.mean_dbm for each in others if len(each.theirs)]
    return max(heard_dbm) if len(heard_dbm) == len(others) else None


class Election:
    """All stations overhear each other's challenges. Those that are well placed then say so."""

    def __init__(self, others: Sequence[Neighbour]) -> None:
        self._others = others
        self._candidates: dict[int, float] = {}
        self._frames_left = _PATIENCE_FRAMES

    def hear(self, station: int, reference_dbm: float) -> None:
        self._candidates[station] = reference_dbm

    def closes(self) -> bool:
        """Call it once a frame, from the end of the roll call."""
        self._frames_left -= 1
        if worst_reference_dbm(self._others) is not None:
            self._frames_left = min(self._frames_left, 1)  # the candidates need one more frame
        return self._frames_left <= 0

    def winner(self) -> int | None:
        """None if the founder should stay."""
        own_dbm = worst_reference_dbm(self._others)
        best = min(self._candidates, key=self._candidates.__getitem__, default=None)
        if best is None or own_dbm is None or self._candidates[best] > own_dbm - ADVANTAGE_DB:
            return None
        return best
