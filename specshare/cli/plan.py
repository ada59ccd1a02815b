"""`specshare plan`."""

from typing import Annotated

import typer

from specshare.cli.common import (
    CalibrationOption,
    ConfigArgument,
    PolicyOption,
    SeedOption,
    SetOption,
    open_config,
)
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import warn

_MOST_LINKS_INDENTED = 100  # indenting a million transfers takes longer than planning them


def command(
    config: ConfigArgument,
    policy: PolicyOption = None,
    slot: Annotated[
        int | None, typer.Option(min=0, help="Plan for the links present at this slot.")
    ] = None,
    seed: SeedOption = 0,
    calibration: CalibrationOption = None,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Work out each link's share, rate and power, without sending anything.

    Exits with status 3 if the demands cannot be met. The seed matters only with fading.

    Example: specshare plan ideal --set air.cross_gain=0.2
    """
    from specshare.planning import plan, wording

    loaded = open_config(config, policy=policy, calibration=calibration, settings=settings)
    result = plan(loaded, slot=slot, seed=seed)
    for warning in result.warnings:
        warn(warning)
    if json:
        print_json(result.as_dict(), indent=None if len(result.links) > _MOST_LINKS_INDENTED else 2)
    else:
        if result.calibration:
            print(f"Using calibration {result.calibration}")
        wording.links_table(result).print()
        print("", *wording.sentences(result), sep="\n")
