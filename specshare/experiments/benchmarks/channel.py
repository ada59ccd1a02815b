"""A test channel for the modem alone, exact enough to judge it and independent of the mock air."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

from phy.arrays import Samples, phasors

MARGIN = 64
"""Samples of silence on each side of a burst, which hold the delay filter's tails."""


@dataclass(frozen=True)
class Impairments:
    """Each burst gets a random phase and fractional delay, and these."""

    max_cfo: float = 0.01 / (2 * math.pi)
    """Cycles a sample. The offset is drawn evenly within this."""
    cfo: float = 0.0
    """A fixed offset besides."""
    clock_error: float = 0.0
    """How much faster the transmitter's sample clock runs, as a fraction."""
    delay_spread: float = 0.0
    """In samples: Rayleigh taps one sample apart whose power decays with this constant. Each
    draw is scaled to unit gain, so that what is measured is the echoes' cost, not fading's."""

    def apply(self, burst: Samples, rng: np.random.Generator) -> Samples:
        """The burst as it arrives, MARGIN samples in, with the same energy and no noise."""
        size = fft.next_fast_len(len(burst) + 2 * MARGIN)
        frequencies = fft.fftfreq(size)
        spectrum = fft.fft(burst, size)
        spectrum *= phasors(-2 * np.pi * frequencies * (MARGIN + rng.uniform(-0.5, 0.5)))
        if self.delay_spread:
            decay = np.exp(-np.arange(math.ceil(5 * self.delay_spread)) / (2 * self.delay_spread))
            echoed = spectrum * fft.fft(noise(len(decay), 1.0, rng) * decay, size)
            spectrum = echoed * (np.linalg.norm(spectrum) / np.linalg.norm(echoed))
        arrived = _stretched(spectrum, self.clock_error) if self.clock_error else fft.ifft(spectrum)
        offset = self.cfo + rng.uniform(-self.max_cfo, self.max_cfo)
        cycles = offset * np.arange(size) + rng.random()
        return np.asarray(arrived * phasors(2 * np.pi * (cycles - np.rint(cycles))), np.complex64)


def noise(count: int, power: float, rng: np.random.Generator) -> Samples:
    """White Gaussian noise."""
    parts = rng.standard_normal(2 * count, np.float32) * np.float32(math.sqrt(power / 2))
    return parts.view(np.complex64)


def _stretched(spectrum: Samples, clock_error: float) -> Samples:
    """The band-limited signal with this spectrum, at times n·(1 + clock_error)."""
    size = len(spectrum)
    step = 2 * np.pi * (1 + clock_error) / size
    from_lowest = signal.czt(fft.fftshift(spectrum), w=np.exp(1j * step)) / size
    return np.asarray(from_lowest * np.exp(-1j * step * (size // 2) * np.arange(size)))
