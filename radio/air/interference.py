"""Foreign transmitters, and a receiver's own spurs, as one listener gets them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radio.air.waves import looped, rotation, tone
from radio.interface import Samples

_PERIOD_SAMPLES = 1 << 18


@dataclass(eq=False)
class Interference:
    """On for `duty` of every `period_s`."""

    power_w: float
    """At the receiver while it is on, within the air's bandwidth."""
    start_s: float
    end_s: float = math.inf
    duty: float = 1.0
    period_s: float = 1.0
    waveform: Samples | None = None
    """Unit power at the listener's sample rate, and played in a loop. None is white noise."""
    offset_hz: float = 0.0
    """Of the waveform's centre, from the air's centre frequency."""

    def on_at(self, times_s: NDArray[np.float64]) -> NDArray[np.bool_]:
        on = (self.start_s <= times_s) & (times_s < self.end_s)
        if self.duty < 1:
            periods = (times_s - self.start_s) / self.period_s
            on &= periods - np.floor(periods) < self.duty
        return on

    def power_at(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """The part that is white noise."""
        return np.where(self.on_at(times_s), self.power_w if self.waveform is None else 0.0, 0.0)

    def is_on_within(self, start_s: float, end_s: float) -> bool:
        into_s = (max(start_s - self.start_s, 0.0)) % self.period_s
        next_s = start_s + (self.period_s - into_s if into_s > self.duty * self.period_s else 0.0)
        return max(next_s, self.start_s) < min(end_s, self.end_s)

    def share_of(self, start_s: float, end_s: float) -> float:
        """The part of this time in which it is on.

        >>> Interference(1.0, start_s=1.0, duty=0.25, period_s=2.0).share_of(0.0, 4.0)
        0.25
        """

        def on_s(time_s: float) -> float:
            periods, into_s = divmod(max(min(time_s, self.end_s) - self.start_s, 0), self.period_s)
            return periods * self.duty * self.period_s + min(into_s, self.duty * self.period_s)

        return min((on_s(end_s) - on_s(start_s)) / (end_s - start_s), 1.0) if end_s > start_s else 0

    def samples(self, start_s: float, rate_hz: float, count: int, tuned_hz: float) -> Samples:
        """The waveform in √W from the true time `start_s`, for a listener `tuned_hz` off centre."""
        assert self.waveform is not None
        shift_hz = self.offset_hz - tuned_hz
        samples = tone(shift_hz / rate_hz, count)
        samples *= np.complex64(math.sqrt(self.power_w) * rotation(shift_hz * start_s))
        if len(self.waveform) > 1:
            samples *= looped(self.waveform, round((start_s - self.start_s) * rate_hz), count)
        if self.duty < 1 or start_s < self.start_s or self.end_s < start_s + count / rate_hz:
            samples *= self.on_at(start_s + np.arange(count) / rate_hz)
        return samples


def carrier() -> Samples:
    return np.ones(1, np.complex64)


def fsk(bandwidth: float, rng: np.random.Generator) -> Samples:
    """Random bits on two tones, with no jumps in phase. The bandwidth is in cycles per sample.

    The tones are half of it apart, and that is the symbol rate too, as Carson's rule has it.
    """
    symbols = (np.arange(_PERIOD_SAMPLES) * bandwidth / 2).astype(np.intp)
    return _swept(rng.choice([-0.25, 0.25], symbols[-1] + 1)[symbols] * bandwidth)


def chirps(bandwidth: float, rng: np.random.Generator) -> Samples:
    """Rising sweeps of 128 chips, each from a random start, as in LoRa at spreading factor 7."""
    symbols, along = np.divmod(np.arange(_PERIOD_SAMPLES) * bandwidth / 128, 1)
    starts = rng.integers(128, size=int(symbols[-1]) + 1) / 128
    return _swept(((starts[symbols.astype(np.intp)] + along) % 1 - 0.5) * bandwidth)


def _swept(frequencies: NDArray[np.float64]) -> Samples:
    cycles = np.cumsum(frequencies)
    # A whole number of turns in all, so that the loop has no seam.
    cycles -= np.linspace(0, cycles[-1] - round(cycles[-1]), len(cycles))
    return np.asarray(np.exp(2j * np.pi * cycles), np.complex64)
