"""`specshare calibrate`: noise, TX gain and link gains, from radios and from recordings."""

from pathlib import Path
from typing import Annotated

import typer

from specshare.cli.common import JsonOption, print_json

app = typer.Typer(no_args_is_help=True, help="Measure noise, quantizer levels and gains.")


@app.command()
def noise(
    source: str,
    sample_format: Annotated[str | None, typer.Option("--format")] = None,
    span: Annotated[str | None, typer.Option("--range")] = None,
    samples: int = 256,
    false_alarm: float = 0.1,
    out: Path | None = None,
    json: JsonOption = False,
) -> None:
    """Measure the noise floor, and the threshold and levels for a false-alarm rate."""
    from calibration import store
    from calibration.noise import Estimator, measure_noise
    from radio.recordings import open_recording
    from specshare.calibrating.results import noise_entry, noise_result, recording_unit

    recording = open_recording(source, sample_format)
    first, _, last = (span or "").partition(":")
    bounds = (int(first), int(last)) if span else None
    found = measure_noise(recording, Estimator(samples), false_alarm, bounds)
    entry = noise_entry(found, recording_unit(recording), samples, None)
    if out:
        store.add(out, store.Calibration(noise=(entry,)))
    print_json(noise_result(found, entry))
