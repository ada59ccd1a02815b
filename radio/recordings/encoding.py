"""How I and Q are stored as bytes, under SigMF's names."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radio.interface import Samples
from radio.recordings.errors import RecordingError

_NAME = re.compile(r"([cr])(?:([iu])(8)(?:_[lb]e)?|([iu](?:16|24|32)|f(?:32|64))(_[lb]e)?)")


@dataclass(frozen=True)
class Encoding:
    """Interleaved I and Q of one numeric type.

    >>> Encoding.named("cu8").decode(bytes([255, 0])).tolist()
    [(0.99609375-0.99609375j)]
    """

    kind: str
    """i, u or f: signed, unsigned or floating point."""
    bits: int
    big_endian: bool = False
    full_scale: float | None = field(default=None, compare=False)
    """The stored value that reads as 1, where something says. Otherwise it is the type's own."""

    @staticmethod
    def named(name: str) -> "Encoding":
        """The encoding that SigMF calls `name`. Little-endian unless it says otherwise."""
        text = name.strip().lower()
        match = _NAME.fullmatch(text)
        if match is None:
            raise RecordingError(
                f"{name!r} is not a sample format. Use a SigMF name, such as cu8, ci8, ci16_le or "
                "cf32_le, or a file's ending."
            )
        if match[1] == "r":
            raise RecordingError(
                f"the samples are real-valued ({text}), not IQ. Use a complex baseband recording."
            )
        number = match[4] or match[2] + match[3]
        return Encoding(number[0], int(number[1:]), match[5] == "_be")

    @property
    def name(self) -> str:
        order = "" if self.bits == 8 else "_be" if self.big_endian else "_le"
        return f"c{self.kind}{self.bits}{order}"

    @property
    def sample_bytes(self) -> int:
        return self.bits // 4

    @property
    def divisor(self) -> float:
        """The stored value that reads as 1."""
        return self.full_scale or (1.0 if self.kind == "f" else 2.0 ** (self.bits - 1))

    @staticmethod
    def of(dtype: np.dtype[Any]) -> "Encoding":
        """That of pairs of `dtype`."""
        return Encoding(dtype.kind, 8 * dtype.itemsize, dtype.str.startswith(">"))

    def numbers(self, data: bytes) -> NDArray[Any]:
        """I, Q, I, Q... as they are stored."""
        order = ">" if self.big_endian else "<"
        if self.bits != 24:
            return np.frombuffer(data, f"{order}{self.kind}{self.bits // 8}")
        triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
        words = np.pad(triples, [(0, 0), (0, 1) if self.big_endian else (1, 0)])
        return np.asarray(words.view(f"{order}{self.kind}4").ravel() >> 8)

    def decode(self, data: bytes) -> Samples:
        """Samples on a full scale of 1. Unsigned types are centred between their middle codes."""
        with np.errstate(over="ignore", invalid="ignore"):  # the reader refuses what is not finite
            fits_f4 = self.bits <= (32 if self.kind == "f" else 16)
            values: NDArray[Any] = self.numbers(data).astype("f4" if fits_f4 else "f8")
            if self.kind == "u":
                values -= math.ceil(self.divisor) - 0.5
            if self.divisor != 1:
                values /= self.divisor
            return values.astype(np.float32, copy=False).view(np.complex64)
