"""Reads CSV as pandas, R and spreadsheets save it. What could mean two things is refused.

The header may come after a title, and may name its columns in any order, case and punctuation,
among others that are ignored. Cells are parted by commas, semicolons or tabs. Decimals take a
point or a comma.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from specshare_core.encodings import encoding_of

Columns = Mapping[str, type[int] | type[float] | type[str]]
_Cells = dict[str, NDArray[Any]]

_SEPARATORS = ",;\t"
_TITLE_LINES = 100
_BLOCK_CHARACTERS = 1 << 18
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NO_VALUE = {"", "na", "n/a", "#n/a", "<na>", "null", "none"}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_THOUSANDS = re.compile(r"\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}(?![\dEe]).*")


class TableError(ValueError):
    """A table cannot be read. The message names the file, the line, the cause and the remedy."""

    def __init__(self, path: Path, problem: str, line: int | None = None) -> None:
        super().__init__(
            f"{path}: {problem}" if line is None else f"{path}, line {line}: {problem}"
        )


@dataclass(frozen=True)
class CsvTable:
    """`table["gain_db"]` is a column: an array of int64, of float64, or of `str` objects."""

    path: Path
    columns: _Cells
    lines: NDArray[np.int64]
    """Each row's line in the file, from 1."""
    cut_short: bool = False
    """Whether a last line that was still being written was left out."""

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    def require(self, column: str, holds: NDArray[np.bool_], problem: str) -> None:
        """Raise `TableError` for the first row of which `holds` is false."""
        if not holds.all():
            row = int(holds.argmin())
            value = self[column].item(row)
            shown = "empty" if value != value or value == "" else f"{value!r:.70}"
            raise TableError(self.path, f"{column} is {shown}; {problem}", self.lines.item(row))

    def indices(self, column: str, names: Sequence[str]) -> NDArray[np.int64]:
        """Where each cell of a column stands among `names`, in any letter case."""
        places = {_folded(name): index for index, name in enumerate(names)}
        exact = {name: index for index, name in enumerate(names)}
        place = cache(lambda cell: exact.get(cell, places.get(_folded(cell), -1)))
        found = np.fromiter(map(place, self[column]), np.int64, len(self))
        remedy = "use one of: " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
        self.require(column, found >= 0, remedy)
        return found


def read_table(
    path: Path,
    columns: Columns,
    *,
    may_be_empty: Collection[str] = (),
    may_be_absent: Collection[str] = (),
    growing: bool = False,
    contents: bytes | None = None,
) -> CsvTable:
    """Read the named columns, each as `int`, `float` or `str`, or raise `TableError`.

    Numbers are finite and text is not blank, but for the columns that `may_be_empty`, where a
    missing number is NaN. A column that `may_be_absent`, and is, is left out. The writer of a
    `growing` file may have been stopped anywhere, so its last line counts only with a newline.
    With its `contents` in hand, the file is not opened.
    """
    try:
        with path.open("rb") if contents is None else io.BytesIO(contents) as raw:
            start = raw.read(4)
            raw.seek(0)
            if start.startswith(_WORKBOOKS):
                raise TableError(path, "this is a workbook or an archive; save it as CSV")
            encoding = encoding_of(start)  # stray bytes matter only in the cells that are read
            errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
            with io.TextIOWrapper(raw, encoding, errors) as file:
                table = _Reader(path, file, columns, may_be_absent).read(growing)
    except OSError as error:
        raise TableError(path, f"{error.strerror}; check the path and permissions") from None
    for name, values in table.columns.items():
        if columns[name] is str and _STRAY_BYTE.search("".join(set(values))):
            is_text = np.array([not _STRAY_BYTE.search(cell) for cell in values])
            table.require(name, is_text, "that is not Unicode, so save the file as UTF-8")
        if columns[name] is int:
            whole = (np.abs(values) <= 2**53) & (values == np.rint(values))
            table.require(name, whole, "write a whole number")
            table.columns[name] = values.astype(np.int64)
        elif name not in may_be_empty:
            given = values != "" if columns[name] is str else np.isfinite(values)
            table.require(name, given, "write a value, or remove the row")
    return table


class _Reader:
    def __init__(self, path: Path, file: TextIO, kinds: Columns, optional: Collection[str]) -> None:
        self._path, self._file, self._kinds = path, file, kinds
        self._line = 0
        self._separator, self._header = self._find_header([n for n in kinds if n not in optional])
        self._places = {name: self._header.index(name) for name in kinds if name in self._header}
        self._text = cache(str.strip)  # a million rows share a few names
        self._marks: dict[str, tuple[int, str]] = {}  # the first number with a point, or a comma
        self._decimal_marks = {"."} if self._separator == "," else set()

    def read(self, growing: bool) -> CsvTable:
        parts, cut_short = [self._by_cell("")], False
        for text in self._blocks():
            if growing and not text.endswith("\n"):
                text, cut_short = text[: text.rfind("\n") + 1], True
            parts.append(self._in_bulk(text) or self._by_cell(text))
            self._line += text.count("\n")
        self._check_marks()
        cells = {name: np.concatenate([p.pop(name) for p, _ in parts]) for name in self._places}
        return CsvTable(self._path, cells, np.concatenate([lines for _, lines in parts]), cut_short)

    def _find_header(self, wanted: list[str]) -> tuple[str, list[str]]:
        missing = wanted
        for line in islice(iter(lambda: self._file.readline(1 << 16), ""), _TITLE_LINES):
            self._line += 1
            for separator in _SEPARATORS:
                header = [_column_name(cell) for cell in next(_rows([line], separator), [])]
                lacks = [name for name in wanted if name not in header]
                if twice := [name for name in self._kinds if not lacks and header.count(name) > 1]:
                    problem = f"two columns are named {twice[0]}; remove or rename one"
                    raise TableError(self._path, problem, self._line)
                if not lacks:
                    return separator, header
                missing = min(missing, lacks, key=len)
        cause = "it has no header" if missing == wanted else f"it has no column {missing[0]}"
        raise TableError(self._path, f"{cause}; its first row must name {', '.join(wanted)}")

    def _blocks(self) -> Iterator[str]:
        """Text that ends where a row does. A quoted cell may span lines."""
        while text := self._file.read(_BLOCK_CHARACTERS):
            text += self._file.readline(_BLOCK_CHARACTERS)
            if len(text) == 2 * _BLOCK_CHARACTERS and not text.endswith("\n"):
                line = self._line + text.count("\n") + 1
                raise TableError(self._path, "this is too long for a row; check the file", line)
            for _ in range(_TITLE_LINES):
                if text.count('"') % 2 == 0:
                    break
                text += self._file.readline(1 << 12)
            yield text.rstrip("\x1a")  # Ctrl-Z is how DOS tools end a file

    def _in_bulk(self, text: str) -> tuple[_Cells, NDArray[np.int64]] | None:
        """The fast way, for plain CSV. None if anything at all is unusual."""
        if self._separator != "," or '"' in text or not text.strip():
            return None
        kinds = [self._kinds.get(name, str) for name in self._header]
        dtype = np.dtype([("", object if kind is str else np.float64) for kind in kinds])
        readers: Any = {place: self._text for place, kind in enumerate(kinds) if kind is str}
        if ",," in text or ",\n" in text:  # as pandas writes NaN
            floats = (place for place, kind in enumerate(kinds) if kind is float)
            readers |= dict.fromkeys(floats, lambda cell: float(cell or "nan"))
        lines = text.removesuffix("\n").split("\n")
        if "," * (len(kinds) - 1) in lines:  # a spreadsheet's blank row
            return None
        try:
            rows = np.loadtxt(lines, dtype, None, ",", readers, ndmin=1)
        except ValueError:
            return None
        cells = {name: rows[f"f{place}"].copy() for name, place in self._places.items()}
        return (cells, self._line + 1 + np.arange(len(rows))) if len(rows) == len(lines) else None

    def _by_cell(self, text: str) -> tuple[_Cells, NDArray[np.int64]]:
        rows, lines, width = [], [], len(self._header)
        reader = _rows(io.StringIO(text), self._separator)
        try:
            for row in reader:
                line = self._line + reader.line_num
                if "".join(row).strip() and (len(row) == width or self._fits(row, line)):
                    rows.append(row)
                    lines.append(line)
        except csv.Error:
            line = lines[-1] + 1 if lines else self._line + 1
            raise TableError(self._path, "a quote is not closed; close it", line) from None
        by_place = list(zip(*rows, strict=True)) or [()] * width
        cells = {
            name: np.array(list(map(self._text, by_place[place])), object)
            if self._kinds[name] is str
            else self._numbers(name, by_place[place], lines)
            for name, place in self._places.items()
        }
        return cells, np.array(lines, np.int64)

    def _fits(self, row: list[str], line: int) -> bool:
        """Bring a row to the header's width, where only blank cells make the difference."""
        width = len(self._header)
        if row[0].startswith("#"):
            return False
        if "".join(row[width:]).strip() or any(self._header[len(row) :]):
            hint = "write decimals with a point" if len(row) > width else "complete or remove it"
            problem = f"the header has {width} cells, and this row has {len(row)}; {hint}"
            raise TableError(self._path, problem, line)
        row[:] = (row + [""] * width)[:width]
        return True

    def _numbers(self, name: str, cells: Sequence[str], lines: list[int]) -> NDArray[np.float64]:
        joined = "\0".join(cells)
        for mark in filter(joined.__contains__, ".,"):
            marked = [(line, cell) for line, cell in zip(lines, cells, strict=True) if mark in cell]
            self._marks.setdefault(mark, marked[0])
            if not all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
                self._decimal_marks.add(mark)
        try:
            return np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        except ValueError:
            return np.array([self._typed(name, *pair) for pair in zip(cells, lines, strict=True)])

    def _typed(self, name: str, cell: str, line: int) -> float:
        """A number as a person types it, perhaps with the unit that ends its column's name."""
        text = _folded(cell).replace("−", "-").replace(",", ".")
        unit = name.rpartition("_")[2] if "_" in name else ""
        try:
            return np.nan if text in _NO_VALUE else float(text.removesuffix(unit))
        except ValueError:
            problem = f"{name} is {cell!r:.40}; write a plain number, with no thousands separator"
            raise TableError(self._path, problem, line) from None

    def _check_marks(self) -> None:
        """1,234 is a decimal only where some other number, such as 0,5, shows that it is."""
        for mark, (line, cell) in self._marks.items():
            if mark not in self._decimal_marks or (mark == "," and "." in self._marks):
                problem = (
                    f"the {mark!r} in {cell!r:.40} may mark decimals or thousands; save the file "
                    "with commas between cells, decimal points, and no thousands separators"
                )
                raise TableError(self._path, problem, line)


def _rows(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


def _column_name(cell: str) -> str:
    """
    >>> _column_name("Gain (dB)"), _column_name("# time_s")
    ('gain_db', 'time_s')
    """
    return "_".join(re.findall(r"[^\W_]+", _folded(cell)))
