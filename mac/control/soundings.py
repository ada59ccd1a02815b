"""How stations measure the paths on which they exchange nothing.

A *sounding* is a probe at a level that its listeners know. In a *survey* every station sends some,
so that each learns how far off all the others are. Where slots are shared, each transmitter also
sounds at its planned power, which shows any path that is strong enough to matter.
"""

import math
from collections.abc import Sequence

from mac import tuning
from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.neighbours import Neighbour
from mac.protocol.messages import Beacon, InterferenceReport, Survey
from phy.probe import PROBE_SAMPLES
from specshare_core.decibels import to_db, to_dbm


def sounding_error_db(snr: float) -> float:
    return math.hypot(tuning.CONTROL_ERROR_DB, to_db(1 + math.sqrt(2 / (PROBE_SAMPLES * snr))))


class Soundings:
    """Who sounds when, and what a receiver tells the timekeeper of the other links' senders."""

    def __init__(self, config: NetworkConfig, neighbours: Sequence[Neighbour]) -> None:
        self._config, self._senders = config, [neighbours[link.tx] for link in config.links]
        self.survey: Survey | None = None
        """The latest, which may be over."""
        self.surveyed = range(0)
        """Its frames."""
        self._told_dbm: tuple[float | None, ...] | None = None

    def hear_beacon(self, beacon: Beacon) -> None:
        if survey := beacon.item(Survey):
            first = beacon.frame + self._config.layout.late_frames
            self.survey, self.surveyed = survey, range(first, first + survey.frames)

    def level_dbm(self, context: FrameContext, station: int) -> float | None:
        """At which a station sounds in this frame, if it does."""
        if self.survey is not None and context.frame in self.surveyed:
            return self.survey.level_dbm
        return (
            None
            if context.frame % tuning.SOUNDING_PERIOD_FRAMES
            else _planned_dbm(context, station)
        )

    def review(self, context: FrameContext, time_s: float) -> None:
        """Renew the reports, if a path that matters has really moved."""
        told_dbm = self._told_dbm
        if told_dbm is None or any(
            _moved(sender, told, _planned_dbm(context, sender.station), time_s)
            for sender, told in zip(self._senders, told_dbm, strict=True)
        ):
            paths = (sender.theirs for sender in self._senders)
            self._told_dbm = tuple(x.at(time_s).mean_gain_dbm if x.known else None for x in paths)

    def report(self, link: int, effective_samples: float) -> InterferenceReport | None:
        told_dbm = self._told_dbm
        return None if told_dbm is None else InterferenceReport(link, effective_samples, told_dbm)


def _planned_dbm(context: FrameContext, station: int) -> float | None:
    if context.schedule is None or not context.schedule.epoch.shared_grants:
        return None
    power_w = context.schedule.epoch.loudest_w.get(station)
    return to_dbm(power_w) if power_w else None


def _moved(
    sender: Neighbour, told_dbm: float | None, level_dbm: float | None, time_s: float
) -> bool:
    if level_dbm is None or not sender.theirs.measured:
        return False
    path, told_dbm = sender.theirs.at(time_s), math.inf if told_dbm is None else told_dbm
    # Only the part of a change counts in which the sender is loud enough to do harm.
    harmless_dbm = level_dbm - tuning.HARMLESS_SNR_DB
    moved_db = abs(min(path.mean_gain_dbm, harmless_dbm) - min(told_dbm, harmless_dbm))
    return moved_db > 2 * tuning.NEW_CHANNEL_DB + path.doubt_db
