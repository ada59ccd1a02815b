"""The options of every command that reads a recording. Each overrides what the file says."""

from typing import Annotated

import typer

FormatOption = Annotated[
    str | None,
    typer.Option("--format", metavar="TYPE", help="cu8, ci8, ci16_le, cf32_le, or any ending."),
]
FullScaleOption = Annotated[
    float | None,
    typer.Option(
        "--full-scale", metavar="N", help="The stored value that is 0 dBFS: 2048 for a Pluto."
    ),
]
SampleRateOption = Annotated[
    float | None, typer.Option("--sample-rate", metavar="HZ", help="The recording's sample rate.")
]
FrequencyOption = Annotated[
    float | None, typer.Option("--frequency", metavar="HZ", help="Its centre frequency.")
]
