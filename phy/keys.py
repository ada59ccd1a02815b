"""Sequences that only the holders of a key can predict, and that are the same on every host."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Bits, Samples

QPSK = (np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)).astype(np.complex64)


def burst_secret(key: int, salt: int) -> int:
    """What picks one burst's scrambler and nulls."""
    return salt << 64 ^ key


def keyed_bytes(purpose: str, key: int, count: int) -> NDArray[np.uint8]:
    """SHAKE-128 of the purpose and the key, so that each purpose has a sequence of its own."""
    return np.frombuffer(hashlib.shake_128(f"{purpose}:{key:x}".encode()).digest(count), np.uint8)


def keyed_bits(purpose: str, key: int, count: int) -> Bits:
    return np.unpackbits(keyed_bytes(purpose, key, -(-count // 8)), count=count)


def keyed_words(purpose: str, key: int, count: int) -> NDArray[np.uint32]:
    return keyed_bytes(purpose, key, 4 * count).view("<u4")


def keyed_qpsk(purpose: str, key: int, count: int) -> Samples:
    points: Samples = QPSK[keyed_bytes(purpose, key, count) & 3]
    return points
