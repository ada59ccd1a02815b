"""Reads a trace's rows into compact arrays, a part at a time, and counts those of no use."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from specshare.config.base import MAX_DECIBELS, suggestion
from specshare.config.trace.columns import WANTED, TraceColumns
from specshare_core.cells import column_name, date_s, folded, label
from specshare_core.decibels import to_db
from specshare_core.tables import CsvTable, TableError, TableReader
from specshare_core.unpacking import Limits, unpacked

LIMITS = Limits(size_bytes=1 << 30, lines=20_000_000)
MAX_LABELS = 1 << 16
MAX_GAIN_DB = 10.0
_NO_RSSI = (0, 127)  # what radio chips report in place of a reading

Floats = NDArray[np.float64]
Codes = NDArray[np.uint16]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Rows:
    """Nodes and bands are places in the `TraceFile`'s lists. A gain of −∞ is out of range."""

    times: Floats
    senders: Codes
    listeners: Codes
    bands: Codes
    gains_db: Floats

    def map(self, change: Callable[[NDArray[Any]], NDArray[Any]]) -> "Rows":
        return Rows(*(change(getattr(self, field.name)) for field in fields(self)))


class _Labels:
    """Numbers the different values of a column, as they first appear, in any letter case."""

    def __init__(self, known: Sequence[str] = ()) -> None:
        self.names = list(known)
        self._codes = {folded(label(name)): code for code, name in enumerate(known)}

    def codes(self, table: CsvTable, column: str) -> Codes:
        cells = table[column].tolist() if table[column].dtype == object else _texts(table[column])
        codes = {cell: self._code(cell) for cell in dict.fromkeys(cells)}
        if len(self.names) > MAX_LABELS:
            problem = f"{column} has over {MAX_LABELS:,} different values; check that column"
            raise TableError(table.path, problem)
        return np.fromiter(map(codes.__getitem__, cells), np.uint16, len(cells))

    def _code(self, cell: str) -> int:
        code = self._codes.setdefault(folded(name := label(cell)), len(self.names))
        if code == len(self.names):
            self.names.append(name)
        return code


def _texts(numbers: Floats) -> list[str]:
    distinct, places = np.unique(numbers, return_inverse=True)
    texts = [f"{number:.15g}" if np.isfinite(number) else "" for number in distinct]
    return list(np.array(texts, object)[places])


class TraceFile:
    """A trace as it was saved. The nodes start with `radios`, whether or not it has them."""

    def __init__(self, path: Path, radios: Sequence[str], where: dict[str, str]) -> None:
        """Only rows with the values in `where` count. Raises `TableError`."""
        self.path, self._nodes, self._bands = path, _Labels(radios), _Labels()
        self.nodes, self.bands = self._nodes.names, self._bands.names
        self._where = {
            column_name(name): (value, _Labels([value])) for name, value in where.items()
        }
        self.oddities: Counter[str] = Counter()
        """Rows that were left out or taken as out of range, by what was wrong with them."""
        with unpacked(path, LIMITS) as raw:
            reader = TableReader(path, raw, WANTED)
            self.columns = TraceColumns.of(reader)
            self.unread = [n for n in self.columns.unread(reader.header) if n not in self._where]
            self._rows = self._read(reader)

    def take_rows(self) -> Rows:
        """They are handed over once, so that their memory is freed as soon as they are used."""
        rows = self._rows
        del self._rows
        return rows

    def channels_of(self, code: int) -> list[str]:
        """Older k7 files list the channels that a row was averaged over, as [11;12]."""
        return [
            label(band) for band in re.findall(r"[^][;,]+", self.bands[code].replace(", ", ","))
        ]

    def _read(self, reader: TableReader) -> Rows:
        if lacking := [name for name in self._where if name not in reader.header]:
            remedy = suggestion(lacking[0], filter(None, reader.header))
            raise TableError(self.path, f"air.trace_where names no column of it; {remedy}")
        kinds = dict.fromkeys(self._where, str) | self.columns.kinds
        # Pages that are never written take no memory, and nothing has to be joined at the end.
        types = (np.float64, np.uint16, np.uint16, np.uint16, np.float64)
        room: list[NDArray[Any]] = [np.empty(LIMITS.lines + 1, each) for each in types]
        count = 0
        for table in reader.parts(kinds):
            part = self._convert(self._chosen(table.checked(kinds, may_be_empty=kinds)))
            for column, field in zip(room, fields(part), strict=True):
                column[count : count + len(part.times)] = getattr(part, field.name)
            count += len(part.times)
        if not count:
            raise TableError(self.path, self._why_empty())
        return Rows(*(column[:count] for column in room))

    def _chosen(self, table: CsvTable) -> CsvTable:
        """Without the rows that were not asked for, or that name no two nodes."""
        wanted = np.ones(len(table), np.bool_)
        for column, (_, labels) in self._where.items():
            wanted &= labels.codes(table, column) == 0
        nameless = (table[self.columns.sender] == "") | (table[self.columns.listener] == "")
        wanted &= ~self._count("with no sender or no listener", wanted & nameless)
        return _only(table, wanted)

    def _convert(self, table: CsvTable) -> Rows:
        columns = self.columns
        senders, listeners = (
            self._nodes.codes(table, c) for c in (columns.sender, columns.listener)
        )
        apart = ~self._count("from a node to itself", senders == listeners)
        table = _only(table, apart)
        bands = (
            self._bands.codes(table, columns.band) if columns.band else np.zeros(len(table), "u2")
        )
        rows = Rows(
            self._times(table), senders[apart], listeners[apart], bands, self._gains_db(table)
        )
        measured = ~self._count("with no reading", np.isnan(rows.gains_db))
        return rows.map(lambda column: column[measured])

    def _times(self, table: CsvTable) -> Floats:
        names = self.columns.time
        if not names:
            return np.zeros(len(table))
        if not self.columns.dated:
            table.require(names[0], np.abs(table[names[0]]) < 1e19, "write the row's time")
            return table[names[0]]
        cells = (table[names[0]] + " " + table[names[1]] if names[1:] else table[names[0]]).tolist()
        seconds = {cell: date_s(cell) for cell in set(cells)}
        times = np.fromiter(map(seconds.__getitem__, cells), np.float64, len(cells))
        remedy = "write dates with the year first, as 2030-01-31 12:00:00, or count seconds"
        table.require(names[0], ~np.isnan(times), remedy)
        return times

    def _gains_db(self, table: CsvTable) -> Floats:
        columns = self.columns
        name, levels = columns.level, table[columns.level]
        if columns.is_ratio:
            table.require(name, ~(levels < 0), "for decibels, name the column gain_db")
        gains_db = to_db(levels) if columns.is_ratio else -levels if columns.is_loss else levels
        if columns.is_received:
            gains_db = np.where(np.isin(levels, _NO_RSSI), np.nan, levels)
        if columns.sent:
            stated = (np.abs(table[columns.sent]) <= MAX_DECIBELS) | np.isnan(gains_db)
            table.require(columns.sent, stated, "write the sender's power in dBm")
            gains_db = gains_db - table[columns.sent]
        table.require(name, ~(gains_db > MAX_GAIN_DB), self._remedy_for_too_much())
        lost = gains_db < -MAX_DECIBELS
        self._count(f"under {-MAX_DECIBELS} dB", lost & np.isfinite(gains_db))
        if columns.delivery:
            lost |= table[columns.delivery] == 0
        return np.where(lost, -np.inf, gains_db)

    def _remedy_for_too_much(self) -> str:
        if self.columns.is_loss:
            return "a loss is positive; if these are gains, name the column gain_db"
        if self.columns.is_received:
            return "write the received power in dBm, which is negative"
        return "write a loss as a negative gain; if all are losses, name the column loss_db"

    def _count(self, oddity: str, rows: Mask) -> Mask:
        self.oddities += Counter({oddity: int(rows.sum())})
        return rows

    def _why_empty(self) -> str:
        for column, (value, labels) in self._where.items():
            if others := labels.names[1:]:
                remedy = suggestion(value, others)
                return f"no row fits air.trace_where, whose {column} is {value!r}; {remedy}"
        if self.oddities:
            return f"it has only rows {' or '.join(self.oddities)}; check the columns"
        return "it has no row with a gain between two nodes; add one, such as: 0,a,b,-80"


def _only(table: CsvTable, rows: Mask) -> CsvTable:
    if rows.all():
        return table
    columns = {name: cells[rows] for name, cells in table.columns.items()}
    return replace(table, columns=columns, lines=table.lines[rows])
