"""Sounding scripts: the gain of each path, and received power against the TX gain setting.

No gain is known beforehand, so both start from the least power and stop short of overloading
any listener.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.comb import POWER_DBFS, Reading
from calibration.sounding import Script, Turn
from radio.interface import RadioError, TxRange
from specshare_core.decibels import from_db, to_db

LINEAR_WITHIN_DB = 0.5
HARMLESS_INPUT_DBM = -25.0
"""20 dB below the least that is known to damage a receiver, which is the HackRF's limit."""
_RAMP_STEP_DB = 10.0
_FIRST_TRIM_DB = -20.0
_LOUD_DBFS = -14.0
_BACK_OFF_DB = 6.0
_ENOUGH_SNR_DB = 10.0
_TOP_READINGS = 5
_TRIES = 4


@dataclass(frozen=True)
class Transmitter:
    """A transmitter and its limits. A level is a gain setting plus a digital trim, in dB."""

    name: str
    tx_range: TxRange
    max_power_w: float | None = None

    @property
    def top_db(self) -> float:
        """The highest level within both the gain ceiling and the power cap."""
        if self.max_power_w is None:
            return self.tx_range.max_db
        cap_db = to_db(self.max_power_w) + 30 - self.tx_range.full_scale_dbm - POWER_DBFS
        return min(self.tx_range.max_db, cap_db)

    def turn(self, level_db: float, listeners: Sequence[str]) -> Turn:
        """The lowest setting that reaches `level_db`, trimmed down to it."""
        limits = self.tx_range
        below_db = limits.max_db - max(level_db, limits.min_db)
        gain_db = limits.max_db - math.floor(below_db / limits.step_db + 1e-9) * limits.step_db
        return Turn(self.name, tuple(listeners), gain_db, min(level_db - gain_db, 0.0))


@dataclass(frozen=True)
class PathGain:
    """From a sender's samples to a listener's."""

    level_dbfs: float
    """Received for samples of magnitude 1 at a gain of 0 dB. An upper bound if not heard."""
    snr_db: float
    """At the level that was sent."""
    offset_cycles: float | None
    clipped: bool

    @property
    def heard(self) -> bool:
        return self.offset_cycles is not None


@dataclass(frozen=True)
class GainSweep:
    """Readings at rising gain settings, all with the same samples."""

    gains_db: tuple[float, ...]
    readings: tuple[Reading, ...]
    trim_db: float

    def levels_dbfs(self) -> list[float]:
        """Each reading as a `PathGain.level_dbfs`, alike if linear. NaN if unheard or clipped."""
        return [
            to_db(reading.power) - gain_db - self.trim_db - POWER_DBFS
            if reading.heard and not reading.clipped
            else math.nan
            for gain_db, reading in zip(self.gains_db, self.readings, strict=True)
        ]

    def linear(self) -> slice | None:
        """The longest run of settings that stays within `LINEAR_WITHIN_DB` of its own median."""
        levels = np.array(self.levels_dbfs())
        for length in range(levels.size, 1, -1):
            for first in range(levels.size - length, -1, -1):
                run = levels[first : first + length]
                if np.abs(run - np.median(run)).max() <= LINEAR_WITHIN_DB:
                    return slice(first, first + length)
        return None


def measure_paths(
    sender: Transmitter, listeners: Mapping[str, float | None]
) -> Script[dict[str, PathGain]]:
    """The path to each listener, which comes with the input power that reads 0 dBFS, if known.

    Once a near listener is loud, the power rises further for the far ones only if that shows the
    near one's input to stay harmless.
    """
    level_db = min(sender.tx_range.min_db + _FIRST_TRIM_DB, sender.top_db)
    top_db, waiting = sender.top_db, list(listeners)
    paths: dict[str, PathGain] = {}
    while True:
        level_db, loud = yield from _ramp(sender, waiting, level_db, top_db)
        rounds = []
        for _ in range(_TOP_READINGS):
            rounds.append((yield from _take(sender.turn(level_db, waiting))))
        paths |= {name: _path([each[name] for each in rounds], level_db) for name in waiting}
        done = [name for name in waiting if name in loud or paths[name].snr_db >= _ENOUGH_SNR_DB]
        waiting = [name for name in waiting if name not in done]
        top_db = min([top_db, *(_harmless_db(paths[name], listeners[name]) for name in done)])
        if not (waiting and loud) or top_db < level_db + _BACK_OFF_DB:
            return paths


def sweep_gain(sender: Transmitter, listener: str, step_db: float) -> Script[GainSweep]:
    """Step up from the lowest gain setting, until the listener is loud or a limit binds."""
    limits = sender.tx_range
    step_db = max(round(step_db / limits.step_db), 1) * limits.step_db
    trim_db = min(sender.top_db - limits.min_db, 0.0)
    capped_steps = math.ceil((limits.max_db - sender.top_db + trim_db) / limits.step_db - 1e-9)
    top_db = limits.max_db - capped_steps * limits.step_db
    steps = max(math.floor((top_db - limits.min_db) / step_db + 1e-9), 0)
    gains_db, readings = [], []
    for gain_db in (top_db - step_db * np.arange(steps, -1, -1)).tolist():
        reading = (yield from _take(Turn(sender.name, (listener,), gain_db, trim_db)))[listener]
        gains_db.append(gain_db)
        readings.append(reading)
        if _room_db(reading) <= 0:
            break
    return GainSweep(tuple(gains_db), tuple(readings), trim_db)


def _ramp(
    sender: Transmitter, listeners: Sequence[str], level_db: float, top_db: float
) -> Script[tuple[float, list[str]]]:
    """Rise until all hear it well, or some are loud, or `top_db`. Gives the level and the loud."""
    while True:
        readings = yield from _take(sender.turn(level_db, listeners))
        room_db = {name: _room_db(reading) for name, reading in readings.items()}
        loud = [name for name in listeners if room_db[name] < 0.5]
        if any(reading.clipped for reading in readings.values()):
            return level_db - _BACK_OFF_DB, loud
        if loud or level_db >= top_db or all(map(_heard_well, readings.values())):
            return level_db, loud
        level_db = min(level_db + min(_RAMP_STEP_DB, *room_db.values()), top_db)


def _harmless_db(path: PathGain, reference_dbm: float | None) -> float:
    """The highest level that is known not to harm the listener at the end of `path`."""
    if path.clipped:
        return -math.inf
    bearable_dbfs = -math.inf if reference_dbm is None else HARMLESS_INPUT_DBM - reference_dbm
    return max(bearable_dbfs, _LOUD_DBFS) - path.level_dbfs - POWER_DBFS


def _take(turn: Turn) -> Script[Mapping[str, Reading]]:
    """Every listener's reading: the power never rises while one of them is unaccounted for."""
    readings: dict[str, Reading] = {}
    for _ in range(_TRIES):
        readings |= yield turn
        if not (missing := [name for name in turn.listeners if name not in readings]):
            return readings
    raise RadioError(
        f"radio {missing[0]!r} lost samples in {_TRIES} captures in a row. "
        "Lower the sample rate, or run `specshare doctor`."
    )


def _room_db(reading: Reading) -> float:
    """How much louder the comb may get at this listener."""
    if reading.clipped:
        return 0.0
    return _LOUD_DBFS - to_db(reading.power) if reading.heard else math.inf


def _heard_well(reading: Reading) -> bool:
    return reading.heard and reading.power >= from_db(_ENOUGH_SNR_DB) * reading.noise


def _path(readings: Sequence[Reading], level_db: float) -> PathGain:
    """Medians, so that a foreign burst or a dropped one of ours spoils nothing."""
    heard = [reading for reading in readings if reading.heard]
    counted = heard if 2 * len(heard) > len(readings) else readings
    power = statistics.median(reading.power for reading in counted)
    offsets = [r.offset_cycles for r in heard if r.offset_cycles is not None]
    return PathGain(
        level_dbfs=to_db(power) - level_db - POWER_DBFS,
        snr_db=to_db(power / statistics.median(reading.noise for reading in counted)),
        offset_cycles=statistics.median(offsets) if counted is heard else None,
        clipped=2 * sum(reading.clipped for reading in readings) > len(readings),
    )
