"""Tables, notes and quantities, as people read them. Light to import."""

import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest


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


def format_power(power_w: float) -> str:
    """Watts with an SI prefix.

    >>> format_power(0.35), format_power(2.5e-12), format_power(0)
    ('350 mW', '2.5 pW', '0 W')
    """
    for exponent, prefix in enumerate(["", "m", "µ", "n", "p", "f", "a"]):
        if power_w * 1000**exponent >= 0.9995:
            return f"{power_w * 1000**exponent:.3g} {prefix}W"
    return f"{power_w:.3g} W"
