"""One emission, as one receiver hears it through one path."""

import math
from dataclasses import dataclass

import numpy as np

from radio.air.emission import Emission
from radio.air.path import Path
from radio.air.waves import rotation, tone
from radio.interface import Samples

_SAME_PHASE_SAMPLES = 3e-4  # an error of -60 dB at the band's edge


@dataclass(frozen=True)
class Sampling:
    """How a receiver takes a run of samples."""

    start_s: float
    rate_hz: float
    offset_hz: float
    """Its oscillator, from the air's centre frequency."""
    gain: complex
    """Its scale, and the turn that its oscillator gives at `start_s`."""


def add_arrival(out: Samples, window: Sampling, emission: Emission, path: Path) -> None:
    """Add to the window's samples what each tap of the path brings of the emission."""
    from radio.air.resample import add_scaled, resampled  # numba is slow to import

    shift_hz = emission.offset_hz - window.offset_hz
    if abs(shift_hz) >= (emission.rate_hz + window.rate_hz) / 2:
        return  # tuned to another channel
    samples, step, early_hz = emission.samples, emission.rate_hz / window.rate_hz, 0.0
    if step > 1.01:
        # A slower receiver picks its band out of the sender's, so it must tune before it filters.
        samples, early_hz = samples * tone(shift_hz / emission.rate_hz, len(samples)), shift_hz
    shift = (shift_hz - early_hz) / window.rate_hz

    # The path is read at fixed true times, so that windows which overlap agree.
    knot_step = path.step_s * window.rate_hz
    knots = math.floor(window.start_s / path.step_s) + np.arange(len(out) // knot_step + 3)
    first_knot = knots[0] * knot_step - window.start_s * window.rate_hz
    gains = path.amplitudes(knots * path.step_s) * (window.gain * emission.amplitude)

    for delay_s, echoes in _whole_samples_apart(path, window.rate_hz):
        lead = max(lag for _, lag in echoes)
        elapsed_s = window.start_s - delay_s - emission.start_s - lead / window.rate_hz
        position = elapsed_s * emission.rate_hz
        first, heard = resampled(samples, position, step, len(out) + lead, shift)
        for tap, lag in echoes:
            then_s = window.start_s - path.delay_s - path.taps[tap][0] - emission.start_s
            cycles = emission.phase_cycles + (emission.offset_hz - early_hz) * then_s
            line = gains[:, tap] * rotation(cycles + shift * (lag - lead))
            add_scaled(out, heard, first + lag - lead, line, first_knot, knot_step)


def _whole_samples_apart(path: Path, rate_hz: float) -> list[tuple[float, list[tuple[int, int]]]]:
    """Groups of taps that can share one interpolation: a delay, and each tap's index and lag."""
    groups: list[tuple[float, list[tuple[int, int]]]] = []
    for tap, (delay_s, _) in sorted(enumerate(path.taps), key=lambda each: each[1][0]):
        for first_s, members in groups:
            lag = (path.delay_s + delay_s - first_s) * rate_hz
            if abs(lag - round(lag)) < _SAME_PHASE_SAMPLES:
                members.append((tap, round(lag)))
                break
        else:
            groups.append((path.delay_s + delay_s, [(tap, 0)]))
    return groups
