"""The header symbol: a burst's size, under a tail-biting convolutional code of rate 1/14.

It has no CRC. How well the best codeword fits what was received is a stronger test against noise,
and costs no energy.
"""

import cmath
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Reals, Samples
from phy.jit import inner, kernel
from phy.keys import keyed_bits
from phy.layout import CARRIERS, HEADER_ENERGY, MAX_PAYLOAD_BYTES, MAX_SYMBOLS

LEAST_FIT = 25.0
"""The best codeword fits noise to about 20, and a clean header to the number of carriers."""

_BYTE_BITS = MAX_PAYLOAD_BYTES.bit_length()
_BITS = _BYTE_BITS + MAX_SYMBOLS.bit_length()
_GENERATORS = (0o117, 0o127, 0o155, 0o171)  # constraint length 7, free distance 20
_STATES = 64
_OUTPUTS = np.array(
    [[1 - 2 * ((bits & taps).bit_count() % 2) for bits in range(128)] for taps in _GENERATORS],
    np.float32,
)
"""Each generator's ±1 output for each content of the register, whose newest bit is the lowest."""
_CODED = _BITS * len(_GENERATORS)
_REPEATED = np.arange(2 * len(CARRIERS)) % _CODED
_TURNS = np.exp([-0.7j, 0.7j]).astype(np.complex64)
_AMPLITUDE = np.float32(np.sqrt(HEADER_ENERGY / 2))


@dataclass(frozen=True)
class Header:
    symbols: int
    payload_bytes: int


@lru_cache(maxsize=1024)
def header_symbol(header: Header, key: int) -> Samples:
    """The header's value on each carrier."""
    bits = (header.symbols << _BYTE_BITS | header.payload_bytes) >> np.arange(_BITS) & 1
    registers = bits[np.arange(_BITS)[:, None] - np.arange(7)] @ (1 << np.arange(7))
    coded = _OUTPUTS.T[registers].reshape(-1)[_REPEATED] * _signs(key) * _AMPLITUDE
    symbol: Samples = coded.view(np.complex64)
    return symbol


def read_header(matched: Samples, key: int) -> tuple[Header, float, float]:
    """Decode the symbol, given times the conjugate of the channel that the preamble showed.

    Returns the likeliest header; its fit, which is the correlation's power over what noise would
    give; and the angle by which the carrier has turned since the preamble.
    """
    header, fit = _likeliest(matched, key)
    if fit < 2 * LEAST_FIT:  # a weak preamble leaves that angle in doubt
        others = [_likeliest(matched * turn, key) for turn in _TURNS]
        header, fit = max((header, fit), *others, key=lambda reading: reading[1])
    return header, fit, cmath.phase(inner(header_symbol(header, key), matched))


def _likeliest(matched: Samples, key: int) -> tuple[Header, float]:
    value = _viterbi(_branch_gains(matched.view(np.float32), _signs(key)))
    header = Header(*divmod(value, 1 << _BYTE_BITS))
    noise = HEADER_ENERGY * inner(matched, matched).real
    return header, abs(inner(header_symbol(header, key), matched)) ** 2 / noise if noise else 0.0


@lru_cache(maxsize=256)
def _signs(key: int) -> Reals:
    return 1 - 2 * keyed_bits("header", key, len(_REPEATED)).astype(np.float32)


@kernel
def _branch_gains(amplitudes: Reals, signs: Reals) -> Reals:
    """Steps by register contents: how well each branch's outputs match what came."""
    soft = np.zeros(_CODED, np.float32)
    for i in range(len(amplitudes)):
        soft[i % _CODED] += amplitudes[i] * signs[i]
    gains = np.zeros((_BITS, 2 * _STATES), np.float32)
    for coded, value in enumerate(soft):
        gain, outputs = gains[coded // len(_GENERATORS)], _OUTPUTS[coded % len(_GENERATORS)]
        for register in range(2 * _STATES):
            gain[register] += value * outputs[register]
    return gains


@kernel
def _viterbi(gains: Reals) -> int:
    """Go three times round the circular trellis, and return the middle lap's bits."""
    scores, updated = np.zeros(_STATES, np.float32), np.zeros(_STATES, np.float32)
    oldest = np.empty((3 * _BITS, _STATES), np.uint8)
    for step in range(3 * _BITS):
        gain, dropped = gains[step % _BITS], oldest[step]
        for pair in range(_STATES // 2):
            for state in (2 * pair, 2 * pair + 1):
                zero = scores[pair] + gain[state]
                one = scores[pair + _STATES // 2] + gain[state + _STATES]
                updated[state], dropped[state] = max(zero, one), one > zero
        scores, updated = updated, scores
    state, value = int(np.argmax(scores)), 0
    for step in range(3 * _BITS - 1, _BITS - 1, -1):
        if step < 2 * _BITS:
            value = value << 1 | state & 1
        state = (state + (_STATES if oldest[step, state] else 0)) >> 1
    return value
