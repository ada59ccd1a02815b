"""Options and printing that the commands share. Light to import, so that --help is quick."""

import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from specshare.config import Config

ConfigArgument = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A TOML file, or the name of a shipped config.")
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON object on stdout, and nothing else there.")
]
SeedOption = Annotated[
    int, typer.Option(min=0, max=2**63 - 1, help="The same seed gives the same result.")
]
SlotsOption = Annotated[int, typer.Option(min=1, max=1_000_000_000, help="Data slots to run.")]
EmulateOption = Annotated[
    bool, typer.Option("--emulate", help="Rehearse a hardware config on emulated devices.")
]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new or empty folder.", show_default="runs/NAME-1, -2, ..."),
]
PolicyOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Replace the config's: ldf, stationary, punish-forgive or round-robin."
    ),
]
CalibrationOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Replace the config's calibration file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a config key, as in air.ppm=5."),
]


def open_config(
    source: str,
    *,
    policy: str | None = None,
    calibration: Path | None = None,
    settings: Sequence[str] | None = None,
) -> "Config":
    """Load CONFIG, with the changes that the options ask for."""
    from specshare.config import load_config
    from specshare.config.toml import parse_setting

    values = dict(parse_setting(setting) for setting in settings or ())
    if policy is not None:
        values["policy.name"] = policy
    if calibration is not None:
        values["channel.calibration"] = calibration.absolute()
    config = load_config(source)
    return config.with_values(values) if values else config


def print_json(result: Mapping[str, Any]) -> None:
    """Print strict JSON: arrays become lists, and NaN and infinity become null."""
    print(json.dumps(_jsonable(result), indent=2, allow_nan=False))


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return str(value) if isinstance(value, Path) else value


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


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each of the libraries' warnings once, and as ours look: with no line of source."""
    once = cache(warn)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_place, **_more: once(str(message))
        yield


def format_power(power_w: float) -> str:
    """Watts with an SI prefix.

    >>> format_power(0.35), format_power(2.5e-12), format_power(0)
    ('350 mW', '2.5 pW', '0 W')
    """
    for exponent, prefix in enumerate(["", "m", "µ", "n", "p", "f", "a"]):
        if power_w * 1000**exponent >= 0.9995:
            return f"{power_w * 1000**exponent:.3g} {prefix}W"
    return f"{power_w:.3g} W"
