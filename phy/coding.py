"""Between a payload and its constellation points: CRC, LDPC code, scrambler and mapping.

A block's coded bits form a circular buffer. Its first transmission sends the start of that, and
any stretch of it may follow as more parity.
"""

import zlib
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from phy.arrays import Bits, Reals, Samples, Soft
from phy.keys import keyed_bits
from phy.layout import ELEMENTS
from phy.ldpc import Code
from phy.qam import Constellation

CRC_BYTES = 4
_CRC_START = 0x5EC5_4A2E  # not zero, so that a decoder's all-zero output never passes
_SURE_DEVIATIONS = 4.0  # chance agrees so well once in 30,000 times

TOP_RATES = (1.57, 3.18, 4.83, 6.6)
"""The most bits per channel use, CRC included, for which each of QPSK to 256-QAM is the best."""


def info_bits(payload_bytes: int) -> int:
    return 8 * (payload_bytes + CRC_BYTES)


def fits(payload_bytes: int, channel_uses: int) -> bool:
    """Whether some constellation can carry this much."""
    return info_bits(payload_bytes) <= TOP_RATES[-1] * channel_uses


def planes_at(rate: float) -> int:
    """The best constellation's bits in each of I and Q, at this many bits per channel use."""
    return 1 + bisect_left(TOP_RATES[:-1], rate)


def first_planes(payload_bytes: int, channel_uses: int) -> int:
    """The constellation of a block's first transmission."""
    return planes_at(info_bits(payload_bytes) / channel_uses)


def coded_bits(payload: bytes, count: int) -> Bits:
    """The first `count` bits of the payload's circular buffer."""
    bits = np.unpackbits(np.frombuffer(payload + _crc(payload), np.uint8))
    return Code.of(len(bits), count).encode(bits)


def payload_from(soft: Soft, payload_bytes: int) -> bytes | None:
    """The payload, if its CRC holds, from the start of its circular buffer."""
    message = np.packbits(Code.of(info_bits(payload_bytes), len(soft)).decode(soft)).tobytes()
    payload = message[:payload_bytes]
    return payload if message[payload_bytes:] == _crc(payload) else None


def to_points(bits: Bits, planes: int, secret: int, part: int = 0) -> Samples:
    """Scramble and map, to unit mean energy. Each part of a burst has its own scrambler."""
    return Constellation.of(planes).modulate(bits ^ _scrambler(secret, part, len(bits)))


def to_soft(points: Samples, snr: Reals, planes: int, secret: int, part: int = 0) -> Soft:
    """The reverse of `to_points`, from equalised points and the SNR of each."""
    flips = _scrambler(secret, part, 2 * planes * len(points))
    return Constellation.of(planes).demodulate(points, snr, flips)


def encode(payload: bytes, channel_uses: int, secret: int) -> Samples:
    """A block's first transmission: one point for each channel use."""
    planes = first_planes(len(payload), channel_uses)
    return to_points(coded_bits(payload, 2 * planes * channel_uses), planes, secret)


def decode(points: Samples, snr: Reals, payload_bytes: int, secret: int) -> bytes | None:
    """The payload, if its first transmission was enough."""
    planes = first_planes(payload_bytes, len(points))
    return payload_from(to_soft(points, snr, planes, secret), payload_bytes)


def ends_with(payload: bytes, points: Samples, snr: Reals, secret: int) -> bool:
    """Whether the last symbol's points are surely this payload's, to judge by their signs."""
    count = 2 * len(points)
    bits = coded_bits(payload, count) ^ _scrambler(secret, 0, count)
    amplitudes = (points[-ELEMENTS:] * snr[-ELEMENTS:]).view(np.float32)
    agreement = amplitudes @ (1 - 2 * bits[-len(amplitudes) :].astype(np.float32))
    return bool(agreement > _SURE_DEVIATIONS * np.linalg.norm(amplitudes))


@lru_cache(maxsize=8)
def _scrambler(secret: int, part: int, count: int) -> Bits:
    return keyed_bits(f"scrambler {part}" if part else "scrambler", secret, count)


def _crc(payload: bytes) -> bytes:
    return zlib.crc32(payload, _CRC_START).to_bytes(CRC_BYTES, "little")
