"""Endless test data that the far end can check without keeping in step.

Both ends draw the same pool of random bytes from the seed. A payload is an offset into the pool
and the bytes found there, so making or checking one is a single copy.
"""

import math
import random

_OFFSET_BYTES = 2
_OFFSETS = 1 << (8 * _OFFSET_BYTES)
_STRIDE = 40_503  # odd, so that successive slots visit every offset
MAX_PATTERN_BYTES = 1 << 16
"""Longer than any burst."""


def _pool(seed: int, link: int) -> bytes:
    return random.Random(f"{seed}/{link}").randbytes(_OFFSETS + MAX_PATTERN_BYTES)


class PatternOutbox:
    """A saturated source. Lost bursts are not sent again."""

    def __init__(self, seed: int, link: int) -> None:
        self._pool = _pool(seed, link)

    def pending_bytes(self) -> float:
        return math.inf

    def fill(self, slot: int, max_bytes: int) -> bytes:
        size = min(max(max_bytes, 0), MAX_PATTERN_BYTES)
        offset = slot * _STRIDE % _OFFSETS
        return (offset.to_bytes(_OFFSET_BYTES) + self._pool[offset : offset + size])[:size]

    def settle(self, slot: int, delivered: bool) -> None:
        pass

    def requeue(self) -> None:
        pass


class PatternInbox:
    """Checks each payload, and counts those that differ from what was sent.

    >>> inbox = PatternInbox(seed=1, link=0)
    >>> inbox.accept(PatternOutbox(seed=1, link=0).fill(slot=7, max_bytes=100))
    >>> inbox.accept(PatternOutbox(seed=1, link=1).fill(slot=8, max_bytes=100))
    >>> inbox.good, inbox.corrupt
    (1, 1)
    """

    def __init__(self, seed: int, link: int) -> None:
        self._pool = _pool(seed, link)
        self.good = 0
        self.corrupt = 0

    def accept(self, payload: bytes) -> None:
        offset = int.from_bytes(payload[:_OFFSET_BYTES])
        if self._pool.startswith(payload[_OFFSET_BYTES:], offset):
            self.good += 1
        else:
            self.corrupt += 1
