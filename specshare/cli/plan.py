"""`specshare plan`."""

import math
from json import dumps
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli.common import (
    CalibrationOption,
    ConfigArgument,
    JsonOption,
    PolicyOption,
    SeedOption,
    SetOption,
    open_config,
    print_json,
)
from specshare.text import format_power, print_table, warn

if TYPE_CHECKING:
    from specshare.planning import Plan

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
    from specshare.planning import plan

    loaded = open_config(config, policy=policy, calibration=calibration, settings=settings)
    result = plan(loaded, slot=slot, seed=seed)
    for warning in result.warnings:
        warn(warning)
    if json and len(result.links) > _MOST_LINKS_INDENTED:
        print(dumps(result.as_dict(), allow_nan=False))
    elif json:
        print_json(result.as_dict())
    else:
        if result.calibration:
            print(f"Using calibration {result.calibration}")
        _print_links(result)
        _print_verdicts(result)


def _print_links(plan: "Plan") -> None:
    rows = [
        [
            link.name,
            f"{link.share:.2%}",
            f"{link.floor:.2%}",
            f"{link.rate:.3f}",
            format_power(link.power_w),
            format_power(link.mean_power_w),
        ]
        if link.share
        else [link.name, "absent"]
        for link in plan.links
    ]
    print_table(["link", "share", "floor", "rate", "power", "mean power"], rows)


def _print_verdicts(plan: "Plan") -> None:
    total_w, ideal_w = plan.mean_power_w, plan.ideal_mean_power_w
    energy = f"\nMean power under {plan.policy}: {format_power(total_w)}"
    if ideal_w is not None and ideal_w != total_w:
        gap_db = 10 * math.log10(total_w / ideal_w)
        energy += f", {gap_db:+.1f} dB from the ideal plan's {format_power(ideal_w)}"
    print(f"{energy}.")
    if plan.policy != "stationary":
        print(_against_stationary(plan))
    if plan.policy != "reuse" and plan.reuse_mean_power_w is not None:
        print(_against_reuse(plan.mean_power_w, plan.reuse_mean_power_w))
    if plan.deviation_proof:
        print("No link can gain by cheating (the plan is deviation-proof).")
    else:
        print(f"A link could gain by cheating (the plan is not deviation-proof): {plan.reason}.")
    for remedy in plan.remedies:
        print(f"  None could with {remedy}.")
    if plan.its_rounds:
        print(
            f"The schedule looks about {1 / (1 - plan.discount):,.0f} slots ahead: its discount is "
            f"{plan.discount:.7g} per slot, and the least that works is {plan.min_discount:.4g}."
        )


def _against_reuse(total_w: float, reuse_w: float) -> str:
    if (saving := 1 - reuse_w / total_w) < 0.005:
        return "Letting links share slots (--policy reuse) would save nothing here."
    return (
        f"You could save {saving:.0%} by letting links share slots: "
        f"--policy reuse needs {format_power(reuse_w)}."
    )


def _against_stationary(plan: "Plan") -> str:
    rival_w = plan.stationary_mean_power_w
    if rival_w is None:
        return "Ordinary power control (stationary) cannot meet these rates."
    if plan.stationary_is_cheaper:
        return f"Ordinary power control (stationary) is cheaper here: {format_power(rival_w)}."
    saving = max(1 - plan.mean_power_w / rival_w, 0.0)
    return f"That saves {saving:.0%} of ordinary power control's {format_power(rival_w)}."
