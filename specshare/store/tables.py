"""The CSV files of a run, from records to bytes and back."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray

from specshare.errors import InputError
from specshare.store.records import Event

PACKET = np.dtype(
    [("slot", np.int64), ("link", np.int32), ("size_bytes", np.int64), ("delay_s", np.float64)]
)
EVENT_COLUMNS = ("slot", "kind", "subject", "detail")

_LONGEST_TEXT = 2000
_CACHED_ROWS = 2048
_BLOCK_BYTES = 1 << 20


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


def read_records(path: Path, dtype: np.dtype[np.void], names: Sequence[str]) -> NDArray[np.void]:
    """The inverse of `record_rows`, with links by index."""
    columns = dtype.names or ()
    link_index = {name: index for index, name in enumerate(names)}.__getitem__
    blocks = [np.empty(0, dtype)]
    for first_line, lines in _whole_lines(path, columns):
        try:
            blocks.append(
                np.loadtxt(
                    lines,
                    dtype,
                    delimiter=",",
                    quotechar='"',
                    comments=None,
                    converters={columns.index("link"): link_index},
                    ndmin=1,
                )
            )
        except ValueError as error:
            raise _damaged(path, f"counting from line {first_line}, {error}") from None
    return np.concatenate(blocks)


def read_events(path: Path) -> list[Event]:
    rows = (row for _, lines in _whole_lines(path, EVENT_COLUMNS) for row in csv.reader(lines))
    try:
        return [Event(int(slot), kind, subject, detail) for slot, kind, subject, detail in rows]
    except InputError:
        raise
    except (ValueError, csv.Error) as error:
        raise _damaged(path, str(error)) from None


def _whole_lines(path: Path, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """Blocks of lines after the header, each with its first line's number."""
    if not path.exists():  # the run was killed as it began, or the file was not copied
        return
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline()
        if header.endswith("\n") and next(csv.reader([header])) != list(columns):
            raise _damaged(path, f"its header is not {','.join(columns)}")
        number = 2
        while block := file.readlines(_BLOCK_BYTES):
            # A last line with no newline was cut short.
            if lines := [line for line in block if line.endswith("\n") and line != "\n"]:
                yield number, lines
            number += len(block)


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}; restore the file, or repeat the run")
