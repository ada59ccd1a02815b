"""`specshare compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli import common
from specshare.cli.common import print_json
from specshare.text import format_power, note, print_table

if TYPE_CHECKING:
    from specshare.experiments.comparison import Comparison, Outcome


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
    as_json: common.JsonOption = False,
) -> None:
    """Run every policy on the same network, and compare their energy.

    Example: specshare compare ideal --slots 5000
    """
    from specshare.experiments.comparison import compare

    loaded = common.open_config(config, policy=policy, calibration=calibration, settings=settings)
    comparison = compare(loaded, slots=slots, seed=seed, out=out, emulate=emulate, progress=True)
    if as_json:
        print_json(comparison.as_dict())
    else:
        _print_rates(comparison, [(link.name, link.min_rate) for link in loaded.links])
        print()
        _print_energies(comparison)
    if out is not None and out.exists():
        note(f"The runs are in {out}")


def _print_rates(comparison: "Comparison", demands: list[tuple[str, float]]) -> None:
    summaries = [outcome.summary for outcome in comparison.outcomes.values()]
    rows = (
        [name, f"{asked:.4g}", *(f"{s.links[index].rate:.4g}" if s else "-" for s in summaries)]
        for index, (name, asked) in enumerate(demands)
    )
    print_table(["rate of link", "asked", *comparison.outcomes], rows)


def _print_energies(comparison: "Comparison") -> None:
    outcomes = comparison.outcomes.values()
    rows = (_energy_row(outcome, comparison.saving(outcome.policy)) for outcome in outcomes)
    print_table(["policy", "verdict", "mean power", "control", "ldf saves"], rows, left=2)
    print()
    for outcome in outcomes:
        if not outcome.feasible:
            print(f"{outcome.policy} is infeasible: {outcome.reason}")
    if (comparison.saving("stationary") or 0) < 0:
        print("stationary is cheaper than ldf here: the cross gains are too weak to take turns.")
    cheapest = comparison.cheapest
    print(f"Least energy: {cheapest}." if cheapest else "No policy meets these rates.")


def _energy_row(outcome: "Outcome", saving: float | None) -> list[str]:
    summary = outcome.summary
    return [
        outcome.policy,
        "feasible" if outcome.feasible else "infeasible",
        format_power(summary.total_power_w) if summary else "-",
        format_power(summary.control_power_w) if summary else "-",
        "-" if saving is None or outcome.policy == "ldf" else f"{saving:.1%}",
    ]
