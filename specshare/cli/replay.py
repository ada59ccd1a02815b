"""`specshare replay`: a run's recording, through its receiver again."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.common import CalibrationOption, open_config
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import print_table, warn


def command(
    recording: Annotated[
        Path, typer.Argument(metavar="RECORDING", help="A .sigmf-meta from `run --record`.")
    ],
    config: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Replace the run's config.toml, which holds no keys."),
    ] = None,
    calibration: CalibrationOption = None,
    json: JsonOption = False,
) -> None:
    """Play a recording through its radio's station, and show what is received.

    No radio is opened. --json adds a row for each slot.

    Example: specshare replay runs/mock-1/iq/a.rx.sigmf-meta
    """
    from radio.recordings import open_recording
    from specshare.runtime.replay import config_of_run, replay
    from specshare.runtime.tape import Tape

    opened = open_recording(recording)
    tape = Tape.of(opened)
    loaded = open_config(config or str(config_of_run(opened)), calibration=calibration)
    summary = replay(opened, tape, loaded).summary()
    if json:
        print_json(summary)
    else:
        print(f"Radio {summary['radio']} followed {summary['frames']:,} frames.")
        rows = [
            [
                link["name"],
                *(f"{link[key]:,}" for key in ("slots", "decoded", "distress")),
                "-" if link["median_sinr_db"] is None else f"{link['median_sinr_db']:.1f} dB",
            ]
            for link in summary["links"]
        ]
        if rows:
            print_table(["link", "slots", "decoded", "distress", "median SINR"], rows)
        else:
            print("It is no link's receiver, so it listened to no data slots.")
    for warning in summary["warnings"]:
        warn(warning)
