"""`specshare reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.json_output import JsonOption, print_json
from specshare.cli.report import FigureFormat
from specshare.text import note, print_table


def command(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A new or empty folder. Default: runs/paper-N."),
    ] = None,
    figure_format: Annotated[
        FigureFormat, typer.Option("--format", case_sensitive=False, help="Of the figures.")
    ] = FigureFormat.PNG,
    json: JsonOption = False,
) -> None:
    """Run the paper's experiments, and set its claims against what is obtained.

    Example: specshare reproduce --out paper --format pdf
    """
    from specshare.experiments.reproduce import as_rows, reproduce
    from specshare.store.files import make_folder

    folder = make_folder(out, "paper")
    claims = reproduce(folder, figure_format.value)
    if json:
        print_json({"out": folder, "claims": as_rows(claims)})
        return
    rows = [
        [name, claim.quantity, claim.claimed or "", _shown(claim.obtained), claim.verdict]
        for name, its_claims in claims.items()
        for claim in its_claims
    ]
    print_table(["figure", "quantity", "claimed", "obtained", "verdict"], rows, left=2)
    note(f"The figures and claims.json are in {folder}")


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"
