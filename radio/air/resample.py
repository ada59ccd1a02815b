"""Band-limited interpolation at any ratio: how one clock's samples look on another clock.

    y[k] = exp(2πj·shift·k) · x(position + k·step)

x(t) is a Kaiser-windowed sinc sum. Over the middle 85% of the slower side's band its error is
under -55 dB. Beyond that it rolls off, as a radio's own filters do.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from radio.air.waves import rotation
from radio.interface import Samples
from specshare_core.kernels import kernel

TAPS = 32
_PHASES = 2048
_KAISER_BETA = 7.0


def resampled(
    samples: Samples, position: float, step: float, count: int, shift: float
) -> tuple[int, Samples]:
    """The part of y[:count] that is not zero, and where it starts.

    `samples` is zero beyond its ends, and `shift` is in cycles per output.
    """
    filters = _filters(_decimation(step))
    half = filters.shape[1] // 2
    first = max(0, math.ceil((-half - position) / step))
    stop = min(count, math.ceil((len(samples) + half - position) / step))
    if first >= stop:
        return 0, samples[:0]
    # Only the inputs that these outputs reach, padded, with I and Q apart for the vector units.
    low = math.floor(position + first * step) - half
    planes = np.zeros((2, math.ceil((stop - first) * step) + 2 * half + 3), np.float32)
    part = samples[max(low, 0) : low + planes.shape[1]]
    inside = slice(max(-low, 0), max(-low, 0) + len(part))
    planes[0, inside], planes[1, inside] = part.real, part.imag
    turn, phasor = rotation(shift), rotation(shift * first)
    start = position + first * step - low - half + 1
    out = np.empty(stop - first, np.complex64)
    _interpolate(out, planes[0], planes[1], filters, start, step, phasor, turn)
    return first, out


@kernel
def add_scaled(
    out: Samples,
    samples: Samples,
    start: int,
    gains: NDArray[np.complex128],
    first_knot: float,
    knot_step: float,
) -> None:
    """Add `samples` to `out` from `start` on, times a gain that runs straight from knot to knot."""
    for index in range(len(gains) - 1):
        knot = first_knot + index * knot_step
        low = max(math.ceil(knot) if index else 0, start, 0)
        high = min(math.ceil(first_knot + (index + 1) * knot_step), start + len(samples), len(out))
        if low < high:
            slope = (gains[index + 1] - gains[index]) / knot_step
            gain, rise = np.complex64(gains[index] + slope * (low - knot)), np.complex64(slope)
            target, source = out[low:high], samples[low - start : high - start]
            for k in range(high - low):
                target[k] += source[k] * (gain + rise * np.float32(k))


def _decimation(step: float) -> float:
    # Rounded, so that clocks a few ppm apart share one table.
    return max(1.0, round(step, 2))


@cache
def _filters(decimation: float) -> NDArray[np.float32]:
    """Row p interpolates at p/phases of a sample after its middle tap."""
    half = TAPS // 2 * math.ceil(decimation)
    phases = math.ceil(_PHASES / decimation)
    time = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(1 - (time / half) ** 2)) / np.i0(_KAISER_BETA)
    return np.asarray(np.sinc(time / decimation) * window / decimation, np.float32)


@kernel
def _interpolate(
    out: Samples,
    real: NDArray[np.float32],
    imag: NDArray[np.float32],
    filters: NDArray[np.float32],
    start: float,
    step: float,
    phasor: complex,
    turn: complex,
) -> None:
    phases, taps = filters.shape[0] - 1, filters.shape[1]
    for k in range(len(out)):
        position = start + k * step
        # Unsigned, so that no index is tested for being negative and the loop vectorises.
        whole = np.uint64(position)
        row = np.uint64((position - whole) * phases + 0.5)
        i = q = np.float32(0)
        for group in range(0, taps, TAPS):
            for member in range(TAPS):
                tap = np.uint64(group + member)
                i += filters[row, tap] * real[whole + tap]
                q += filters[row, tap] * imag[whole + tap]
        out[k] = complex(i, q) * phasor
        phasor *= turn
