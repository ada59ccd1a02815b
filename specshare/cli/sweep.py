"""`specshare sweep`."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from specshare.cli import common
from specshare.cli.common import print_json
from specshare.text import note, print_table

_POINTS_SHOWN = 100


def command(
    config: common.ConfigArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="A config key with A,B,C or START:STOP:STEP. Repeat it for a grid.",
        ),
    ] = None,
    trials: Annotated[int, typer.Option(min=1, help="Runs a point, each with the next seed.")] = 1,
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
        int | None, typer.Option(min=1, help="Local processes.", show_default="one a core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
    settings: common.SetOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Run a grid of configs, each with many seeds, to CSV and a plot.

    \b
    Example: specshare sweep ideal --vary air.cross_gain=0.1:0.9:0.2 \\
        --vary policy.name=ldf,stationary --set air.fading=rayleigh --trials 20
    """
    from specshare.experiments.sweeps import sweep
    from specshare.experiments.sweeps.grid import parse_axes

    axes = parse_axes(vary or ())
    result = sweep(
        common.open_config(config, settings=settings),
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
        keys = [key.casefold() for key in axes]
        rows = (_row(point, keys, metric) for point in result.points[:_POINTS_SHOWN])
        print_table([*keys, "feasible", metric, "95% interval"], rows, left=len(keys))
        if len(result.points) > _POINTS_SHOWN:
            print(f"... and {len(result.points) - _POINTS_SHOWN} more")
    note(f"points.csv, trials.csv and sweep.png are in {result.folder}")


def _row(point: Mapping[str, Any], keys: list[str], metric: str) -> list[str]:
    mean, low, high = (point[metric + end] for end in ("", "_low", "_high"))
    return [
        *(str(point[key]) for key in keys),
        f"{point['feasible']:.0%}",
        "-" if math.isnan(mean) else f"{mean:.4g}",
        "-" if math.isnan(low) else f"{low:.4g} to {high:.4g}",
    ]
