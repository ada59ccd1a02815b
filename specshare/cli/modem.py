"""`specshare modem`: the modem alone, on files."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.common import SeedOption
from specshare.cli.json_output import PlainJsonOption, print_json
from specshare.cli.recording_options import FormatOption, FullScaleOption, SampleRateOption, hertz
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
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Any file, or - for stdin.")],
    out: Annotated[
        Path, typer.Option(metavar="X.cf32", help="The samples, meant for 1 MS/s, or - for stdout.")
    ],
    rate: Annotated[float, typer.Option(help="Payload bits per channel use, 0.25 to 6.")] = 1.0,
    packet_bytes: Annotated[int, typer.Option(help="The payload of each burst.")] = 1024,
    as_json: PlainJsonOption = False,
) -> None:
    """Write a burst for each packet of FILE, with silence between.

    Example: specshare modem send notes.txt --rate 2 --packet-bytes 1024 --out notes.cf32
    """
    from specshare.lab.modem_files import send_file

    say = _summary_printer(out, as_json)
    sent = send_file(file, out, rate, packet_bytes)
    _say_if_replaced(out, sent.replaced)
    if as_json:
        print_json({"packets": sent.packets, "samples": sent.samples, "bytes": sent.bytes})
    else:
        say(f"{out}: bytes {sent.bytes:,}, packets {sent.packets:,}, samples {sent.samples:,}")


@app.command()
def receive(
    recording: Annotated[
        Path, typer.Argument(metavar="X.cf32", help="Any IQ recording, or - for stdin.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The good packets, in order, or - for stdout.")
    ],
    sample_format: FormatOption = None,
    full_scale: FullScaleOption = None,
    sample_rate_hz: SampleRateOption = None,
    sent_rate_hz: Annotated[
        float | None,
        typer.Option(
            "--sent-rate", metavar="HZ", parser=hertz, help="The sender's.", show_default="1M"
        ),
    ] = None,
    as_json: PlainJsonOption = False,
) -> None:
    """Find and decode the bursts in a recording, at any level, rate and carrier offset.

    Example: specshare modem receive notes.cf32 --out copy.txt
    """
    with _rare_collections():
        from radio.recordings import stream_recording
        from specshare.lab.modem_files import receive_file

        say = _summary_printer(out, as_json)
        samples = stream_recording(
            recording, sample_format, full_scale=full_scale, sample_rate_hz=sample_rate_hz
        )
        got = receive_file(samples, out, sent_rate_hz)
    for line in got.notes:
        note(line)
    for warning in got.warnings:
        warn(warning)
    _say_if_replaced(out, got.replaced)
    if as_json:
        print_json({"packets": got.packets, "bytes": got.bytes, "lost": got.lost})
    else:
        say(f"{recording}: bytes {got.bytes:,}, good packets {got.packets:,}, lost {got.lost:,}")


@app.command()
def table(
    measure: Annotated[
        bool, typer.Option("--measure", help="Measure it again, which takes some minutes.")
    ] = False,
    effort: EffortOption = 1.0,
    seed: SeedOption = 0,
    as_json: PlainJsonOption = False,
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


def _summary_printer(out: Path, as_json: bool) -> Callable[[str], None]:
    """Nothing but data goes into a pipe of data."""
    from specshare.lab.modem_files import is_standard_output

    if not is_standard_output(out):
        return print
    if as_json:
        raise InputError(f"--json and --out {out} would share stdout; give --out a file's name")
    return note


@contextmanager
def _rare_collections() -> Iterator[None]:
    """Collect garbage rarely: sifting the compiler's objects takes as long as 4 Mbit of payload."""
    usual = gc.get_threshold()
    gc.set_threshold(500_000)
    try:
        yield
    finally:
        gc.freeze()  # and not at exit either
        gc.set_threshold(*usual)


def _say_if_replaced(out: Path, replaced: bool) -> None:
    if replaced:
        note(f"Replaced {out}")
