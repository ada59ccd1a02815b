"""`specshare bench`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli.common import SeedOption
from specshare.cli.json_output import JsonOption, print_json
from specshare.cli.modem import EffortOption, checked_effort
from specshare.errors import InputError
from specshare.text import note, print_table

if TYPE_CHECKING:
    from specshare.experiments.benchmarks.figures import Curve, Figure

_VERDICTS = {True: "met", False: "MISSED", None: ""}


def command(
    parts: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PART]...",
            help="energy, curves, impairments, speed, run, station, growth, ideal, air-time or "
            "wall-clock. All, if none is named.",
        ),
    ] = None,
    effort: EffortOption = 1.0,
    seed: SeedOption = 0,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the curves, as .png, .svg or .pdf.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Measure the modem's energy per bit, and the speed of everything, against their goals.

    All parts take a few minutes. liquid-dsp is measured too, if the `bench` extra is installed.

    Example: specshare bench energy speed
    """
    from specshare.experiments.benchmarks import peer, suite
    from specshare.experiments.benchmarks.figures import Curve, Figure

    chosen = _chosen(parts or list(suite.PARTS), list(suite.PARTS), plot)
    checked_effort(effort)
    if not peer.installed() and {"energy", "speed"} & set(chosen):
        note("To see liquid-dsp beside these figures: pip install liquid-dsp")
    results = []
    for part in chosen:
        note(f"Measuring {part}")
        results += [(part, result) for result in suite.measure(part, effort, seed)]
    figures = [(part, result) for part, result in results if isinstance(result, Figure)]
    curves = [result for _, result in results if isinstance(result, Curve)]
    if as_json:
        rows = [{"part": part, **asdict(figure), "met": figure.met} for part, figure in figures]
        print_json({"figures": rows, "curves": [asdict(curve) for curve in curves]})
    else:
        _print_figures(figures)
        _print_curves(curves)
    if plot is not None:
        from specshare.experiments.benchmarks.plot import plot_curves

        verb = "Replaced" if plot.exists() else "Wrote"
        plot_curves(curves, plot)
        note(f"{verb} {plot}")


def _chosen(asked: list[str], known: list[str], plot: Path | None) -> list[str]:
    for part in asked:
        if part.lower() not in known:
            raise InputError(f"there is no benchmark {part!r}; choose from {', '.join(known)}")
    if plot is None:
        return list(dict.fromkeys(part.lower() for part in asked))
    if plot.suffix.lower() not in (".png", ".svg", ".pdf") or not plot.parent.is_dir():
        raise InputError(f"{plot}: give --plot a .png, .svg or .pdf name in a folder that exists")
    return _chosen([*asked, "curves"], known, None)


def _print_figures(figures: "list[tuple[str, Figure]]") -> None:
    rows = (
        [part, figure.name, figure.unit, _number(figure.value), figure.goal, _VERDICTS[figure.met]]
        for part, figure in figures
    )
    print_table(["part", "figure", "unit", "measured", "goal", ""], rows, left=3)


def _print_curves(curves: "list[Curve]") -> None:
    if curves:
        print()
        rates = (f"{rate:.2f}" for rate in curves[0].rates)
        rows = ([each.channel, *(f"{db:.1f}" for db in each.required_eb_n0_db)] for each in curves)
        print_table(["Eb/N0 in dB for 1% loss, at rate", *rates], rows)


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2f}"
