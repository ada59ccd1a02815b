from pathlib import Path
from typing import Annotated

import typer

from specshare.experiments.campaign.trials import save_shrunk, try_networks


def main(
    first: int,
    count: int,
    out: Annotated[Path | None, typer.Option(help="Shrink each failure into this folder.")] = None,
) -> None:
    """Try the promise on COUNT drawn networks, numbered from FIRST, on packet air."""
    numbers, kept = range(first, first + count), 0
    for number, verdict in zip(numbers, try_networks(numbers), strict=True):
        kept += not verdict.breach
        if verdict.breach:
            saved = f" ({save_shrunk(number, verdict, out)})" if out else ""
            print(f"{number}: {verdict.breach}: {verdict.detail}{saved}", flush=True)
    print(f"{kept:,} of {count:,} networks kept the promise.")


if __name__ == "__main__":
    typer.run(main)
