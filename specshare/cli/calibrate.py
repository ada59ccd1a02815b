"""`specshare calibrate`: noise, TX gain and link gains, from radios and from recordings."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from specshare.cli.common import ConfigArgument, EmulateOption, SeedOption, SetOption, open_config
from specshare.cli.json_output import JsonOption, print_json
from specshare.cli.recording_options import (
    FormatOption,
    FrequencyOption,
    FullScaleOption,
    SampleRateOption,
)
from specshare.errors import InputError
from specshare.text import note, warn
from specshare_core.paths import as_path

if TYPE_CHECKING:
    from calibration.noise import Noise
    from specshare.lab.calibrate.bench import Bench
    from specshare.lab.calibrate.results import Result

app = typer.Typer(
    no_args_is_help=True,
    help="Measure noise, quantizer levels and gains, on radios and in recordings.",
    epilog="Example: specshare calibrate all mock --out calibration.json",
)

_STEP_DB = 3.0


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("use a finite number")
    return value


def _probability(value: float | None) -> float | None:
    if value is not None and not 1e-12 <= value < 1:
        raise typer.BadParameter("use a probability above 0 and below 1, such as 0.01 for 1%")
    return value


OutOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Add the results to this calibration file.")
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the results, as .png, .svg or .pdf.")
]
ReferenceOption = Annotated[
    float | None,
    typer.Option(
        min=-200, max=200, callback=_finite, help="The input power that reads 0 dBFS, to get dBm."
    ),
]


@app.command()
def noise(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A recording, - for standard input, or a config for its radios."
        ),
    ],
    sample_format: FormatOption = None,
    full_scale: FullScaleOption = None,
    sample_rate_hz: SampleRateOption = None,
    frequency_hz: FrequencyOption = None,
    span: Annotated[
        str | None,
        typer.Option("--range", metavar="A:B", help="Take all of these samples to be noise."),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(min=1, max=1_000_000, help="In each estimate: the config's, or 256."),
    ] = None,
    false_alarm: Annotated[
        float | None,
        typer.Option(callback=_probability, help="The rate wanted: the config's, or 0.1."),
    ] = None,
    radio: Annotated[
        str | None, typer.Option(metavar="NAME", help="This radio, not every link's receiver.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(help="How long the radios listen.")] = None,
    reference_dbm: ReferenceOption = None,
    out: OutOption = None,
    plot: PlotOption = None,
    emulate: EmulateOption = False,
    seed: SeedOption = 0,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Measure the noise floor, and the threshold and two levels for a false-alarm rate.

    Without --range, the quiet parts are found. Nothing is transmitted.

    Example: specshare calibrate noise capture.cu8 --false-alarm 0.01 --plot noise.png
    """
    from radio.recordings import open_recording
    from specshare.lab.calibrate import powers, results, sources, text
    from specshare.lab.calibrate.outputs import Outputs

    outputs = Outputs(out, plot)
    if sources.is_config(source):
        _refuse("a recording", {"--format": sample_format, "--full-scale": full_scale})
        _refuse("a recording", {"--sample-rate": sample_rate_hz, "--frequency": frequency_hz})
        _refuse("a recording", {"--range": span})
        feedback = {"feedback.samples": samples, "feedback.false_alarm": false_alarm}
        changes = [f"{key}={value}" for key, value in feedback.items() if value is not None]
        bench = _bench(source, [*(settings or ()), *changes], emulate, seed, reference_dbm, out)
        names = [bench.config.radio(radio).name] if radio else bench.receivers
        noises = bench.noise(names, seconds)
        found = _noise_results(bench, noises)
    else:
        given = {"--radio": radio, "--seconds": seconds, "--emulate": emulate, "--set": settings}
        _refuse("a config", given)
        powers.refuse_text_of_powers(as_path(source))
        recording = open_recording(
            source,
            sample_format,
            full_scale=full_scale,
            sample_rate_hz=sample_rate_hz,
            frequency_hz=frequency_hz,
        )
        powers.refuse_samples_of_powers(recording)
        measured = sources.recording_noise(recording, span, samples, false_alarm)
        found = [results.recording_result(measured, reference_dbm)]
        noises = {found[0].shown["source"]: measured}
    outputs.store(found)
    if plot:
        from calibration.plots import noise_figure

        outputs.draw(noise_figure(noises))
    shown = [result.shown for result in found]
    if json:
        # Scripts find the first radio's figures where they find a recording's.
        print_json(shown[0] | ({"radios": shown} if sources.is_config(source) else {}))
    elif len(shown) == 1:
        text.print_noise(shown[0])
    else:
        text.print_noises(shown)
    _warn(shown[0]["warnings"] if len(shown) == 1 else _by_radio(shown))


@app.command()
def gain(
    config: ConfigArgument,
    tx: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sender: the first link's by default.")
    ] = None,
    rx: Annotated[
        str | None, typer.Option(metavar="NAME", help="The listener: its link's by default.")
    ] = None,
    step_db: Annotated[
        float, typer.Option(min=0.1, max=10, callback=_finite, help="Between gain settings.")
    ] = _STEP_DB,
    reference_dbm: ReferenceOption = None,
    loss_db: Annotated[
        float | None,
        typer.Option(
            min=-200, max=200, callback=_finite, help="Between the two, to get the sender's output."
        ),
    ] = None,
    out: OutOption = None,
    plot: PlotOption = None,
    emulate: EmulateOption = False,
    seed: SeedOption = 0,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Measure received power against the TX gain setting, and find the linear range.

    This transmits, from the lowest gain up, within the config's ceiling and power cap.

    Example: specshare calibrate gain mock --plot gain.png
    """
    from specshare.lab.calibrate import results, sources, text
    from specshare.lab.calibrate.outputs import Outputs

    outputs = Outputs(out, plot)
    bench = _bench(config, settings, emulate, seed, reference_dbm, out)
    tx, rx = sources.sweep_ends(bench.config, tx, rx)
    if loss_db is not None and reference_dbm is None:
        raise InputError("--loss-db gives an output power only with --reference-dbm; give both")
    sweep = bench.sweep(tx, rx, step_db)
    result = results.gain_result(bench, tx, rx, sweep, loss_db)
    outputs.store([result])
    if plot:
        from calibration.plots import gain_figure

        outputs.draw(gain_figure(sweep, f"{tx} to {rx}", reference_dbm))
    warnings = [*bench.warnings, *result.shown["warnings"]]
    if json:
        print_json(result.shown | {"warnings": warnings})
    else:
        text.print_sweep(result.shown)
    _warn(warnings)


_NETWORK_HELP = """{summary}

This transmits, from the lowest gain up, within the config's ceilings and power caps.

Example: specshare calibrate {verb} mock --out calibration.json
"""
_LINKS = "Measure the direct and cross gains, the carrier offsets, and each receiver's noise."
_ALL = "Measure all that a run needs: noise, links, and each transmitter's linear range."


@app.command("all", help=_NETWORK_HELP.format(summary=_ALL, verb="all"))
@app.command("links", help=_NETWORK_HELP.format(summary=_LINKS, verb="links"))
def network(
    context: typer.Context,
    config: ConfigArgument,
    reference_dbm: ReferenceOption = None,
    out: OutOption = None,
    emulate: EmulateOption = False,
    seed: SeedOption = 0,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    from specshare.lab.calibrate import results, text
    from specshare.lab.calibrate.outputs import Outputs

    outputs, sweeps = Outputs(out), context.info_name == "all"
    bench = _bench(config, settings, emulate, seed, reference_dbm, out)
    note("Measuring noise")
    noises = _noise_results(bench, bench.noise(bench.receivers))
    note("Measuring gains")
    links = results.links_result(bench, bench.paths())
    gains = []
    for tx, rx in {link.tx: link.rx for link in bench.config.links if sweeps}.items():
        note(f"Sweeping the gain of {tx}")
        gains.append(results.gain_result(bench, tx, rx, bench.sweep(tx, rx, _STEP_DB), None))
    outputs.store([*noises, links, *gains])
    radios = [result.shown for result in noises]
    warnings = [*_by_radio(radios), *bench.warnings]
    warnings += [warning for result in (links, *gains) for warning in result.shown["warnings"]]
    if json:
        swept = {"sweeps": [result.shown for result in gains]} if sweeps else {}
        print_json(links.shown | {"radios": radios, **swept, "warnings": warnings})
    else:
        text.print_network(radios, links.shown, [result.shown for result in gains])
    _warn(warnings)


def _bench(
    source: str,
    settings: list[str] | None,
    emulate: bool,
    seed: int,
    reference_dbm: float | None,
    out: Path | None,
) -> "Bench":
    from specshare.lab.calibrate.bench import Bench

    config = open_config(source, settings=settings).faded(seed)
    if emulate and config.uses_hardware:
        note("These are emulated devices, not radios.")
    return Bench(config, emulate, seed, reference_dbm, out)


def _noise_results(bench: "Bench", noises: Mapping[str, "Noise"]) -> list["Result"]:
    from specshare.lab.calibrate.results import noise_result

    return [
        noise_result(noise, bench.opened[name].unit, bench.opened[name].reference_dbm)
        for name, noise in noises.items()
    ]


def _refuse(kind: str, options: Mapping[str, Any]) -> None:
    for flag, value in options.items():
        if value is not None and value is not False and value != []:
            raise InputError(f"{flag} is for {kind}, and SOURCE is not one; leave it out")


def _by_radio(noises: Iterable[Mapping[str, Any]]) -> list[str]:
    return [f"{noise['source']}: {warning}" for noise in noises for warning in noise["warnings"]]


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(warning)
