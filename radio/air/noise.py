"""Endless white noise that can be read at any place, and always reads the same there."""

import numpy as np
from numpy.typing import NDArray

from radio.interface import Samples


class NoiseTape:
    """Complex Gaussian samples by Box and Muller: √(−P·ln u)·exp(2πj·v), for uniform u and v.

    Each sample uses exactly one 64-bit draw, so the generator can jump to any of them.
    """

    def __init__(self, seed: np.random.SeedSequence) -> None:
        self._bits = np.random.PCG64DXSM(seed)
        self._position = 0

    def read(self, start: int, count: int, power: float | NDArray[np.float64]) -> Samples:
        self._bits.advance(int(start - self._position))
        self._position = start + count
        halves = self._bits.random_raw(count).view(np.uint32)
        radius, angle = halves[::2].astype(np.float32), halves[1::2].astype(np.float32)
        radius += np.float32(0.5)
        radius *= np.float32(2**-32)
        np.log(radius, out=radius)
        np.sqrt(np.abs(radius, out=radius), out=radius)
        radius *= np.sqrt(power).astype(np.float32)
        angle *= np.float32(2 * np.pi * 2**-32)
        samples = np.empty(count, np.complex64)
        np.multiply(radius, np.cos(angle), out=samples.real)
        np.multiply(radius, np.sin(angle), out=samples.imag)
        return samples
