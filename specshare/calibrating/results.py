"""Measurements as the commands give them: JSON objects, and entries of the calibration file."""

from dataclasses import asdict
from typing import Any

from calibration.levels import CONFIDENCE
from calibration.noise import Noise
from calibration.store import NoiseEntry, Unit
from calibration.symptoms import noise_warnings
from calibration.units import to_db
from radio.recordings import Recording

_MAX_RANGES = 100


def noise_entry(noise: Noise, unit: Unit, samples: int, reference_dbm: float | None) -> NoiseEntry:
    return NoiseEntry(
        radio=unit,
        estimator="blocks" if unit.driver == "recording" else "modem",
        samples=samples,
        blocks=noise.estimates.size,
        variance=float(noise.estimates.var()),
        asked_false_alarm=noise.asked_false_alarm,
        reference_dbm=reference_dbm,
        warnings=tuple(noise_warnings(noise)),
        **asdict(noise.levels.quantizer),
    )


def noise_result(noise: Noise, entry: NoiseEntry) -> dict[str, Any]:
    """The JSON of `calibrate noise`."""
    noise_dbfs, reference_dbm = to_db(entry.noise), entry.reference_dbm
    return {
        "source": entry.radio.name,
        "noise_dbfs": noise_dbfs,
        "noise_dbm": None if reference_dbm is None else noise_dbfs + reference_dbm,
        **entry.model_dump(exclude={"radio", "measured", "reference_dbm"}),
        "confidence": CONFIDENCE,
        "intervals": noise.levels.intervals,
        "held_out": asdict(noise.levels.held_out),
        "white_false_alarm": noise.white_false_alarm(entry.samples),
        "dc_dbfs": to_db(abs(noise.dc) ** 2),
        "ranges": noise.survey.spans(noise.used)[:_MAX_RANGES].tolist(),
    }


def recording_unit(recording: Recording) -> Unit:
    """A recording stands for the radio that made it, under the file's name."""
    return Unit(
        name=recording.path.name,
        driver="recording",
        serial=recording.path.name,
        frequency_hz=recording.frequency_hz,
        sample_rate_hz=recording.sample_rate_hz,
    )
