"""`specshare merge`."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli import common
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note, warn


def command(
    stations: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Each station's --out folder.")
    ],
    out: common.OutOption = None,
    as_json: JsonOption = False,
) -> None:
    """Join the logs of `specshare station` into one run, as `run` would have written it.

    Example: specshare merge left right --out runs/bench
    """
    from specshare.cli.run import print_summary
    from specshare.runtime.station_log import merge

    run = merge(stations, out)
    if as_json:
        print_json(run.summary.as_dict())
    else:
        print_summary(run.summary)
    if run.summary.stopped:
        warn(f"the run is incomplete: {run.summary.stopped}")
    note(f"The run is in {run.folder}")
