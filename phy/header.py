"""The header symbol: a burst's size, in 26 bits under a convolutional code of rate 1/14.

It has no CRC. How well the best codeword fits what was received is a stronger test against noise,
and costs no energy. Each format of burst has a scrambler of its own, and so costs no bit.
"""

import cmath
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy import convolutional
from phy.arrays import Reals, Samples
from phy.jit import energy, inner
from phy.keys import keyed_bits
from phy.layout import CARRIERS, HEADER_ENERGY, MAX_PAYLOAD_BYTES, MAX_SYMBOLS
from specshare_core.kernels import kernel

PLAIN, MIXED, LEAN = 1, 2, 3
"""The formats: one codeword; parts of several under a descriptor; and one behind a quieter head."""

LEAST_FIT = 25.0
"""The best codeword fits noise to about 20, and a clean header to the number of carriers."""

CONTENTS_BITS = MAX_PAYLOAD_BYTES.bit_length()

_BITS = CONTENTS_BITS + MAX_SYMBOLS.bit_length()
_SCRAMBLERS = {PLAIN: "header", MIXED: "mixed header", LEAN: "lean header"}
_SURE_FIT = 2 * LEAST_FIT
_TURNS = (0.0, 0.7, -0.7)
"""A weak preamble leaves the carrier's turn in doubt."""
_AMPLITUDE = np.float32(np.sqrt(HEADER_ENERGY / 2))


@dataclass(frozen=True)
class Header:
    symbols: int
    contents: int
    """The payload's size in bytes, or in a mixed burst the start of the descriptor."""
    format: int = PLAIN


@lru_cache(maxsize=1024)
def header_symbol(header: Header, key: int) -> Samples:
    """The header's value on each carrier."""
    signs = _signs(header.format, key)
    value = header.symbols << CONTENTS_BITS | header.contents
    return (convolutional.encode(value, _BITS, len(signs)) * signs * _AMPLITUDE).view(np.complex64)


def read_header(
    matched: Samples, key: int, formats: tuple[int, ...] = (PLAIN,)
) -> tuple[Header, float, float]:
    """Decode the symbol, given times the conjugate of the channel that the preamble showed.

    Returns the likeliest header; its fit, which is the correlation's power over what noise would
    give; and the angle by which the carrier has turned since the preamble.
    """
    readings = []
    for turn in _TURNS:
        for each in formats:
            header, fit, angle = _likeliest(matched, key, each, turn)
            if fit > _SURE_FIT:
                return header, fit, angle
            if each != LEAN:  # whose payload would be hopeless under so faint a header
                readings.append((header, fit, angle))
    return max(readings, key=lambda reading: reading[1])


def _likeliest(matched: Samples, key: int, format: int, turn: float) -> tuple[Header, float, float]:
    value, match, fit = _decode(matched, _signs(format, key), cmath.rect(1, -turn))
    return Header(*divmod(value, 1 << CONTENTS_BITS), format), fit, cmath.phase(match)


@kernel
def _decode(matched: Samples, signs: Reals, turn: complex) -> tuple[int, complex, float]:
    """The likeliest value, its codeword's correlation with `matched`, and its fit."""
    message = convolutional.viterbi((matched * np.complex64(turn)).view(np.float32) * signs, _BITS)
    match = inner((convolutional.codeword(message, len(signs)) * signs).view(np.complex64), matched)
    value, noise = 0, 2 * inner(matched, matched).real
    for place, bit in enumerate(message):
        value |= int(bit) << place
    return value, match, energy(match) / noise if noise else 0.0


@lru_cache(maxsize=256)
def _signs(format: int, key: int) -> Reals:
    return 1 - 2 * keyed_bits(_SCRAMBLERS[format], key, 2 * len(CARRIERS)).astype(np.float32)
