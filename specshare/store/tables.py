"""The CSV files of a run, from records to bytes and back."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray

from specshare.config import MAX_SLOTS
from specshare.errors import InputError
from specshare.store.records import Event
from specshare_core.tables import Columns, CsvTable, TableError, read_table

PACKET = np.dtype(
    [("slot", np.int64), ("link", np.int32), ("size_bytes", np.int64), ("delay_s", np.float64)]
)
EVENT_COLUMNS = ("slot", "kind", "subject", "detail")

_LONGEST_TEXT = 2000
_CACHED_ROWS = 2048
_MAY_BE_UNKNOWN = ("sent_rate", "estimate", "sinr_db", "tx_gain_db")
_RANGES = {
    "slot": (-1, MAX_SLOTS),
    "power_w": (0, 1e100),
    "rate": (0, 1e100),
    "distress": (-128, 127),
    "own": (0, 1),
    "epoch": (-1, 2**31 - 1),
    "size_bytes": (0, 2**31),
    "delay_s": (0, 1e9),
}


def text_rows(rows: Iterable[Iterable[object]]) -> bytes:
    """CSV with one line a row, in which no text can pass for a spreadsheet formula.

    >>> text_rows([[1, "=1+1", "two\\nlines, one cell"]])
    b'1,\\'=1+1,"two lines, one cell"\\n'
    """
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    line = " ".join(value.splitlines())[:_LONGEST_TEXT]
    return f"'{line}" if line.lstrip().startswith(("=", "+", "-", "@")) else line


def name_cells(names: Iterable[str]) -> NDArray[np.object_]:
    """Each link's name as a finished cell, for `record_rows`."""
    return np.array([text_rows([[name]]).rstrip(b"\n") for name in names], dtype=object)


def record_rows(records: NDArray[np.void], names: NDArray[np.object_]) -> bytes:
    """CSV for an array of records, with links by name and floats that read back exactly."""
    starts = range(0, len(records), _CACHED_ROWS)
    return b"".join(_some_rows(records[start : start + _CACHED_ROWS], names) for start in starts)


def _some_rows(records: NDArray[np.void], names: NDArray[np.object_]) -> bytes:
    """Formatting is much of a run's cost on ideal air, so orjson takes like columns in bulk."""
    pieces = []
    for kind, fields in groupby(
        records.dtype.names or (),
        lambda field: "name" if field == "link" else records[field].dtype.str,
    ):
        if kind == "name":
            pieces.append(names[records["link"]].tolist())
        else:
            numbers = np.column_stack([records[field] for field in fields])
            nested = orjson.dumps(numbers, option=orjson.OPT_SERIALIZE_NUMPY)
            pieces.append(nested[2:-2].replace(b"null", b"nan").split(b"],["))
    return b"\n".join(map(b",".join, zip(*pieces, strict=True))) + b"\n"


def read_records(
    path: Path, dtype: np.dtype[np.void], names: Sequence[str], *, growing: bool
) -> NDArray[np.void]:
    """The inverse of `record_rows`, with links by index. A `growing` file may end in mid-row."""
    kinds = {name: int if dtype[name].kind == "i" else float for name in dtype.names or ()}
    with _reading(path, kinds | {"link": str}, _MAY_BE_UNKNOWN, growing) as table:
        records = np.empty(len(table), dtype)
        for name in kinds:
            given = table.indices(name, names) if name == "link" else table.columns.get(name)
            records[name] = np.nan if given is None else given
        return records


def read_events(path: Path, *, growing: bool) -> list[Event]:
    kinds = dict.fromkeys(EVENT_COLUMNS, str) | {"slot": int}
    with _reading(path, kinds, ("subject", "detail"), growing) as table:
        table.columns["kind"] = np.array([kind.lower() for kind in table["kind"]], object)
        blank = np.full(len(table), "")
        columns = (table.columns.get(name, blank).tolist() for name in EVENT_COLUMNS)
        return [Event(*cells) for cells in zip(*columns, strict=True)]


@contextmanager
def _reading(
    path: Path, kinds: Columns, optional: Sequence[str], growing: bool
) -> Iterator[CsvTable]:
    # The file was not copied, or the run was killed as it began.
    is_blank = not path.exists() or (growing and path.stat().st_size == 0)
    try:
        table = read_table(
            path,
            kinds,
            may_be_empty=optional,
            may_be_absent=optional,
            growing=growing,
            contents=text_rows([kinds]) if is_blank else None,
        )
        for name, (least, most) in _RANGES.items():
            if name in kinds:
                holds = (table[name] >= least) & (table[name] <= most)
                table.require(name, holds, "no run writes that, so restore the file")
        yield table
    except TableError as error:
        raise InputError(str(error)) from None
