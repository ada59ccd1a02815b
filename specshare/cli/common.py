"""Options and printing that the commands share. Light to import, so that --help is quick."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.text import warn

if TYPE_CHECKING:
    from specshare.config import Config

ConfigArgument = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A TOML file, or the name of a shipped config.")
]
SeedOption = Annotated[
    int, typer.Option(min=0, max=2**63 - 1, help="The same seed gives the same result.")
]
SlotsOption = Annotated[int, typer.Option(min=1, max=1_000_000_000, help="Data slots to run.")]
EmulateOption = Annotated[
    bool, typer.Option("--emulate", help="Rehearse a hardware config on emulated devices.")
]
WallClockOption = Annotated[
    bool,
    typer.Option("--wall-clock", help="Emulate in real time, to see whether this host keeps up."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="A new or empty folder.", show_default="runs/NAME-1, -2, ..."),
]
PolicyOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Replace the config's: a built-in one such as reuse, or FILE.py:Class."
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
    wall_clock: bool = False,
) -> "Config":
    """Load CONFIG, with the changes that the options ask for."""
    from specshare.config import load_config
    from specshare.config.policies import with_policy
    from specshare.config.toml import parse_setting

    values = dict(parse_setting(setting) for setting in settings or ())
    if calibration is not None:
        values["channel.calibration"] = calibration.absolute()
    if wall_clock:
        values["air.wall_clock"] = True
    # A new policy drops the old one's settings, so its own are set after it.
    own = {key: values.pop(key) for key in list(values) if key.lower().startswith("policy")}
    return load_config(with_policy(load_config(source, values), policy), own)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show each of the libraries' warnings once, and as ours look: with no line of source."""
    once = cache(warn)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_place, **_more: once(str(message))
        yield
