"""Measures noise, and the distribution of its estimate, in a recording of any size."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from calibration.cells import Cells, summarise
from calibration.errors import CalibrationError
from calibration.estimators import Estimator
from calibration.gaps import Gaps, find_gaps
from calibration.levels import LEAST_BLOCKS, Estimates, Levels, fit_levels
from calibration.quiet import find_quiet
from phy.quantizer import Quantizer
from radio.interface import Samples
from radio.recordings import Recording
from radio.recordings.recording import CHUNK_SAMPLES
from specshare_core.decibels import to_db

MAX_BLOCKS = 1 << 21
"""Past this many, blocks are picked evenly from the whole recording."""
SPECTRUM_BINS = 1024
HOLLOW = 0.03
_MAX_SEGMENTS = 2048


@dataclass(frozen=True)
class Spectrum:
    """The noise's power in bins from −½ to ½ cycle per sample. Their mean is the noise."""

    power: NDArray[np.float64]
    segments: int
    kurtosis: float
    """Of the segments' samples, E|x|⁴/(E|x|²)²: 2 for noise, and 1 for a constant envelope."""
    hollow: float
    """The part of the samples that have under `HOLLOW` of the power. For noise, that very part."""

    @property
    def cycles(self) -> NDArray[np.floating]:
        return np.fft.fftshift(np.fft.fftfreq(self.power.size))


@dataclass(frozen=True)
class Noise:
    """All that was measured. Powers are linear, on a full scale of 1."""

    recording: Recording
    survey: Cells
    quiet: NDArray[np.bool_]
    """The cells that look like noise."""
    used: NDArray[np.bool_]
    """The cells that were measured: the quiet ones, or all those of a range that was given."""
    dc: complex
    estimator: Estimator
    estimates: Estimates
    asked_false_alarm: float
    levels: Levels
    spectrum: Spectrum | None
    """None if no quiet part is long enough for one."""
    gaps: Gaps | None = None
    """Short stretches well under the quiet cells. If they recur, they were measured instead."""

    @property
    def measured_gaps(self) -> Gaps | None:
        return self.gaps if self.gaps and self.gaps.recur else None

    @property
    def spans(self) -> NDArray[np.int64]:
        """The stretches that were measured."""
        return gaps.spans if (gaps := self.measured_gaps) else self.survey.spans(self.used)

    @property
    def power(self) -> float:
        return self.levels.quantizer.noise

    @property
    def white_false_alarm(self) -> float:
        """The rate that the threshold from white-noise theory would really give."""
        theory = Quantizer.white(self.estimator.samples, self.asked_false_alarm, self.power)
        return float(np.mean(self.estimates > theory.threshold))


def measure_noise(
    recording: Recording,
    estimator: Estimator,
    false_alarm: float,
    span: tuple[int, int] | None = None,
) -> Noise:
    """Measure all of `span`, or without one whatever parts are quiet."""
    start, stop = span or (0, recording.samples)
    try:
        if not 0 <= start < stop <= recording.samples:
            raise CalibrationError(
                f"the range {start}:{stop} does not fit. Use samples from 0:{recording.samples}."
            )
        cells = summarise(recording, start, stop)
        if not cells.variance.any():
            raise CalibrationError(
                "the samples never change, so there is no noise to measure. "
                "Raise the receiver's gain, and check that it is streaming."
            )
        quiet = find_quiet(cells)
        used = np.ones_like(quiet) if span else quiet
        gaps = None if span else find_gaps(recording, cells, quiet)
        if gaps and gaps.recur:
            used, dc = np.zeros_like(quiet), complex(gaps.samples.mean(dtype=np.complex128))
            batches = iter([_joined(gaps, estimator.block)])
        else:
            dc = cells.dc(used)
            batches = _blocks(recording, cells.spans(used), estimator.block, MAX_BLOCKS)
        estimates = np.concatenate([[], *(estimator.estimate(rows, dc) for rows in batches)])
        levels = fit_levels(estimates, false_alarm)
    except CalibrationError as error:
        raise CalibrationError(f"{recording.path}: {error}") from None
    spectrum = _spectrum(recording, cells.spans(used), dc) if used.any() else None
    return Noise(
        recording, cells, quiet, used, dc, estimator, estimates, false_alarm, levels, spectrum, gaps
    )


def _joined(gaps: Gaps, size: int) -> Samples:
    """The gaps, end to end, as blocks of `size` samples."""
    if (count := gaps.samples.size // size) < LEAST_BLOCKS:
        raise CalibrationError(
            f"its floor, near {to_db(gaps.power):.0f} dBFS, shows only in short "
            f"gaps, and their {gaps.samples.size:,} samples are too few for a threshold. "
            "Record for longer, or with the transmitters off."
        )
    return gaps.samples[: count * size].reshape(count, size)


def _blocks(
    recording: Recording, spans: NDArray[np.int64], size: int, most: int
) -> Iterator[Samples]:
    """At most `most` blocks of `size` samples from within the spans, a few rows at a time."""
    ends = np.cumsum((spans[:, 1] - spans[:, 0]) // size)
    total = int(ends[-1])
    if total == 0:
        return
    picked = np.linspace(0, total - 1, min(total, most)).round().astype(np.int64)
    span = np.searchsorted(ends, picked, side="right")
    starts = spans[span, 0] + (picked - np.append(0, ends)[span]) * size
    with recording.reader() as reader:
        for near in np.split(starts, np.flatnonzero(np.diff(starts // CHUNK_SAMPLES)) + 1):
            first = int(near[0])
            stretch = reader.read(first, int(near[-1]) - first + size)
            yield sliding_window_view(stretch, size)[near - first]


def _spectrum(recording: Recording, spans: NDArray[np.int64], dc: complex) -> Spectrum | None:
    """Welch's average, over segments from all the spans."""
    window = np.hanning(SPECTRUM_BINS)
    total, moments, segments = np.zeros(SPECTRUM_BINS), np.zeros(2), 0
    hollow = 0
    for rows in _blocks(recording, spans, SPECTRUM_BINS, _MAX_SEGMENTS):
        centred = rows.astype(np.complex128) - dc
        total += (np.abs(np.fft.fft(centred * window)) ** 2).sum(axis=0)
        power = np.abs(centred) ** 2
        moments += power.sum(), (power**2).sum()
        hollow += int(np.count_nonzero(power < HOLLOW * power.mean()))
        segments += len(rows)
    if not moments.all():
        return None
    kurtosis = float(segments * SPECTRUM_BINS * moments[1] / moments[0] ** 2)
    bins = np.fft.fftshift(total) / (segments * (window @ window))
    return Spectrum(bins, segments, kurtosis, hollow / (segments * SPECTRUM_BINS))
