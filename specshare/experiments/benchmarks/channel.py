"""A test channel for the modem alone, exact enough to judge it and independent of the mock air."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from phy.arrays import Samples, phasors
from specshare_core.decibels import from_db

MARGIN = 64
"""Samples of silence on each side of a burst, which hold the delay filter's tails."""

Interferer = Callable[[int, np.random.Generator], Samples]
"""Draws so many samples, for noise of unit power."""

_SCATTERERS = 16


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
    doppler: float = 0.0
    """Cycles a sample: Rayleigh fading with Clarke's spectrum, also scaled to unit gain."""
    interferer: Interferer | None = None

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
        if self.doppler:
            shifts = self.doppler * np.cos(rng.uniform(0, 2 * np.pi, _SCATTERERS))
            turns = phasors(2 * np.pi * np.outer(shifts, np.arange(size)))
            faded = arrived * (noise(_SCATTERERS, 1.0, rng)[:, None] * turns).sum(axis=0)
            arrived = faded * (np.linalg.norm(arrived) / np.linalg.norm(faded))
        offset = self.cfo + rng.uniform(-self.max_cfo, self.max_cfo)
        cycles = offset * np.arange(size) + rng.random()
        return np.asarray(arrived * phasors(2 * np.pi * (cycles - np.rint(cycles))), np.complex64)

    def disturbance(self, count: int, noise_power: float, rng: np.random.Generator) -> Samples:
        """Noise, and the interferer at its level above that."""
        added = noise(count, 1.0, rng)
        if self.interferer:
            added += self.interferer(count, rng)
        return added * np.float32(math.sqrt(noise_power))


def tone(inr_db: float) -> Interferer:
    """A steady carrier, somewhere in the band. Every INR is over the whole band's noise."""
    return lambda count, rng: _carrier(np.zeros(count), inr_db, rng)


def fsk(inr_db: float, deviation: float = 0.01, bit_samples: int = 100) -> Interferer:
    """Binary, with continuous phase: by default ±10 kHz and 10 kbit/s at 1 MS/s."""

    def draw(count: int, rng: np.random.Generator) -> Samples:
        bits = rng.choice([-deviation, deviation], count // bit_samples + 2)
        shifts = np.repeat(bits, bit_samples)[rng.integers(bit_samples) :][:count]
        return _carrier(shifts, inr_db, rng)

    return draw


def chirps(inr_db: float, width: float = 0.125, sweep_samples: int = 1024) -> Interferer:
    """Sweeps that each start at a random frequency and wrap round, as LoRa's do."""

    def draw(count: int, rng: np.random.Generator) -> Samples:
        sweeps = np.arange(count) / sweep_samples + rng.random()
        starts = rng.random(count // sweep_samples + 2)[sweeps.astype(np.intp)]
        return _carrier(width * ((sweeps + starts) % 1 - 0.5), inr_db, rng)

    return draw


def pulses(inr_db: float, length: int, period: int) -> Interferer:
    """White noise, at this level for `length` samples in every `period`."""

    def draw(count: int, rng: np.random.Generator) -> Samples:
        on = (np.arange(count) + rng.integers(period)) % period < length
        samples = np.zeros(count, np.complex64)
        samples[on] = noise(int(on.sum()), from_db(inr_db), rng)
        return samples

    return draw


def _carrier(shifts: NDArray[np.float64], inr_db: float, rng: np.random.Generator) -> Samples:
    cycles = np.cumsum(shifts + rng.uniform(-0.3, 0.3)) + rng.random()
    return phasors(2 * np.pi * (cycles % 1)) * np.float32(math.sqrt(from_db(inr_db)))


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
