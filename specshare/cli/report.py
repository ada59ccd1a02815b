"""`specshare report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.json_output import JsonOption, print_json


class FigureFormat(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def command(
    runs: Annotated[list[Path], typer.Argument(metavar="RUN...", help="The folders of runs.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the page instead.")
    ] = None,
    export: Annotated[
        list[FigureFormat] | None,
        typer.Option(
            case_sensitive=False, help="Also save the figures, in figures/ beside the page."
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Write one HTML page about a run, or about several side by side.

    The page needs no network. It is RUN/report.html, or comparison.html for several runs.

    Example: specshare report runs/mock-1 --export pdf --export png
    """
    from specshare.report import export_figures, write_report

    page = write_report(runs, out)
    folder = page.parent / "figures"
    figures = export_figures(runs, folder, export) if export else []
    if as_json:
        print_json({"report": page, "figures": figures})
        return
    if figures:
        print(f"Figures: {len(figures)} files in {folder}")
    print(f"Report: {page}")
