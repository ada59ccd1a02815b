"""What a receiver knows of the other links' transmitters.

It overhears their messages during set-up. Where slots are shared, each also sends a *sounding*: a
probe at its planned power, which shows any path that is strong enough to matter.
"""

import math
from collections import Counter
from collections.abc import Sequence

from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.neighbours import Neighbour
from mac.protocol.messages import InterferenceReport
from mac.reference_power import ReferencePower
from specshare_core.decibels import to_db, to_dbm

_SOUNDING_PERIOD = 2  # frames
_WINDOW, _LATEST, _ERROR_DB = 32, 5, 2.5
_MISSES = 3  # in a row, before a path counts as too weak to hear
_UNHEARD_SNR_DB, _HARMLESS_SNR_DB = -21.0, -12.0
_MOVED_DB = 2.0


def sounding_dbm(config: NetworkConfig, context: FrameContext, station: int) -> float | None:
    """The level at which a station sounds in this frame, if it does."""
    if not context.schedule or context.frame % _SOUNDING_PERIOD:
        return None
    epoch = context.schedule.epoch
    grants = (x for mode in epoch.modes for x in mode if config.links[x.link].tx == station)
    power_w = max((grant.power_w for grant in grants), default=0.0)
    return to_dbm(power_w) if power_w and epoch.shared_grants else None


class InterferenceMap:
    def __init__(self, config: NetworkConfig, neighbours: Sequence[Neighbour]) -> None:
        self._stations, self._neighbours = [link.tx for link in config.links], neighbours
        self._sounded: dict[int, ReferencePower] = {}
        self._levels_dbm: dict[int, float] = {}
        self._misses: Counter[int] = Counter()
        self._told_dbm: tuple[float | None, ...] | None = None

    def measure(self, station: int, level_dbm: float, snr: float | None) -> None:
        """Take in a sounding that was due at this level."""
        self._misses[station] = 0 if snr else self._misses[station] + 1
        if snr or self._misses[station] >= _MISSES:
            path = self._sounded.setdefault(station, ReferencePower(_WINDOW, _ERROR_DB, _LATEST))
            path.add([level_dbm - (to_db(snr) if snr else _UNHEARD_SNR_DB)])
            self._levels_dbm[station] = level_dbm

    def report(self, link: int, effective_samples: float) -> InterferenceReport:
        """For the timekeeper. It stays the same until a path that matters really moves."""
        told_dbm = self._told_dbm
        if told_dbm is None or any(map(self._moved, self._stations, told_dbm)):
            told_dbm = self._told_dbm = tuple(map(self._reference_dbm, self._stations))
        return InterferenceReport(link, effective_samples, told_dbm)

    def _reference_dbm(self, station: int) -> float | None:
        path = self._sounded.get(station)
        if path is not None and len(path) >= _LATEST:
            return path.mean_dbm
        return self._neighbours[station].their_reference_dbm

    def _moved(self, station: int, told_dbm: float | None) -> bool:
        path = self._sounded.get(station)
        if told_dbm is None or path is None or len(path) < _LATEST:
            return told_dbm is None and self._reference_dbm(station) is not None
        doubt_db = 2 * max(path.fading_db, _ERROR_DB) / math.sqrt(len(path))
        matters = self._levels_dbm[station] - min(path.mean_dbm, told_dbm) > _HARMLESS_SNR_DB
        return matters and abs(path.mean_dbm - told_dbm) > _MOVED_DB + doubt_db
