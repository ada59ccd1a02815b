"""`specshare modem`: the modem alone, on files."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.common import JsonOption, SeedOption, print_json
from specshare.errors import InputError
from specshare.text import note, print_table, warn

EffortOption = Annotated[
    float, typer.Option(help="Scales the number of trials: 0.1 is quick and rough.")
]

app = typer.Typer(
    no_args_is_help=True,
    help="Turn a file into bursts and back, and measure the SINR that each rate needs.",
    epilog="Example: specshare modem send notes.txt --rate 1 --out notes.cf32",
)


@app.command()
def send(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Any file.")],
    out: Annotated[Path, typer.Option(metavar="X.cf32", help="The samples, meant for 1 MS/s.")],
    rate: Annotated[float, typer.Option(help="Payload bits a channel use, from 0.25 to 6.")] = 1.0,
    packet_bytes: Annotated[int, typer.Option(help="The payload of each burst.")] = 1024,
    as_json: JsonOption = False,
) -> None:
    """Write a burst for each packet of FILE, with silence between.

    Example: specshare modem send notes.txt --rate 2 --packet-bytes 1024 --out notes.cf32
    """
    from specshare.lab.modem_files import send_file

    sent = send_file(file, out, rate, packet_bytes)
    _say_if_replaced(out, sent.replaced)
    if as_json:
        print_json({"packets": sent.packets, "samples": sent.samples, "bytes": sent.bytes})
    else:
        print(f"{out}: bytes {sent.bytes:,}, packets {sent.packets:,}, samples {sent.samples:,}")


@app.command()
def receive(
    recording: Annotated[Path, typer.Argument(metavar="X.cf32", help="Any IQ recording.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The good packets, in order.")],
    sample_format: Annotated[
        str | None,
        typer.Option("--format", metavar="F", help="cu8, ci8, ci16_le or cf32_le, if not clear."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find and decode the bursts in a recording, at any level, rate and carrier offset.

    Example: specshare modem receive notes.cf32 --out copy.txt
    """
    from specshare.lab.modem_files import receive_file

    got = receive_file(recording, out, sample_format)
    for warning in got.warnings:
        warn(warning)
    _say_if_replaced(out, got.replaced)
    if as_json:
        print_json({"packets": got.packets, "bytes": got.bytes, "lost": got.lost})
    else:
        print(f"{recording}: bytes {got.bytes:,}, good packets {got.packets:,}, lost {got.lost:,}")


@app.command()
def table(
    measure: Annotated[
        bool, typer.Option("--measure", help="Measure it again, which takes some minutes.")
    ] = False,
    effort: EffortOption = 1.0,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Show the SINR, in dB, at which 1% of bursts are lost, by rate and burst length.

    Stations plan with this table. With --json it is printed as phy/rate_table.json holds it.

    Example: specshare modem table --measure
    """
    from phy.rates import measured_curves, shannon_sinr_db, table_text

    curves = measured_curves()
    if measure:
        from specshare.experiments.benchmarks.rate_table import measure_table

        curves = measure_table(checked_effort(effort), seed, note)
    if as_json:
        print(table_text(curves), end="")
        return
    limits_db = {rate: shannon_sinr_db(rate) for rate in curves[-1].rates}
    rows = (
        [f"{rate:.3g}", f"{limit:.1f}", *(f"{limit + curve.gap_db(rate):.1f}" for curve in curves)]
        for rate, limit in limits_db.items()
    )
    print_table(["rate", "Shannon", *(f"{curve.channel_uses} uses" for curve in curves)], rows)


def checked_effort(effort: float) -> float:
    if not 0 < effort <= 1000:
        raise InputError(f"--effort: use a number above 0 and up to 1000, not {effort}")
    return effort


def _say_if_replaced(out: Path, replaced: bool) -> None:
    if replaced:
        note(f"Replaced {out}")
