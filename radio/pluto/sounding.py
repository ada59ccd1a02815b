"""Find where the TX stream falls in the RX stream, from the radio's leakage into itself."""

import numpy as np

from radio.interface import Samples

_THRESHOLD = 28.0
"""Of the correlation's power over its mean. Noise passes it once in 10^12 lags."""


def sounding(count: int, rng: np.random.Generator) -> Samples:
    """Random QPSK: a new one each time, so that neither a neighbour nor an echo is taken for it."""
    return (0.7 * np.exp(0.5j * np.pi * (rng.integers(4, size=count) + 0.5))).astype(np.complex64)


def locate(sent: Samples, heard: Samples) -> int | None:
    """The index at which `sent` starts in `heard`, or None if it is not clearly there.

    Both directions share a crystal, so there is no carrier offset to search over.

    >>> rng = np.random.default_rng(0)
    >>> sent = sounding(4096, rng)
    >>> heard = rng.normal(size=(9000, 2)).astype(np.float32).view(np.complex64)[:, 0]
    >>> locate(sent, heard) is None
    True
    >>> heard[1234:5330] += 0.4 * sent
    >>> locate(sent, heard)
    1234
    """
    size = 1 << len(heard).bit_length()
    spectrum = np.fft.fft(heard, size) * np.fft.fft(sent, size).conj()
    power = np.abs(np.fft.ifft(spectrum)[: len(heard) - len(sent) + 1]) ** 2
    # Each lag is judged by the energy under it, since a neighbour's burst may cover only some.
    energy = np.concatenate([[0.0], np.cumsum(np.abs(heard) ** 2, dtype=np.float64)])
    expected = (energy[len(sent) :] - energy[: -len(sent)]) * np.mean(np.abs(sent) ** 2)
    ratio = power / np.maximum(expected, 1e-6 * expected.max() + 1e-30)
    best = int(np.argmax(ratio))
    return best if ratio[best] > _THRESHOLD else None
