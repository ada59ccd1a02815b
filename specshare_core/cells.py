"""The cells of a table, as people and spreadsheets type them: names, numbers and dates."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from specshare_core.unpacking import FileError

_NO_VALUE = {"", "na", "n/a", "#n/a", "<na>", "null", "none"}
_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}(?![\dEe]).*")
_YEAR_FIRST = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T_ -]+(\d\d?)[:.-](\d\d)(?:[:.-](\d\d))?(.*))?", re.A
)
_EPOCH = datetime(1970, 1, 1)


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def column_name(cell: str) -> str:
    """
    >>> column_name("Gain (dB)"), column_name("# time_s")
    ('gain_db', 'time_s')
    """
    return "_".join(re.findall(r"[^\W_]+", folded(cell)))


def label(cell: str) -> str:
    """A name, where a whole number is the same however it was padded.

    >>> label("007"), label("7.0"), label("7.5"), label("Hall")
    ('7', '7', '7.5', 'Hall')
    """
    whole = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", cell, re.A)
    return whole[1] if whole else cell


def date_s(text: str) -> float:
    """Seconds since 1970, taking a date with no zone as UTC. NaN unless its year comes first.

    >>> date_s("1970-01-02T01:00:00+01:00"), date_s("1970.1.2_00.00.01"), date_s("01/02/1970")
    (86400.0, 86401.0, nan)
    """
    try:
        try:
            moment = datetime.fromisoformat(text if text[13:14] in ":" else "")
        except ValueError:
            if not (parts := _YEAR_FIRST.fullmatch(text)):
                return np.nan
            *fields, rest = parts.groups("")
            iso = "{}-{:0>2}-{:0>2}T{:0>2}:{:0>2}:{:0>2}".format(*fields)
            moment = datetime.fromisoformat(iso + rest.replace(" ", "").replace("UTC", "Z"))
    except ValueError:
        return np.nan
    return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()


def date_text(time_s: float) -> str:
    """
    >>> date_text(86400.0)
    '1970-01-02T00:00:00'
    """
    return datetime.fromtimestamp(time_s, UTC).replace(tzinfo=None).isoformat()


class NumberReader:
    """Reads one file's numbers, and keeps the evidence of what its points and commas mean."""

    def __init__(self, path: Path, *, points: bool) -> None:
        """`points` says that a point is known to mark decimals."""
        self._path = path
        self._marks: dict[str, tuple[int, str]] = {}  # the first number with a point, or a comma
        self._decimal_marks = {"."} if points else set()

    def read(self, name: str, cells: Sequence[str], lines: list[int]) -> NDArray[np.float64]:
        joined = "\0".join(cells)
        for mark in filter(joined.__contains__, ".,"):
            if mark in self._marks and mark in self._decimal_marks:
                continue
            marked = [(line, cell) for line, cell in zip(lines, cells, strict=True) if mark in cell]
            self._marks.setdefault(mark, marked[0])
            if not all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
                self._decimal_marks.add(mark)
        try:
            return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        except ValueError:
            return np.array([self._typed(name, *pair) for pair in zip(cells, lines, strict=True)])

    def check_marks(self) -> None:
        """1,234 is a decimal only where some other number, such as 0,5, shows that it is."""
        for mark, (line, cell) in self._marks.items():
            if mark not in self._decimal_marks or (mark == "," and "." in self._marks):
                problem = (
                    f"the {mark!r} in {cell!r:.40} may mark decimals or thousands; save the file "
                    "with commas between cells, decimal points, and no thousands separators"
                )
                raise FileError(self._path, problem, line)

    def _typed(self, name: str, cell: str, line: int) -> float:
        """A number as a person types it, perhaps with the unit that ends its column's name."""
        text = folded(cell).replace("−", "-").replace(",", ".").replace("∞", "inf")
        unit = name.rpartition("_")[2] if "_" in name else ""
        try:
            return np.nan if text in _NO_VALUE else float(text.removesuffix(unit))
        except ValueError:
            problem = f"{name} is {cell!r:.40}; write a plain number, with no thousands separator"
            raise FileError(self._path, problem, line) from None
