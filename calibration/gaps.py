"""Finds a floor that shows only in gaps shorter than a cell, as between Wi-Fi frames.

The power of a few samples at a time then has a mode of its own, under all the others. Noise has
no such mode, however coloured: its troughs only get rarer as they get deeper.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from calibration.cells import Cells, mean_power
from radio.interface import Samples
from radio.recordings import Recording
from specshare_core.decibels import from_db, to_db

_HOP, _HOPS_IN_WINDOW = 4, 4
_LEAST_GAP_SAMPLES = _HOP * (_HOPS_IN_WINDOW + 1)
_STRETCH_SAMPLES, _MOST_STRETCHES = 1 << 16, 32
_LEAST_DEPTH_DB = 6.0  # a shallower mode may be automatic gain's work
_GATE_DB = 4.0  # the noise of one window is that far over its mean once in 200,000
_LEAST_GAPS = 4
_START_UP_SHARE = 0.05  # while its gain settles, a receiver can lie lower than it ever will again
_MOST_SHARE = 0.75  # of the time: the rest is then pulses, which count as noise
_SIGMAS = 4.0


@dataclass(frozen=True)
class Gaps:
    spans: NDArray[np.int64]
    """A row for each: its first sample and the one after its last, clear of the bursts' edges."""
    samples: Samples
    """All of them, end to end."""
    between: float
    """The power of the quietest whole cells, which would have passed for the floor."""

    @property
    def recur(self) -> bool:
        """Fewer may be a receiver's glitch."""
        return len(self.spans) >= _LEAST_GAPS

    @property
    def power(self) -> float:
        return float(self.samples.var())


def find_gaps(recording: Recording, cells: Cells, quiet: NDArray[np.bool_]) -> Gaps | None:
    """None unless there are some, well under the `quiet` cells."""
    count = min(-(-recording.samples // _STRETCH_SAMPLES), _MOST_STRETCHES)
    dc, size = cells.dc(quiet), min(_STRETCH_SAMPLES, recording.samples // count) // _HOP * _HOP
    if size < _LEAST_GAPS * _LEAST_GAP_SAMPLES:
        return None
    starts = np.linspace(0, recording.samples - size, count).astype(np.int64)
    with recording.reader() as reader:
        stretches = np.stack([reader.read(int(start), size) for start in starts])
    hops = mean_power((stretches - np.complex64(dc)).reshape(-1, _HOP)).reshape(count, -1)
    windows = ndimage.correlate1d(hops, np.full(_HOPS_IN_WINDOW, 1 / _HOPS_IN_WINDOW))
    # Under half a step of the ADC, the modes only count how often the last bit flickered.
    live = (windows > cells.step**2 / 2) & ~_frozen(stretches)
    between = float(cells.power(dc)[quiet].mean())
    floor = _lowest_mode(to_db(windows[live]))
    if floor is None or floor > between / from_db(_LEAST_DEPTH_DB):
        return None
    in_gap = live & (windows < floor * from_db(_GATE_DB))
    # A window's outer hops may hold a burst's ramp.
    middles = in_gap | np.roll(in_gap, -1, axis=1)
    middles[:, [0, 1, -2, -1]] = False
    rows, edges = np.nonzero(np.diff(middles, prepend=False, append=False))
    spans = (starts[rows] + _HOP * edges).reshape(-1, 2)
    if spans.max(initial=0) < _START_UP_SHARE * recording.samples or in_gap.mean() > _MOST_SHARE:
        return None
    return Gaps(spans, stretches.reshape(count, -1, _HOP)[middles].ravel(), between)


def _frozen(stretches: Samples) -> NDArray[np.bool_]:
    """The windows that touch a dropout or a squelch: two hops in which nothing changes."""
    hops = stretches.reshape(len(stretches), -1, _HOP)
    still = (hops == np.roll(hops[..., :1], 1, axis=1)).all(axis=2)
    still &= np.roll(still, 1, axis=1)
    frozen: NDArray[np.bool_] = ndimage.maximum_filter1d(still, 2 * _HOPS_IN_WINDOW + 1)
    return frozen


def _lowest_mode(levels_db: NDArray[np.float64]) -> float | None:
    """The lowest power about which the levels gather, with a clear valley above it."""
    if not levels_db.size:
        return None
    lowest_db = np.floor(levels_db.min())
    counts = np.convolve(np.bincount((levels_db - lowest_db).astype(np.intp)), np.ones(3), "same")
    peaks = np.maximum.accumulate(counts)
    valleys = (counts <= peaks / 2) & (peaks - counts > _SIGMAS * np.sqrt(peaks + counts))
    if not valleys.any():
        return None
    return from_db(float(lowest_db + counts[: valleys.argmax()].argmax() + 0.5))
