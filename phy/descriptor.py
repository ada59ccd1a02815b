"""What a mixed burst holds: a new block's size, and which parity of which older blocks.

    channel uses = descriptor | increments | new block

in a scattered order, so that each part meets the whole burst's fades and interference. The header
holds the number of increments and the descriptor's first bits. The rest go under the header's code.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy import coding, convolutional
from phy.arrays import SOFT_ONE, Indices, Reals, Samples
from phy.header import CONTENTS_BITS

INCREMENT_STEP = 64
"""Increments' channel uses are multiples of this."""
MAX_INCREMENTS = 7
MAX_AGE_SLOTS = 1023
PLACES = 128
"""An increment starts at one of this many evenly spaced places in its block's circular buffer."""

_HEADER_SHARE = (1 << CONTENTS_BITS) // (MAX_INCREMENTS + 1)
_PART = -1


def overhead(increments: int) -> int:
    """The channel uses that describe this many increments: about 6 for each bit."""
    return 16 + 144 * increments if increments else 0


@dataclass(frozen=True)
class Entry:
    """One increment."""

    age_slots: int
    place: int
    channel_uses: int


@dataclass(frozen=True)
class Descriptor:
    new_bytes: int | None
    """None if there is no new block. The last increment then fills the burst."""
    planes: int
    """The increments' constellation."""
    entries: tuple[Entry, ...]

    def encode(self, channel_uses: int, secret: int) -> tuple[int, Samples]:
        """The header's contents, and the descriptor's own points."""
        digits = [0 if self.new_bytes is None else self.new_bytes + 1, self.planes - 1]
        for each in self.entries:
            digits += [each.age_slots, each.place, each.channel_uses // INCREMENT_STEP]
        count, value = len(self.entries), 0
        radices = _radices(count, channel_uses)
        for digit, radix in zip(digits[::-1], radices[::-1], strict=True):
            value = value * radix + digit
        rest, share = divmod(value, _HEADER_SHARE)
        signs = convolutional.encode(rest, _bits(radices), 2 * overhead(count))
        points = coding.to_points((signs < 0).view(np.uint8), 1, secret, _PART)
        return count * _HEADER_SHARE + share, points

    @classmethod
    def decode(cls, contents: int, points: Samples, snr: Reals, secret: int) -> "Descriptor | None":
        """From all of a burst's points, gathered. None if it is unreadable, or cannot be true."""
        count, share = divmod(contents, _HEADER_SHARE)
        radices, own = _radices(count, len(points)), overhead(count)
        if not 0 < own < len(points):
            return None
        soft = coding.to_soft(points[:own], snr[:own], 1, secret, _PART)
        rest = _surely(np.divide(soft, SOFT_ONE, dtype=np.float32), _bits(radices))
        if rest is None:
            return None
        value, digits = rest * _HEADER_SHARE + share, []
        for radix in radices:
            value, digit = divmod(value, radix)
            digits.append(digit)
        sizes = [steps * INCREMENT_STEP for steps in digits[4::3]]
        new_bytes, left = digits[0] - 1 if digits[0] else None, len(points) - own - sum(sizes)
        if new_bytes is None:
            sizes[-1] += left
        if value or left < 0 or not (new_bytes is None or coding.fits(new_bytes, left)):
            return None
        return cls(new_bytes, digits[1] + 1, tuple(map(Entry, digits[2::3], digits[3::3], sizes)))


@lru_cache(maxsize=16)
def scattering(channel_uses: int) -> Indices:
    """Where each point goes. The stride is the golden section's, so any run of points spreads."""
    stride = round(channel_uses * (math.sqrt(5) - 1) / 2)
    strides = range(max(stride - 40, 1), stride + 40)
    best = min(strides, key=lambda each: _unevenness(each, channel_uses))
    return np.arange(channel_uses) * best % channel_uses


def _unevenness(stride: int, size: int) -> float:
    """The largest term of the continued fraction of stride/size, if the two are coprime."""
    largest = 0
    while stride:
        largest, size, stride = max(largest, size // stride), stride, size % stride
    return largest if size == 1 else math.inf


def _radices(count: int, channel_uses: int) -> list[int]:
    sizes = int(coding.TOP_RATES[-1] * channel_uses / 8) + 1
    entry = [MAX_AGE_SLOTS + 1, PLACES, channel_uses // INCREMENT_STEP + 1]
    return [sizes, len(coding.TOP_RATES), *entry * count]


def _bits(radices: list[int]) -> int:
    return (math.prod(radices) // _HEADER_SHARE).bit_length()


def _surely(llrs: Reals, bits: int) -> int | None:
    """The likeliest value, if it explains what came better than all of them do by chance."""
    value = convolutional.decode(llrs, bits)
    agreement = llrs * convolutional.encode(value, bits, len(llrs))
    evidence_bits = len(llrs) - float(np.logaddexp(0, -agreement).sum()) / math.log(2)
    return value if evidence_bits > bits + 2 else None
