"""The `specshare` command: registers the subcommands, and turns errors into exit statuses."""

import io
import os
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from specshare.cli import (
    bench,
    calibrate,
    compare,
    doctor,
    emulate,
    init,
    merge,
    modem,
    plan,
    replay,
    report,
    reproduce,
    run,
    station,
    sweep,
)
from specshare.cli.common import plain_warnings
from specshare.cli.exits import exit_status, explain
from specshare.interrupts import signals_as_interrupts
from specshare.version import __version__


class _Commands(TyperGroup):
    """Gives every subcommand the same end: a message and a status, with no traceback."""

    def invoke(self, ctx: Any) -> Any:
        try:
            with signals_as_interrupts(), plain_warnings():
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


app.command("init")(init.command)
app.command("plan")(plan.command)
app.command("run")(run.command)
app.command("report")(report.command)
app.command("compare")(compare.command)
app.command("sweep")(sweep.command)
app.command("reproduce")(reproduce.command)
app.add_typer(calibrate.app, name="calibrate")
app.command("doctor")(doctor.command)
app.command("station")(station.command)
app.command("merge")(merge.command)
app.command("emulate")(emulate.command)
app.command("replay")(replay.command)
app.add_typer(modem.app, name="modem")
app.command("bench")(bench.command)


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a link's name may be outside the code page
        sys.stdout.reconfigure(errors="backslashreplace")
    typed = sys.argv[1:] if arguments is None else arguments
    app([_with_home(argument) for argument in typed], prog_name="specshare")


def _with_home(argument: str) -> str:
    """Expand the `~` that a shell leaves alone: in quotes, on Windows, and in `--out=~/runs`."""
    found = re.fullmatch(r"(--[\w-]+=)?(~.*)", argument)
    return (found[1] or "") + os.path.expanduser(found[2]) if found else argument  # noqa: PTH111
