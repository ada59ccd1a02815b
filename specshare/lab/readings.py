"""The ways in which a recording may have to be read before the modem can find a burst in it."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from phy.arrays import Samples
from phy.layout import span_samples
from phy.stream import receive_stream

_WINDOW = 1 << 15
_OVERLAP = 2 * span_samples(1)
_PIECE = 1 << 16
"""The most samples that are resampled at once, so that a low rate cannot fill the memory."""


@dataclass(frozen=True)
class Interpretation:
    ratio: float = 1.0
    """The recording's sample rate over the sender's."""
    swapped: bool = False
    """Whether I and Q have changed places, which mirrors the spectrum."""

    def apply(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        resampled = iter(chunks) if self.ratio == 1 else _resampled(chunks, self.ratio)
        return map(np.conj, resampled) if self.swapped else resampled


def find_reading(
    chunks: Iterator[Samples], ratio: float
) -> tuple[Interpretation, Iterator[Samples]]:
    """The reading that finds the first burst, and the samples, so read, from just before it.

    A stated `ratio` is only tried, since the sender may have run at the recording's own rate.
    """
    ratios = dict.fromkeys([ratio, 1.0])
    readings = [Interpretation(each, swapped) for swapped in (False, True) for each in ratios]
    size, overlap = (round(count * max(ratios)) for count in (_WINDOW, _OVERLAP))
    held = np.zeros(0, np.complex64)
    for chunk in itertools.chain(chunks, [None]):
        held = held if chunk is None else np.concatenate([held, chunk])
        while len(held) >= (size if chunk is not None else 1):
            if best := _best(readings, held[:size]):
                return best, best.apply(itertools.chain([held], chunks))
            held = held[size - overlap :]
    return readings[0], iter(())


def _best(readings: list[Interpretation], samples: Samples) -> Interpretation | None:
    """The first that decodes a burst, or failing that the first that finds one."""
    finding = None
    for reading in readings:
        for burst in receive_stream(reading.apply([samples])):
            if burst.payload is not None:
                return reading
            finding = finding or reading
    return finding


def _resampled(chunks: Iterable[Samples], ratio: float) -> Iterator[Samples]:
    import soxr

    resampler = soxr.ResampleStream(ratio, 1.0, num_channels=2)
    for chunk in chunks:
        for at in range(0, len(chunk), _PIECE):
            pairs = np.ascontiguousarray(chunk[at : at + _PIECE]).view(np.float32).reshape(-1, 2)
            yield resampler.resample_chunk(pairs).view(np.complex64).reshape(-1)
    rest = resampler.resample_chunk(np.zeros((0, 2), np.float32), last=True)
    yield rest.view(np.complex64).reshape(-1)
