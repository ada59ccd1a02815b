"""The arithmetic that kernels share."""

import numpy as np

from phy.arrays import Samples
from specshare_core.kernels import kernel


@kernel
def energy(value: complex) -> float:
    """|value|², without the square root that abs() takes."""
    return value.real * value.real + value.imag * value.imag


@kernel
def inner(a: Samples, b: Samples) -> complex:
    """Σ a*·b. BLAS would wake its threads for this, which then spin for longer than a burst."""
    real = imag = np.float32(0)
    for i in range(len(a)):
        product = a[i].conjugate() * b[i]
        real, imag = real + product.real, imag + product.imag
    return complex(real, imag)


@kernel
def rotation(frequency: float, count: int) -> Samples:
    """exp(2πj·frequency·n)."""
    wave, turn, step = np.empty(count, np.complex64), 1 + 0j, np.exp(2j * np.pi * frequency)
    for n in range(count):
        wave[n], turn = turn, turn * step
    return wave
