"""Between a channel and a device that samples a whole factor faster, off the channel's centre.

The channel lies a number of its own widths above the device's centre. One band-pass filter does
nearly all the work, since dropping or inserting samples shifts it by the whole widths for free.
Any fraction is turned out at the channel's rate. Both directions are polyphase, and run as matrix
products.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from radio.interface import Samples

REACH = 12
"""The filter spans this many channel samples on either side of its centre."""
_KAISER_BETA = 6.0


class Tuner:
    """Flat to 0.02 dB over ±0.42 of the channel's rate, and 60 dB down beyond ±0.58.

    >>> tuner = Tuner(factor=8, offset=2)
    >>> there_and_back = tuner.down(tuner.up(np.ones(100, np.complex64)))
    >>> len(there_and_back), round(float(there_and_back[50].real), 2)
    (100, 1.0)
    """

    def __init__(self, factor: int, offset: float) -> None:
        self.factor = factor
        self.offset = offset
        times = np.arange(-REACH * factor, REACH * factor + 1) / factor
        taps = np.sinc(times) * np.kaiser(len(times), _KAISER_BETA)
        taps = np.append(taps * np.exp(2j * np.pi * offset * times), np.zeros(factor - 1))
        phases = taps.reshape(2 * REACH + 1, factor).astype(np.complex64)
        self._up = np.ascontiguousarray(phases[::-1])
        self._down = phases.conj() / np.float32(factor)

    def up(self, samples: Samples, first: int = 0) -> Samples:
        """The device's samples, starting REACH channel samples early and ending as late.

        `first` places the samples in their stream, so that the carrier runs on from piece to piece.
        """
        padded = np.pad(self._turned(np.asarray(samples, np.complex64), first, 1), 2 * REACH)
        windows = np.ascontiguousarray(sliding_window_view(padded, 2 * REACH + 1))
        return (windows @ self._up).reshape(-1)

    def down(self, samples: Samples, first: int = 0) -> Samples:
        """The channel's samples, starting REACH channel samples late and ending as early."""
        rows = samples[: len(samples) // self.factor * self.factor].reshape(-1, self.factor)
        count = max(len(rows) - 2 * REACH, 0)
        out = np.zeros(count, np.complex64)
        for delay, partial in enumerate(self._down @ rows.T):
            out += partial[delay : delay + count]
        return self._turned(out, first, -1)

    def _turned(self, samples: Samples, first: int, sign: int) -> Samples:
        if not (fraction := self.offset % 1):
            return samples
        cycles = sign * fraction * np.arange(first, first + len(samples))
        return samples * np.exp(2j * np.pi * cycles).astype(np.complex64)


class Decimator:
    """`Tuner.down` over a stream of interleaved I and Q, cut into blocks of any length.

    Output sample n lies at input sample n·factor, and comes REACH samples behind the input.
    """

    def __init__(self, tuner: Tuner, full_scale: float, dtype: type[np.number]) -> None:
        self.tuner = tuner
        """It may be replaced, by one of the same factor."""
        self._done = 0
        self._scale = np.float32(1 / full_scale)
        self._held = np.zeros(2 * REACH * tuner.factor, dtype)

    def pending(self, values: int) -> int:
        """How many outputs a block of this many values would give."""
        return max((len(self._held) + values) // (2 * self.tuner.factor) - 2 * REACH, 0)

    def feed(self, values: NDArray[np.number], skip: bool = False) -> Samples:
        """The next outputs. With `skip`, or for silence, they are zeros and cost almost nothing."""
        count = self.pending(len(values))
        first, self._done = self._done, self._done + count
        joined = np.concatenate([self._held, values])
        self._held = joined[2 * self.tuner.factor * count :]
        if skip or not joined.any():
            return np.zeros(count, np.complex64)
        return self.tuner.down(joined.astype(np.float32).view(np.complex64), first) * self._scale
