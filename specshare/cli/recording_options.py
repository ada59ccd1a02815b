"""The options of every command that reads a recording. Each overrides what the file says."""

from typing import Annotated

import typer


def hertz(text: str) -> float:
    from specshare.config.quantities import quantity

    try:
        return float(quantity("hz", text))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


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
    float | None,
    typer.Option("--sample-rate", metavar="HZ", parser=hertz, help="The recording's, as in 2.4M."),
]
FrequencyOption = Annotated[
    float | None,
    typer.Option("--frequency", metavar="HZ", parser=hertz, help="Its centre, as in 915MHz."),
]
