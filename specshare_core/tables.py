"""Reads CSV as pandas, R and spreadsheets save it. What could mean two things is refused.

The header may come after a title, and may name its columns in any order, case and punctuation,
among others that are ignored. Cells are parted by commas, semicolons, tabs or spaces. Decimals take
a point or a comma.
"""

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import islice, product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from specshare_core.cells import NumberReader, column_name, folded
from specshare_core.encodings import encoding_of
from specshare_core.unpacking import FileError

Columns = Mapping[str, type[int] | type[float] | type[str]]
_Cells = dict[str, NDArray[Any]]

_SEPARATORS = (",;\t", " ")  # spaces come last, or a title's words could pass for a header
_TITLE_LINES = 100
_BLOCK_CHARACTERS = 1 << 18
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")

TableError = FileError


class NoHeaderError(TableError):
    """No row names the columns that are needed."""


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
        places = {folded(name): index for index, name in enumerate(names)}
        exact = {name: index for index, name in enumerate(names)}
        place = cache(lambda cell: exact.get(cell, places.get(folded(cell), -1)))
        found = np.fromiter(map(place, self[column]), np.int64, len(self))
        remedy = "use one of: " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else "")
        self.require(column, found >= 0, remedy)
        return found

    def checked(self, kinds: Columns, may_be_empty: Collection[str] = ()) -> "CsvTable":
        """Itself, once its text is Unicode, its whole numbers are int64, and no cell is missing."""
        for name, values in self.columns.items():
            if kinds[name] is str and _STRAY_BYTE.search("".join(set(values))):
                is_text = np.array([not _STRAY_BYTE.search(cell) for cell in values])
                self.require(name, is_text, "that is not Unicode, so save the file as UTF-8")
            if kinds[name] is int:
                whole = (np.abs(values) <= 2**53) & (values == np.rint(values))
                self.require(name, whole, "write a whole number")
                self.columns[name] = values.astype(np.int64)
            elif name not in may_be_empty:
                given = values != "" if kinds[name] is str else np.isfinite(values)
                self.require(name, given, "write a value, or remove the row")
        return self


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
            reader = TableReader(path, raw, [[n] for n in columns if n not in may_be_absent])
            present = {name: kind for name, kind in columns.items() if name in reader.header}
            parts = list(reader.parts(present, growing=growing))
    except OSError as error:
        raise TableError(path, f"{error.strerror}; check the path and permissions") from None
    return joined(parts).checked(columns, may_be_empty)


def joined(parts: Sequence[CsvTable]) -> CsvTable:
    """One table of all the parts, which give up their columns to it."""
    names, lines = list(parts[0].columns), np.concatenate([part.lines for part in parts])
    cells = {name: np.concatenate([part.columns.pop(name) for part in parts]) for name in names}
    return CsvTable(parts[0].path, cells, lines, parts[-1].cut_short)


class TableReader:
    """Finds a table's header, and then reads its rows a few thousand at a time."""

    def __init__(self, path: Path, raw: BinaryIO, wanted: Sequence[Sequence[str]]) -> None:
        """`wanted` has, for each column that must be there, the names that it may go by."""
        start = raw.read(4)
        raw.seek(0)
        if start.startswith(_WORKBOOKS):
            raise TableError(path, "this is a workbook or an archive; save it as CSV")
        encoding = encoding_of(start)  # stray bytes matter only in the cells that are read
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        self.path, self._file = path, io.TextIOWrapper(raw, encoding, errors)
        head = list(islice(self._whole_lines(), _TITLE_LINES))
        self._line, self._separator, self._headings = self._find_header(head, wanted)
        self.header = [column_name(cell) for cell in self._headings]
        self.title, self._first_rows = head[: self._line - 1], head[self._line :]
        self._text = lru_cache(1 << 16)(str.strip)  # a million rows share a few names
        self._numbers = NumberReader(path, points=self._separator in ", ")

    def find(self, names: Iterable[str]) -> str | None:
        """The first of these that the header has."""
        return next((name for name in names if name in self.header), None)

    def first_cell(self, name: str) -> str:
        """The first value in a column, to tell its kind by."""
        lines = (line for line in self._first_rows if not line.startswith("#"))
        rows, place = (_cells(line, self._separator) for line in lines), self.header.index(name)
        return next((row[place].strip() for row in rows if "".join(row[place : place + 1])), "")

    def parts(self, kinds: Columns, *, growing: bool = False) -> Iterator[CsvTable]:
        """These columns, not yet `checked`. There is always one part, if only an empty one."""
        if twice := [name for name in kinds if self.header.count(name) > 1]:
            problem = f"two columns are named {twice[0]}; remove or rename one"
            raise TableError(self.path, problem, self._line)
        self._kinds, self._places = kinds, {name: self.header.index(name) for name in kinds}
        yield CsvTable(self.path, *self._by_cell(""))
        for text in self._blocks():
            if cut_short := growing and not text.endswith("\n"):
                text = text[: text.rfind("\n") + 1]
            yield CsvTable(self.path, *(self._in_bulk(text) or self._by_cell(text)), cut_short)
            self._line += text.count("\n")
        self._numbers.check_marks()

    def _whole_lines(self) -> Iterator[str]:
        """Up to the first that has no end."""
        while line := self._file.readline(1 << 16):
            yield line
            if not line.endswith("\n"):
                return

    def _find_header(
        self, head: list[str], wanted: Sequence[Sequence[str]]
    ) -> tuple[int, str, list[str]]:
        """Its line, its separator and its cells."""
        missing = usual = [names[0] for names in wanted]
        for separators in _SEPARATORS:
            for (number, line), separator in product(enumerate(head, 1), separators):
                cells = _cells(line.lstrip("# ") if separator == " " else line, separator)
                header = set(map(column_name, cells))
                if not (lacks := [names[0] for names in wanted if header.isdisjoint(names)]):
                    return number, separator, cells
                missing = min(missing, lacks, key=len)
        cause = "it has no header" if missing == usual else f"it has no column {missing[0]}"
        raise NoHeaderError(self.path, f"{cause}; its first row must name {', '.join(usual)}")

    def _blocks(self) -> Iterator[str]:
        """Text that ends where a row does. A quoted cell may span lines."""
        held = "".join(self._first_rows)
        while text := held + self._file.read(_BLOCK_CHARACTERS):
            held, rest = "", self._file.readline(_BLOCK_CHARACTERS)
            text += rest
            if len(rest) == _BLOCK_CHARACTERS and not text.endswith("\n"):
                line = self._line + text.count("\n") + 1
                raise TableError(self.path, "this is too long for a row; check the file", line)
            for _ in range(_TITLE_LINES):
                if text.count('"') % 2 == 0:
                    break
                text += self._file.readline(1 << 12)
            yield text.rstrip("\x1a")  # Ctrl-Z is how DOS tools end a file

    def _in_bulk(self, text: str) -> tuple[_Cells, NDArray[np.int64]] | None:
        """The fast way, for plain CSV. None if anything at all is unusual."""
        if self._separator != "," or '"' in text or not text.strip():
            return None
        kinds = [self._kinds.get(name, str) for name in self.header]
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
        rows, lines, width = [], [], len(self.header)
        reader = _rows(io.StringIO(text), self._separator)
        try:
            for row in reader:
                line = self._line + reader.line_num
                # Files that were joined repeat their header.
                has_values = "".join(row).strip() and row != self._headings
                if has_values and (len(row) == width or self._fits(row, line)):
                    rows.append(row)
                    lines.append(line)
        except csv.Error:
            line = lines[-1] + 1 if lines else self._line + 1
            raise TableError(self.path, "a quote is not closed; close it", line) from None
        by_place = list(zip(*rows, strict=True)) or [()] * width
        cells = {
            name: np.array(list(map(self._text, by_place[place])), object)
            if self._kinds[name] is str
            else self._numbers.read(name, by_place[place], lines)
            for name, place in self._places.items()
        }
        return cells, np.array(lines, np.int64)

    def _fits(self, row: list[str], line: int) -> bool:
        """Bring a row to the header's width, where only blank cells make the difference."""
        width = len(self.header)
        if row[0].startswith("#"):
            return False
        if "".join(row[width:]).strip() or any(self.header[len(row) :]):
            hint = "write decimals with a point" if len(row) > width else "complete or remove it"
            problem = f"the header has {width} cells, and this row has {len(row)}; {hint}"
            raise TableError(self.path, problem, line)
        row[:] = (row + [""] * width)[:width]
        return True


def _rows(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _cells(line: str, separator: str) -> list[str]:
    return next(_rows([line], separator), [])
