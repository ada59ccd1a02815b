"""Fading in time, by Clarke's model: waves arrive from all round, each with its Doppler shift.

    h(t) = √(K/(K+1)) + √(1/(K+1)) · Σ exp(j·(2π·f_D·t·cos α_m + φ_m)) / √M

The mean of |h|² is 1, |h| is Rice distributed, and the scattered part has the autocorrelation
J₀(2π·f_D·τ). It is a function of time alone, so it can be read in any order.

Where radios move at changing speeds, f_D·t becomes the number of wavelengths gone so far.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radio.air.draws import uniform_at

WAVES = 32


@dataclass(frozen=True)
class Pace:
    """Each process's own clock, which keeps true time only while its radios are at top speed."""

    clock_s: Callable[[NDArray[np.float64], NDArray[np.int64]], NDArray[np.float64]]
    """By true time and path."""
    paths: NDArray[np.int64]


@dataclass(frozen=True)
class Fading:
    """Any number of independent processes, held as arrays with the waves on the last axis."""

    rician_k: float
    shifts_hz: NDArray[np.float64]
    phases_cycles: NDArray[np.float64]
    pace: Pace | None = None

    @classmethod
    def draw(cls, doppler_hz: ArrayLike, rician_k: float, *keys: ArrayLike) -> "Fading":
        """A process for each combination of `keys`, as in `uniform_at`."""
        waves, each = np.arange(WAVES), [np.asarray(key)[..., None] for key in keys]
        # One wave from each sector of a half circle, so that no two have the same shift.
        angles = np.pi * (waves + uniform_at(*each, 0, waves)) / WAVES
        shifts_hz = np.asarray(doppler_hz)[..., None] * np.cos(angles)
        return cls(rician_k, shifts_hz, uniform_at(*each, 1, waves))

    def __getitem__(self, which: NDArray[np.intp]) -> "Fading":
        pace = self.pace and replace(self.pace, paths=self.pace.paths[which])
        return Fading(self.rician_k, self.shifts_hz[which], self.phases_cycles[which], pace)

    def at(self, times_s: ArrayLike) -> NDArray[np.complex128]:
        """h at these times, which broadcast against the processes."""
        if self.pace:
            times_s = self.pace.clock_s(np.asarray(times_s, np.float64), self.pace.paths)
        cycles = self.shifts_hz * np.asarray(times_s)[..., None] + self.phases_cycles
        # Single precision is many times faster, and enough once the whole turns are gone.
        angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
        waves = np.cos(angles).sum(axis=-1) + 1j * np.sin(angles).sum(axis=-1)
        steady = math.sqrt(self.rician_k / (self.rician_k + 1))
        return np.asarray(steady + waves / math.sqrt(WAVES * (self.rician_k + 1)), np.complex128)
