"""Tables, notes and quantities, as people read them. Light to import."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

UNKNOWN = "-"
_PREFIXES = dict(zip(range(9, -25, -3), [*"GMk", "", *"mµnpfazy"], strict=True))


@dataclass(frozen=True)
class Badge:
    """A cell that stands out on a page. The tone is good, bad, warn or plain."""

    text: str
    tone: str

    def __str__(self) -> str:
        return self.text


Row = Sequence[str | Badge]


@dataclass(frozen=True)
class Table:
    """Finished cells, for a terminal, a report or a notebook."""

    headers: Sequence[str]
    rows: Sequence[Row]
    left: int = 1
    """This many columns hold text, and the rest numbers."""
    footnote: str = ""

    def print(self) -> None:
        print_table(self.headers, ([*map(str, row)] for row in self.rows), left=self.left)
        if self.footnote:
            print(self.footnote)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print cells exactly as given, never cut short. The first `left` columns are text."""
    from rich.cells import cell_len  # rich's own tables take a second over a thousand links

    table = [headers, *rows]
    widths = [max(map(cell_len, column)) for column in zip_longest(*table, fillvalue="")]
    lines = []
    for row in table:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False))
        cells = (
            cell + gap if index < left else gap + cell
            for index, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        )
        lines.append("  ".join(cells).rstrip())
    print(lines[0], "  ".join("-" * width for width in widths), *lines[1:], sep="\n")


def note(message: str) -> None:
    """Tell the user something, on stderr."""
    print(message, file=sys.stderr)


def warn(message: str) -> None:
    note(f"warning: {message}")


def format_si(value: float | None, unit: str, digits: int = 3) -> str:
    """So many digits, and an SI prefix.

    >>> format_si(64_000, "bit/s"), format_si(999.7e-12, "J"), format_si(None, "J")
    ('64 kbit/s', '1 nJ', '-')
    """
    if value is None or value != value:
        return UNKNOWN
    rounded = float(f"{value:.{digits}g}")
    for exponent, prefix in _PREFIXES.items():
        if float(f"1e{exponent}") <= rounded < float(f"1e{exponent + 3}"):
            return f"{rounded / 10.0**exponent:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"


def format_power(power_w: float | None) -> str:
    """Watts with an SI prefix.

    >>> format_power(0.35), format_power(2.5e-12), format_power(0)
    ('350 mW', '2.5 pW', '0 W')
    """
    return format_si(power_w, "W")


def format_throughput(throughput_bps: float | None) -> str:
    return format_si(throughput_bps, "bit/s")


def format_energy_per_bit(energy_per_bit_j: float | None) -> str:
    return format_si(energy_per_bit_j, "J/bit")


def format_percent(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else UNKNOWN


def format_count(number: int, noun: str) -> str:
    """A number of things.

    >>> format_count(1, "link"), format_count(2000, "slot")
    ('1 link', '2,000 slots')
    """
    return f"{number:,} {noun}{'s' * (number != 1)}"
