"""Measured gains over time, from the CSV file that `air.trace` names."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from specshare.config.base import MAX_DECIBELS
from specshare.errors import InputError
from specshare_core.decibels import from_db
from specshare_core.tables import CsvTable, TableError, read_table

MAX_TIME_S = 1e7
MAX_GAIN_DB = 10.0
_COLUMNS = {"time_s": float, "from": str, "to": str, "gain_db": float}

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


class GainTrace:
    """Each path's gain: straight in dB from row to row, and held before and after its rows."""

    def __init__(self, path: Path, data: bytes, radios: Sequence[str]) -> None:
        """Raises `InputError`, naming the row."""
        self.path, self.data = path, data
        try:
            series = _read_series(read_table(path, _COLUMNS, contents=data), radios)
        except TableError as error:
            raise InputError(f"air.trace: {error}") from None
        self._series = np.zeros((len(radios), len(radios)), np.intp)
        """Which series holds from one radio to another. Series 0 is a radio's 0 dB to itself."""
        for index, (sender, listener) in enumerate(series, 1):
            self._series[sender, listener] = index
            if (listener, sender) not in series:
                self._series[listener, sender] = index
        if len(missing := np.argwhere(np.triu(self._series == 0, 1))):
            a, b = (radios[index] for index in missing[0])
            others = f", or for {len(missing) - 1} more pairs" if len(missing) > 1 else ""
            raise InputError(
                f"air.trace: {path} has no row for the pair {a} and {b}{others}; "
                f"every two radios need one, such as: 0,{a},{b},-80"
            )
        tables = [np.zeros((1, 2)), *series.values()]
        self._first_s, self._last_s = (np.array([t[end, 0] for t in tables]) for end in (0, -1))
        self.end_s = float(self._last_s.max())
        # Laid end to end, the series are one curve, and one interpolation reads any mix of them.
        self._shift_s = np.cumsum(self._last_s - self._first_s + 1) - self._last_s
        self._times_s, self._gains_db = np.concatenate(tables).T.copy()
        self._times_s += np.repeat(self._shift_s, [len(table) for table in tables])
        self._means = np.array([_mean(table[:, 0], table[:, 1], self.end_s) for table in tables])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GainTrace) and self.data == other.data

    def __hash__(self) -> int:
        return hash(self.data)

    def mean(self, senders: Indices, listeners: Indices) -> Floats:
        """The mean power gain from time 0 to the file's last row."""
        return np.asarray(self._means[self._series[senders, listeners]])

    def over_mean(self, times_s: Floats, senders: Indices, listeners: Indices) -> Floats:
        """The gain at these times, over its mean. The arguments broadcast together."""
        series = self._series[senders, listeners]
        held_s = np.clip(times_s, self._first_s[series], self._last_s[series])
        gains_db = np.interp(held_s + self._shift_s[series], self._times_s, self._gains_db)
        return np.asarray(from_db(gains_db) / self._means[series])


def _read_series(table: CsvTable, radios: Sequence[str]) -> dict[tuple[int, int], Floats]:
    """Rows of time and gain, in order of time, by sender and listener."""
    senders, listeners = table.indices("from", radios), table.indices("to", radios)
    times_s, gains_db = table["time_s"], table["gain_db"]
    table.require("to", senders != listeners, "so is from: name two different radios")
    table.require("time_s", np.abs(times_s) <= MAX_TIME_S, "count seconds from the run's start")
    table.require("gain_db", gains_db <= MAX_GAIN_DB, "write a loss as a negative gain")
    table.require("gain_db", gains_db >= -MAX_DECIBELS, f"use at least {-MAX_DECIBELS}")
    pairs = senders * len(radios) + listeners
    order = np.lexsort((times_s, pairs))
    rows, new_pair = np.column_stack([times_s, gains_db])[order], np.diff(pairs[order]) != 0
    steps = np.diff(rows, axis=0)
    agrees = np.ones(len(order), np.bool_)
    agrees[order[1:]] = new_pair | (steps[:, 0] != 0) | (steps[:, 1] == 0)
    table.require("gain_db", agrees, "an earlier row has another for this pair and time: keep one")
    starts = np.flatnonzero(new_pair) + 1
    keys = [divmod(pair, len(radios)) for pair in np.unique(pairs).tolist()]
    return dict(zip(keys, np.split(rows, starts), strict=False))


def _mean(times_s: Floats, gains_db: Floats, end_s: float) -> float:
    """Exact, since the gain is an exponential from row to row."""
    edges_s = np.array([0.0, *times_s[times_s > 0], end_s])
    gains = from_db(np.interp(edges_s, times_s, gains_db))
    if end_s <= 0:
        return float(gains[0])
    return float(np.diff(edges_s) @ (gains[:-1] * exprel(np.diff(np.log(gains)))) / end_s)
