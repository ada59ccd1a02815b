"""Each path's gain at any time, and its mean."""

import csv
import io

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from specshare.config.base import MAX_DECIBELS
from specshare.config.trace.choice import Choice, TraceRequest, some
from specshare.config.trace.rows import Rows
from specshare.errors import InputError
from specshare_core.decibels import from_db
from specshare_core.tables import TableError

MAX_NODES = 4000
NO_PATH = from_db(-MAX_DECIBELS)
"""The gain of a pair that is out of range."""
_AT_ONCE = 1 << 18  # rows, so that a long trace needs little memory beyond its own

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Keys = NDArray[np.complex128]


class GainTrace:
    """Gains run straight in dB from row to row, and are held before and after a path's rows.

    They step into and out of range, since no line leads to −∞.
    """

    def __init__(self, request: TraceRequest) -> None:
        """Raises `InputError`, naming the row."""
        try:
            choice = Choice(request)
            if (count := len(choice.radios)) > MAX_NODES:
                raise TableError(request.path, f"it has over {MAX_NODES:,} nodes; keep a part")
        except TableError as error:
            raise InputError(f"air.trace: {error}") from None
        self.request, self.path, self.radios = request, request.path, choice.radios
        self.frequency_hz, self.assumed = choice.frequency_hz, choice.assumed
        self.nodes = choice.nodes
        """Those of the file on the chosen channel, whether or not they are radios."""
        # Complex numbers sort by their real part first, so one search finds a path and a time.
        self._keys, self._gains_db = _keyed(choice.take_rows(), count)
        self._sort()
        repeats = self._merge_repeats()
        starts = np.flatnonzero(np.diff(self._keys.real, prepend=-np.inf, append=np.inf))
        self._first, self._last = starts[:-1], starts[1:] - 1
        self._pairs = self._keys.real[self._first]
        given = np.zeros((count, count), np.int32)
        given.flat[self._pairs[1:].astype(np.intp)] = np.arange(1, len(self._pairs))
        self.measured = given > 0
        """Whether there are rows from one radio to another."""
        self._series = np.where(self.measured, given, given.T)
        """Which run of rows holds from one radio to another. Run 0 is out of range."""
        self.end_s = request.duration_s or float(self._keys.imag.max())
        self._means = self._mean_gains()
        notes = choice.notes + self._notes(repeats)
        self.warnings = [
            f"air.trace: {self.path.name}: {text}"
            for text in (*choice.doubts, "; ".join(notes))
            if text
        ]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, GainTrace)
            and np.array_equal(self._keys, other._keys)
            and np.array_equal(self._gains_db, other._gains_db)
        )

    def __hash__(self) -> int:
        return hash(len(self._keys))

    @property
    def data(self) -> bytes:
        """The rows in use, as a CSV file that needs no choice and no assumption to be read."""
        text = io.TextIOWrapper(raw := io.BytesIO(), "utf-8", newline="")
        tuned = {"frequency_hz": self.frequency_hz} if self.frequency_hz else {}
        table, names = csv.writer(text, lineterminator="\n"), np.array(self.radios, object)
        table.writerow(["time_s", "from", "to", "gain_db", *tuned])
        for start in range(1, len(self._keys), _AT_ONCE):
            keys, gains_db = (each[start:][:_AT_ONCE] for each in (self._keys, self._gains_db))
            senders, listeners = np.divmod(keys.real.astype(np.intp), len(names))
            cells = [keys.imag.tolist(), names[senders], names[listeners], gains_db.tolist()]
            table.writerows(zip(*cells, *([hz] * len(keys) for hz in tuned.values()), strict=True))
        text.flush()
        return raw.getvalue()

    def mean(self, senders: Indices, listeners: Indices) -> Floats:
        """The mean power gain from time 0 to `end_s`."""
        return np.asarray(self._means[self._series[senders, listeners]])

    def at(self, times_s: Floats, senders: Indices, listeners: Indices) -> Floats:
        """The power gain at these times. The arguments broadcast together."""
        return _ratio(self._db_at(times_s, self._series[senders, listeners]))

    def _db_at(self, times_s: Floats, series: NDArray[np.integer]) -> Floats:
        rows = np.searchsorted(self._keys, self._pairs[series] + 1j * times_s, side="right") - 1
        rows = np.maximum(rows, self._first[series])
        elapsed_s = np.maximum(times_s - self._keys.imag[rows], 0)
        return np.asarray(self._gains_db[rows] + self._onward(rows)[1] * elapsed_s)

    def _onward(self, rows: Indices) -> tuple[Floats, Floats]:
        """The time of the path's next row, and the dB per second until then."""
        ahead = np.minimum(rows + 1, len(self._keys) - 1)
        steps = self._keys[ahead] - self._keys[rows]
        goes_on = (steps.real == 0) & (steps.imag > 0)
        with np.errstate(all="ignore"):
            slopes = (self._gains_db[ahead] - self._gains_db[rows]) / steps.imag
        until_s = np.where(goes_on, self._keys.imag[ahead], np.inf)
        return until_s, np.where(goes_on & np.isfinite(slopes), slopes, 0.0)

    def _mean_gains(self) -> Floats:
        """Exact, since the gain is an exponential from row to row."""
        count, end_s, times_s = len(self._pairs), self.end_s, self._keys.imag
        if end_s <= 0:
            return _ratio(self._db_at(np.zeros(count), np.arange(count)))
        sums = _ratio(self._gains_db[self._first]) * times_s[self._first].clip(0, end_s)
        for start in range(0, len(times_s), _AT_ONCE):
            rows = np.arange(start, min(start + _AT_ONCE, len(times_s)))
            until_s, slopes = self._onward(rows)
            from_s = times_s[rows].clip(0, end_s)
            spans_s = until_s.clip(0, end_s) - from_s
            slopes[spans_s == 0] = 0
            gains = _ratio(self._gains_db[rows] + slopes * (from_s - times_s[rows]))
            areas = gains * spans_s * exprel(slopes * spans_s * np.log(10) / 10)
            sums += np.bincount(np.searchsorted(self._last, rows), areas, count)
        return np.asarray(np.maximum(sums / end_s, NO_PATH))

    def _sort(self) -> None:
        order = np.argsort(self._keys, kind="stable")
        self._gains_db = self._gains_db[order]
        self._keys = self._keys[order]

    def _merge_repeats(self) -> int:
        """Rows of one path and time become their mean in dB. Returns how many are gone."""
        is_new = np.append(True, self._keys[1:] != self._keys[:-1])
        if repeats := len(is_new) - int(np.count_nonzero(is_new)):
            self._keys = self._keys[is_new]
            starts, heard = np.flatnonzero(is_new), np.isfinite(self._gains_db)
            self._gains_db[~heard] = 0
            sums_db = np.add.reduceat(self._gains_db, starts)
            counts = np.add.reduceat(heard, starts, dtype=np.int32)
            self._gains_db = np.where(counts > 0, sums_db / counts.clip(1), -np.inf)
        return repeats

    def _notes(self, repeats: int) -> list[str]:
        notes = []
        if repeats:
            notes.append(
                f"rows of one pair and time are averaged in dB ({some(repeats, 'repeat')})"
            )
        if count := int(np.count_nonzero(missing := np.triu(self._series == 0, 1))):
            a, b = (self.radios[i] for i in np.unravel_index(missing.argmax(), missing.shape))
            pairs = f"{a} and {b}" if count == 1 else f"{count:,} pairs, such as {a} and {b},"
            notes.append(f"{pairs} have no row, and are taken to be out of range")
        both_ways = self.measured & self.measured.T
        if both_ways.any() and (count := int(np.count_nonzero(self.measured & ~both_ways))):
            notes.append(f"a pair that is given one way holds both ways ({some(count, 'pair')})")
        return notes


def _keyed(rows: Rows, count: int) -> tuple[Keys, Floats]:
    """Pair + j·time, and the gain, after a first row that stands for every missing pair."""
    keys = np.empty(len(rows.times) + 1, np.complex128)
    keys[0], keys.real[1:], keys.imag[1:] = -1, rows.senders, rows.times
    keys.real[1:] *= count
    keys.real[1:] += rows.listeners
    return keys, np.append(-np.inf, rows.gains_db)


def _ratio(gains_db: Floats) -> Floats:
    return np.asarray(np.maximum(from_db(gains_db), NO_PATH))
