"""Tells a file of powers, as spectrum scanners and RSSI logs save them, from one of IQ samples."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from radio.recordings import Recording
from specshare.errors import InputError
from specshare_core.decibels import from_db
from specshare_core.encodings import encoding_of

_HEAD_BYTES, _HEAD_SAMPLES = 1 << 16, 1 << 14
_LEAST_VALUES = 16
_DECIBELS = (-200.0, -10.0)
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?", re.I)
_SWEEP_ROW = re.compile(r"\d{4}-\d\d-\d\d, *[\d:.]+, *\d+, *\d+, *[\d.]+, *\d+,")


def refuse_text_of_powers(path: Path) -> None:
    """Raises `InputError` for rows that end in decibels. Any other file is left to its reader."""
    try:
        if not path.is_file():
            return
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return
    rows = head.decode(encoding_of(head), "replace").splitlines()[:-1]
    if rows and _SWEEP_ROW.match(rows[0]):
        raise _refusal(path, "a sweep by rtl_power or hackrf_sweep")
    cells = [re.split(r"[,;\s]+", row.strip(" \t,;").removesuffix("dBm").strip()) for row in rows]
    last = np.array([float(row[-1]) for row in cells if _NUMBER.fullmatch(row[-1])])
    if 2 * len(last) > len(rows) and _are_decibels(last):
        raise _refusal(path, _in_decibels(last))


def refuse_samples_of_powers(recording: Recording) -> None:
    """Raises `InputError` for floats that are all of one sign, as no receiver's I and Q are."""
    if recording.encoding.kind != "f":
        return
    with recording.reader() as reader:
        samples = reader.read(0, min(recording.samples, _HEAD_SAMPLES))
    values = samples.view(np.float32).astype(np.float64) * recording.encoding.divisor
    if _are_decibels(values):
        raise _refusal(recording.path, _in_decibels(values))
    # An unsigned converter's values keep far from zero, and magnitudes do not.
    if values.size >= _LEAST_VALUES and values.min() >= 0 and np.ptp(values):
        low, middle = np.quantile(values, [0.05, 0.5])
        if 0 < low < middle * from_db(-5.0):
            raise _refusal(recording.path, "linear powers or magnitudes, none of them negative")


def _are_decibels(values: NDArray[np.float64]) -> bool:
    within = (values >= _DECIBELS[0]) & (values <= _DECIBELS[1])
    return values.size >= _LEAST_VALUES and bool(within.mean() > 0.95)


def _in_decibels(values: NDArray[np.float64]) -> str:
    return f"readings in dB or dBm, such as {np.median(values):.4g}"


def _refusal(path: Path, what: str) -> InputError:
    return InputError(
        f"{path}: these are powers, not IQ: {what}. No other format can bring the samples back. "
        "To calibrate, record I and Q, as rtl_sdr, hackrf_transfer and iio_readdev do."
    )
