"""The `specshare` command: registers the subcommands, and turns errors into exit statuses."""

import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated

import typer

from specshare.cli.common import exit_status

# Each is a module of this package, with a function `command` or a typer group `app`.
COMMANDS = (
    "plan",
    "run",
    "report",
    "compare",
    "sweep",
    "reproduce",
    "calibrate",
    "doctor",
    "station",
    "merge",
    "emulate",
    "replay",
    "modem",
    "bench",
)

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Example: specshare run mock --slots 200",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help starts faster, and shows [[link]] as it is
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from specshare import __version__

        print(f"specshare {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """An SDR testbed in which links take turns on one channel, on the least energy.

    Exit status: 0 done, 2 bad input, 3 infeasible, 4 a radio or network fault.
    """


for _name in COMMANDS:
    if find_spec(f"{__name__}.{_name}") is None:
        continue
    _module = import_module(f"{__name__}.{_name}")
    if hasattr(_module, "app"):
        app.add_typer(_module.app, name=_name)
    else:
        app.command(_name)(_module.command)


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit."""
    try:
        app(arguments, prog_name="specshare")
    except Exception as error:
        status = exit_status(error)
        if status is None:
            raise
        named = isinstance(error, OSError) and error.filename is not None
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[attr-defined]
        print(f"error: {message}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        sys.exit(status)
