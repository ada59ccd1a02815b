"""`specshare compare`."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli import common
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note


def command(
    config: common.ConfigArgument,
    policy: Annotated[
        str | None, typer.Option(metavar="FILE.py:Class", help="Add a policy of your own.")
    ] = None,
    slots: common.SlotsOption = 1000,
    seed: common.SeedOption = 0,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Keep the runs in this new or empty folder, for report."),
    ] = None,
    emulate: common.EmulateOption = False,
    calibration: common.CalibrationOption = None,
    settings: common.SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run every policy on the same network, and compare their energy.

    Example: specshare compare ideal --slots 5000
    """
    from specshare.experiments.comparison import compare, sentences, tables

    loaded = common.open_config(config, policy=policy, calibration=calibration, settings=settings)
    comparison = compare(loaded, slots=slots, seed=seed, out=out, emulate=emulate, progress=True)
    if as_json:
        print_json(comparison.as_dict())
    else:
        for table in tables(comparison):
            table.print()
            print()
        print(*sentences(comparison), sep="\n")
    if out is not None and out.exists():
        note(f"The runs are in {out}")
