"""Find where the TX stream falls in the RX stream, from the radio's leakage into itself.

Both directions share a crystal, so there is no carrier offset to search over. Each test is on the
correlation's power over what unrelated samples would give, which is exponential with mean 1.
"""

import numpy as np

from radio.interface import Samples

_FOUND = 28.0  # noise passes it once in 10^12 lags
_PLAIN, _GONE = 400.0, 20.0  # an echo that should reach the first does not fall below the second


def sounding(count: int, rng: np.random.Generator) -> Samples:
    """Random QPSK: a new one each time, so that neither a neighbour nor an echo is taken for it."""
    return (0.7 * np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))).astype(np.complex64)


def locate(sent: Samples, heard: Samples) -> tuple[int, float] | None:
    """The index at which `sent` starts in `heard` and its amplitude there, if it is clearly there.

    >>> rng = np.random.default_rng(0)
    >>> sent = sounding(4096, rng)
    >>> heard = rng.normal(size=(9000, 2)).astype(np.float32).view(np.complex64)[:, 0]
    >>> locate(sent, heard) is None
    True
    >>> heard[1234:5330] += 0.4 * sent
    >>> index, amplitude = locate(sent, heard)
    >>> index, round(amplitude, 1)
    (1234, 0.4)
    """
    size = 1 << len(heard).bit_length()
    spectrum = np.fft.fft(heard, size) * np.fft.fft(sent, size).conj()
    match = np.abs(np.fft.ifft(spectrum)[: len(heard) - len(sent) + 1])
    # Each lag is judged by the energy under it, since a neighbour's burst may cover only some.
    energy = np.concatenate([[0.0], np.cumsum(np.abs(heard) ** 2, dtype=np.float64)])
    chance = (energy[len(sent) :] - energy[: -len(sent)]) * _energy(sent) / len(sent)
    ratio = match**2 / np.maximum(chance, 1e-6 * chance.max() + 1e-30)
    best = int(np.argmax(ratio))
    return (best, float(match[best]) / _energy(sent)) if ratio[best] > _FOUND else None


def is_missing(echo: Samples, heard: Samples) -> bool:
    """Whether `echo` should stand out plainly in `heard`, sample for sample, and does not.

    >>> echo = sounding(4096, np.random.default_rng(0))
    >>> is_missing(echo, echo), is_missing(echo, np.roll(echo, 5))
    (False, True)
    >>> is_missing(echo / 100, np.roll(echo, 5))
    False
    """
    echo = echo - echo.mean()  # as the receiver's DC is removed
    chance = float(np.vdot(np.abs(echo) ** 2, np.abs(heard) ** 2))
    # Where the echo is, it raises `chance` itself: a short one can never stand out.
    plain = _energy(echo) ** 2 > _PLAIN * max(chance, _energy(np.square(echo)))
    return plain and float(abs(np.vdot(echo, heard))) ** 2 < _GONE * chance


def _energy(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real)
