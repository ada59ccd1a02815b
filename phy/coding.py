"""Between a payload and its constellation points: CRC, LDPC code, scrambler and mapping."""

import zlib
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from phy.arrays import Bits, Reals, Samples
from phy.keys import keyed_bits
from phy.ldpc import Code
from phy.qam import Constellation

CRC_BYTES = 4
_CRC_START = 0x5EC5_4A2E  # not zero, so that a decoder's all-zero output never passes

TOP_RATES = (1.57, 3.18, 4.83, 6.6)
"""The most bits a channel use, CRC included, for which each of QPSK to 256-QAM is the best."""


def fits(payload_bytes: int, channel_uses: int) -> bool:
    """Whether some constellation can carry this much."""
    return 8 * (payload_bytes + CRC_BYTES) <= TOP_RATES[-1] * channel_uses


def encode(payload: bytes, channel_uses: int, secret: int) -> Samples:
    """One point of unit mean energy for each channel use."""
    code, constellation = _scheme(len(payload), channel_uses)
    bits = np.unpackbits(np.frombuffer(payload + _crc(payload), np.uint8))
    flips = _scrambler(secret, code.sent_bits)
    return constellation.modulate(code.encode(bits) ^ flips)


def decode(points: Samples, snr: Reals, payload_bytes: int, secret: int) -> bytes | None:
    """The payload, if its CRC holds, from equalised points and the SNR of each."""
    code, constellation = _scheme(payload_bytes, len(points))
    flips = _scrambler(secret, code.sent_bits)
    message = np.packbits(code.decode(constellation.demodulate(points, snr, flips))).tobytes()
    payload = message[:payload_bytes]
    return payload if message[payload_bytes:] == _crc(payload) else None


def _scheme(payload_bytes: int, channel_uses: int) -> tuple[Code, Constellation]:
    info_bits = 8 * (payload_bytes + CRC_BYTES)
    planes = 1 + bisect_left(TOP_RATES[:-1], info_bits / channel_uses)
    return Code.of(info_bits, 2 * planes * channel_uses), Constellation.of(planes)


@lru_cache(maxsize=4)
def _scrambler(secret: int, count: int) -> Bits:
    return keyed_bits("scrambler", secret, count)


def _crc(payload: bytes) -> bytes:
    return zlib.crc32(payload, _CRC_START).to_bytes(CRC_BYTES, "little")
