"""What a receiver has heard so far of one block, and how much more it needs."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from phy import coding
from phy.arrays import SOFT_ONE, Soft
from phy.descriptor import PLACES
from phy.ldpc import MAX_SOFT, accumulate, buffer_bits, parity_bits
from specshare_core.kernels import kernel

_DOUBT = special.expit(-np.arange(MAX_SOFT + 1) / SOFT_ONE)
_INFORMATION = np.asarray(1 - (special.entr(_DOUBT) + special.entr(1 - _DOUBT)) / math.log(2), "f4")
"""The bits of information in a soft bit of each magnitude."""

TABLE_EFFICIENCY = 0.92
"""The rate table's rates, over the mutual information at their SINRs."""
_STEP_AFTER_FAILURE = 0.02

_MOST_EXCESS = 0.13  # over a block's bits, once its faint stretches have been sent again
_FAINT = 0.17
"""A stretch with less information than this in each bit is better sent again than followed by new
parity, because each row of parity builds on those before it."""
_HEAD_BITS = 128
_CODED_BITS_PER_BIT = 1.5


class Want(NamedTuple):
    """What a block lacks, and where in its buffer more would help most."""

    bits: float
    place: int


def start_of(place: int, buffer_bits: int) -> int:
    return place * buffer_bits // PLACES


def excess_of(information: float) -> float:
    """By how much a long block needs more than its bits, given the information in each plain one.

    It is a fit to where half of all blocks decode, from 100 to 50,000 bits.
    """
    return min(0.042 / max(information, 0.05), _MOST_EXCESS)


class SoftBuffer:
    """The sum of the soft bits heard for each place in a block's circular buffer."""

    def __init__(self, payload_bytes: int) -> None:
        self._payload_bytes, self._info_bits = payload_bytes, coding.info_bits(payload_bytes)
        self._soft = np.zeros(buffer_bits(self._info_bits), np.int16)
        self._reach = 0
        self._held_bits, self._needed_bits = 0.0, float(self._info_bits)
        self._spread_bits = 0.005 * self._info_bits + math.sqrt(self._info_bits)
        self._failures = 0
        self._want: Want | None = None

    def __len__(self) -> int:
        return len(self._soft)

    def add(self, soft: Soft, start: int) -> None:
        self._reach = min(max(self._reach, start + len(soft)), len(self))
        accumulate(self._soft, soft, start)
        self._want = None
        plain = len(self) - parity_bits(self._info_bits)
        in_plain = _information(self._soft[:plain])
        self._held_bits = in_plain + _information(self._soft[plain : self._reach])
        excess = excess_of(in_plain / plain) + (0.9 / math.sqrt(self._info_bits) - 0.007)
        self._needed_bits = (1 + excess) * self._info_bits

    def decode(self) -> bytes | None:
        """The payload, if there is enough for it. A hopeless attempt is not made."""
        if self._held_bits < self._needed_bits - 3 * self._spread_bits:
            return None
        payload = coding.payload_from(self._soft[: self._reach], self._payload_bytes)
        self._failures += payload is None and self._held_bits > self._needed_bits
        return payload

    def want(self) -> Want:
        if self._want is None:
            bits = self._missing_bits()
            self._want = Want(bits, self._first_faint_place(_CODED_BITS_PER_BIT * bits))
        return self._want

    def _first_faint_place(self, coded_bits: float) -> int:
        """From which both the next few bits and all `coded_bits` are faint, or else faintest."""
        parts = np.split(self._soft, [start_of(place, len(self)) for place in range(1, PLACES)])
        heads = [_information(part[:_HEAD_BITS]) / min(len(part), _HEAD_BITS) for part in parts]
        levels = [_information(part) / len(part) for part in parts]
        span = min(math.ceil(coded_bits / len(self) * PLACES), PLACES)
        ahead = np.convolve(levels * 2, np.full(span, 1 / span), "valid")[:PLACES]
        return int(np.argmin(np.maximum(ahead, heads).clip(_FAINT)))

    def _missing_bits(self) -> float:
        """The mean of what is still needed, given that what is held was not enough."""
        short = (self._needed_bits - self._held_bits) / self._spread_bits
        tail = math.sqrt(2 / math.pi) / float(special.erfcx(-min(short, 8) / math.sqrt(2)))
        surprise = _STEP_AFTER_FAILURE * ((1 << min(self._failures, 6)) - 1) * self._info_bits
        return TABLE_EFFICIENCY * self._spread_bits * (short + tail) + surprise


@kernel
def _information(soft: Soft) -> float:
    total = np.float32(0)
    for i in range(len(soft)):
        total += _INFORMATION[np.uint16(abs(soft[i]))]
    return float(total)
