"""`specshare sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli import common
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note


def command(
    config: common.ConfigArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A config key with A,B,C or START:STOP:STEP. Repeat it for a grid.",
        ),
    ] = None,
    policy: common.PolicyOption = None,
    trials: Annotated[
        int, typer.Option(min=1, help="Runs per point, each with the next seed.")
    ] = 1,
    slots: common.SlotsOption = 1000,
    seed: common.SeedOption = 0,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A new or empty folder, or that of a sweep to resume.",
            show_default="runs/NAME-sweep-1, -2, ...",
        ),
    ] = None,
    metric: Annotated[
        str, typer.Option(metavar="NAME", help="The column to plot and print.")
    ] = "total_power_w",
    workers: Annotated[
        int | None, typer.Option(min=1, help="Local processes.", show_default="one per core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
    settings: common.SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run a grid of configs, each with many seeds, to CSV and a plot.

    \b
    Example: specshare sweep ideal --vary air.cross_gain=0.1:0.9:0.2 \\
        --vary policy.name=ldf,stationary --set air.fading=rayleigh --trials 20
    """
    from specshare.experiments.sweeps import sweep
    from specshare.experiments.sweeps.grid import parse_axes
    from specshare.experiments.sweeps.result import points_table

    axes = parse_axes(vary or ())
    result = sweep(
        common.open_config(config, policy=policy, settings=settings),
        axes,
        trials=trials,
        slots=slots,
        seed=seed,
        out=out,
        metric=metric,
        workers=workers,
        scheduler=scheduler,
        progress=True,
    )
    if as_json:
        print_json({"points": result.points})
    else:
        points_table(result).print()
    note(f"points.csv, trials.csv, and sweep.png, .svg and .pdf are in {result.folder}")
