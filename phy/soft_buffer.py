"""What a receiver has heard so far of one block, and how much more it needs."""

import math

import numpy as np
from scipy import special

from phy import coding
from phy.arrays import SOFT_ONE, Soft
from phy.ldpc import MAX_SOFT, accumulate, buffer_bits, parity_bits
from specshare_core.kernels import kernel

_DOUBT = special.expit(-np.arange(MAX_SOFT + 1) / SOFT_ONE)
_INFORMATION = np.asarray(1 - (special.entr(_DOUBT) + special.entr(1 - _DOUBT)) / math.log(2), "f4")
"""The bits of information in a soft bit of each magnitude."""

_TABLE_EFFICIENCY = 0.92
"""The rate table's rates, over the mutual information at their SINRs."""
_STEP_AFTER_FAILURE = 0.02

RESTART_SHARE = 0.8
"""A block that lacks more than this share of its bits is better sent again from its start: parity
alone cannot start the decoder."""


class SoftBuffer:
    """The sum of the soft bits heard for each place in a block's circular buffer."""

    def __init__(self, payload_bytes: int) -> None:
        self._payload_bytes, self._info_bits = payload_bytes, coding.info_bits(payload_bytes)
        self._soft = np.zeros(buffer_bits(self._info_bits), np.int16)
        self._reach = 0
        self._held_bits, self._needed_bits = 0.0, float(self._info_bits)
        self._spread_bits = 0.005 * self._info_bits + math.sqrt(self._info_bits)
        self._failures = 0

    def __len__(self) -> int:
        return len(self._soft)

    def add(self, soft: Soft, start: int) -> None:
        self._reach = min(max(self._reach, start + len(soft)), len(self))
        accumulate(self._soft, soft, start)
        plain = len(self) - parity_bits(self._info_bits)
        in_plain = _information(self._soft[:plain])
        self._held_bits = in_plain + _information(self._soft[plain : self._reach])
        # A fit to the information with which half of all blocks decode, from 100 to 50,000 bits.
        excess = 0.042 / max(in_plain / plain, 0.05) + 0.9 / math.sqrt(self._info_bits) - 0.007
        self._needed_bits = (1 + excess) * self._info_bits

    def decode(self) -> bytes | None:
        """The payload, if there is enough for it. A hopeless attempt is not made."""
        if self._held_bits < self._needed_bits - 3 * self._spread_bits:
            return None
        payload = coding.payload_from(self._soft[: self._reach], self._payload_bytes)
        self._failures += payload is None and self._held_bits > self._needed_bits
        return payload

    @property
    def missing_bits(self) -> float:
        """The mean of what is still needed, given that what is held was not enough."""
        short = (self._needed_bits - self._held_bits) / self._spread_bits
        tail = math.sqrt(2 / math.pi) / float(special.erfcx(-min(short, 8) / math.sqrt(2)))
        surprise = _STEP_AFTER_FAILURE * ((1 << min(self._failures, 6)) - 1) * self._info_bits
        by_parity = _TABLE_EFFICIENCY * self._spread_bits * (short + tail)
        by_restart = max(1.02 * self._info_bits - 0.55 * self._held_bits, 0.5 * self._info_bits)
        return min(by_parity, by_restart) + surprise


@kernel
def _information(soft: Soft) -> float:
    total = np.float32(0)
    for i in range(len(soft)):
        total += _INFORMATION[np.uint16(abs(soft[i]))]
    return float(total)
