"""One emission, as one receiver hears it through one path."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from radio.air.emission import Emission
from radio.air.path import Path
from radio.interface import Samples


@dataclass(frozen=True)
class Window:
    """How a receiver takes a run of samples."""

    start_s: float
    rate_hz: float
    offset_hz: float
    """Its oscillator, from the air's centre frequency."""
    gain: complex
    """Its scale, and the turn that its oscillator gives at `start_s`."""


def add_arrival(out: Samples, window: Window, emission: Emission, path: Path) -> None:
    """Add to the window's samples what each tap of the path brings of the emission."""
    from radio.air.resample import add_resampled  # numba is slow to import

    shift_hz = emission.offset_hz - window.offset_hz
    if abs(shift_hz) >= (emission.rate_hz + window.rate_hz) / 2:
        return  # tuned to another channel
    samples, step, early_hz = emission.samples, emission.rate_hz / window.rate_hz, 0.0
    if step > 1.01:
        # A slower receiver picks its band out of the sender's, so it must tune before it filters.
        samples, early_hz = samples * tone(shift_hz / emission.rate_hz, len(samples)), shift_hz
    gain = window.gain * emission.amplitude * math.sqrt(path.gain)
    shift = (shift_hz - early_hz) / window.rate_hz
    for delay_s, tap in path.taps:
        elapsed_s = window.start_s - path.delay_s - delay_s - emission.start_s
        turn = rotation(emission.phase_cycles + (emission.offset_hz - early_hz) * elapsed_s)
        add_resampled(out, samples, elapsed_s * emission.rate_hz, step, gain * tap * turn, shift)


def rotation(cycles: float) -> complex:
    return cmath.exp(2j * math.pi * (cycles % 1))


def tone(cycles_per_sample: float, count: int) -> Samples:
    """exp(2πj·f·n), as an outer product of two short tones, which is many times faster."""
    side = math.isqrt(count) + 1
    angles = 2j * np.pi * cycles_per_sample * np.arange(side)
    coarse, fine = np.exp(angles * side).astype(np.complex64), np.exp(angles).astype(np.complex64)
    return np.outer(coarse, fine).reshape(-1)[:count]
