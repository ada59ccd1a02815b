"""The `specshare` command: registers the subcommands, and turns errors into exit statuses."""

import io
import sys
from importlib import import_module
from importlib.util import find_spec
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from specshare.cli.exits import exit_status, explain, signals_as_interrupts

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


class _Commands(TyperGroup):
    """Gives every subcommand the same end: a message and a status, with no traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            with signals_as_interrupts():
                return super().invoke(ctx)
        except (Exception, KeyboardInterrupt) as error:
            status = exit_status(error)
            if status is None:
                raise
            print(explain(error), file=sys.stderr)
            raise typer.Exit(status) from None


app = typer.Typer(
    add_completion=False,
    cls=_Commands,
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
    if isinstance(sys.stdout, io.TextIOWrapper):  # a link's name may be outside the code page
        sys.stdout.reconfigure(errors="backslashreplace")
    app(arguments, prog_name="specshare")
