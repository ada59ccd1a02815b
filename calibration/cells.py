"""One pass over a recording, which sums it up in a bounded number of cells."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radio.interface import Samples
from radio.recordings import Recording
from radio.recordings.recording import CHUNK_SAMPLES

CELL_SAMPLES = 256
MAX_CELLS = 1 << 20
"""Cells grow longer rather than more numerous, so that memory is flat."""

_PARTS = 8
_STEP_EXCERPT = 4096
_LEAST_STEPS_AT_RAIL = 100
_LEAST_CELLS_AT_RAIL = 8


@dataclass(frozen=True)
class Cells:
    """Samples [start, stop) as cells of `cell` samples. The last cell may be shorter."""

    start: int
    stop: int
    cell: int
    mean: Samples
    variance: NDArray[np.float32]
    trough: NDArray[np.float32]
    crest: NDArray[np.float32]
    """The least and the greatest variance among the eighths of each cell."""
    clipped: NDArray[np.bool_]
    step: float
    """The least difference between two values of I or Q: the ADC's step, where it shows."""
    peak: float
    """The largest size of I or Q."""

    def dc(self, cells: NDArray[np.bool_]) -> complex:
        """The mean of all samples in the chosen cells."""
        sizes = np.diff(self.edges(np.arange(cells.size + 1)))
        return complex(np.average(self.mean[cells].astype(np.complex128), weights=sizes[cells]))

    def power(self, dc: complex) -> NDArray[np.float32]:
        """Each cell's mean of |x − dc|²."""
        return np.asarray(self.variance + np.abs(self.mean - np.complex64(dc)) ** 2, np.float32)

    def spans(self, cells: NDArray[np.bool_]) -> NDArray[np.int64]:
        """Each run of chosen cells, as a row of its first sample and the one after its last."""
        return self.edges(np.flatnonzero(np.diff(cells, prepend=False, append=False))).reshape(
            -1, 2
        )

    def edges(self, indices: NDArray[np.int64]) -> NDArray[np.int64]:
        """The sample at which each of these cells begins."""
        return np.minimum(self.start + indices * self.cell, self.stop)


def summarise(recording: Recording, start: int, stop: int) -> Cells:
    cell = CELL_SAMPLES
    while stop - start > cell * MAX_CELLS:
        cell *= 2
    means, variances, swings, peaks, step = [], [], [], [], np.inf
    for chunk in recording.chunks(start, stop, max(CHUNK_SAMPLES, cell)):
        step = min(step, _least_step(chunk[:_STEP_EXCERPT]))
        whole = chunk.size // cell * cell
        for cells in (chunk[:whole].reshape(-1, cell), chunk[whole:].reshape(1, -1)):
            if cells.size:
                peaks.append(np.abs(cells.view(np.float32)).max(axis=1))
                # Measured from its first sample, a constant cell has a variance of exactly zero.
                offsets = cells - cells[:, :1]
                centre = offsets.mean(axis=1)
                means.append(cells[:, 0] + centre)
                variances.append(mean_power(offsets - centre[:, None]))
                swings.append(_swing(offsets))
    step = step if np.isfinite(step) else 0.0
    mean, variance, peak = np.concatenate(means), np.concatenate(variances), np.concatenate(peaks)
    clipped = _at_rail(peak, step, integers=recording.encoding.kind != "f")
    trough, crest = np.concatenate(swings, axis=1)
    return Cells(start, stop, cell, mean, variance, trough, crest, clipped, step, float(peak.max()))


def mean_power(rows: Samples) -> NDArray[np.float32]:
    """The mean of |x|² along each row."""
    parts = rows.view(np.float32)
    power: NDArray[np.float32] = np.vecdot(parts, parts) / rows.shape[1]
    return power


def _swing(cells: Samples) -> NDArray[np.float32]:
    """A row of troughs and a row of crests. The short cell at the end counts as even."""
    count = _PARTS if cells.shape[1] % CELL_SAMPLES == 0 else 1
    parts = cells.reshape(len(cells) * count, -1)
    variances = (mean_power(parts) - np.abs(parts.mean(axis=1)) ** 2).reshape(-1, count)
    return np.stack([variances.min(axis=1), variances.max(axis=1)])


def _least_step(samples: Samples) -> float:
    # I and Q apart, since DC removal can shift their grids against each other.
    steps = np.concatenate([np.diff(np.unique(rail)) for rail in (samples.real, samples.imag)])
    return float(steps.min(initial=np.inf))


def _at_rail(peaks: NDArray[np.float32], step: float, integers: bool) -> NDArray[np.bool_]:
    """The cells that reach the converter's limit.

    Floats, and 12 bits kept in 16, do not say where that is. It shows as a pile of equal peaks.
    """
    top = float(peaks.max())
    near_top = peaks >= 0.99 * top
    just_below = int(np.count_nonzero(~near_top & (peaks >= 0.9 * top)))
    piled = np.count_nonzero(peaks == top) >= max(_LEAST_CELLS_AT_RAIL, just_below)
    at_rail = (integers and 0.99 <= top <= 1) or (piled and top >= _LEAST_STEPS_AT_RAIL * step > 0)
    return near_top & at_rail
