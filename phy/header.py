"""The header symbol: a burst's size, under a tail-biting convolutional code of rate 1/14.

It has no CRC. How well the best codeword fits what was received is a stronger test against noise,
and costs no energy.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Bits, Reals, Samples
from phy.jit import kernel
from phy.keys import keyed_bits
from phy.layout import CARRIERS, HEADER_ENERGY, MAX_PAYLOAD_BYTES, MAX_SYMBOLS

_BYTE_BITS = MAX_PAYLOAD_BYTES.bit_length()
_BITS = _BYTE_BITS + MAX_SYMBOLS.bit_length()
_GENERATORS = (0o117, 0o127, 0o155, 0o171)  # constraint length 7, free distance 20
_STATES = 64
_OUTPUTS = np.array(
    [[1 - 2 * ((bits & taps).bit_count() % 2) for taps in _GENERATORS] for bits in range(128)],
    np.float32,
)
"""The four ±1 outputs for each content of the shift register, whose newest bit is the lowest."""
_CODED = _BITS * len(_GENERATORS)
_REPEATED = np.arange(2 * len(CARRIERS)) % _CODED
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
    coded = _OUTPUTS[registers].reshape(-1)[_REPEATED] * _signs(key) * _AMPLITUDE
    symbol: Samples = coded.view(np.complex64)
    return symbol


def read_header(matched: Samples, key: int) -> tuple[Header, float]:
    """The likeliest header, from the symbol times the channel's conjugate, and its fit.

    The fit is the correlation's power over what noise would give: about 20 for the best codeword
    on noise alone, and the number of carriers for a clean header.
    """
    soft = np.bincount(_REPEATED, matched.view(np.float32) * _signs(key)).astype(np.float32)
    value = _viterbi(soft.reshape(_BITS, -1) @ _OUTPUTS.T)
    header = Header(*divmod(value, 1 << _BYTE_BITS))
    correlation = complex(np.vdot(header_symbol(header, key), matched))
    energy = float(np.vdot(matched, matched).real)
    return header, abs(correlation) ** 2 / (HEADER_ENERGY * energy) if energy else 0.0


@lru_cache(maxsize=256)
def _signs(key: int) -> Reals:
    bits: Bits = keyed_bits("header", key, len(_REPEATED))
    return 1 - 2 * bits.astype(np.float32)


@kernel
def _viterbi(gains: Reals) -> int:
    """Go three times round the circular trellis, and return the middle lap's bits."""
    scores, updated = np.zeros(_STATES, np.float32), np.zeros(_STATES, np.float32)
    oldest = np.empty((3 * _BITS, _STATES), np.uint8)
    for step in range(3 * _BITS):
        gain = gains[step % _BITS]
        for state in range(_STATES):
            zero = scores[state >> 1] + gain[state]
            one = scores[(state + _STATES) >> 1] + gain[state + _STATES]
            updated[state], oldest[step, state] = max(zero, one), one > zero
        scores, updated = updated, scores
    state, value = int(np.argmax(scores)), 0
    for step in range(3 * _BITS - 1, _BITS - 1, -1):
        if step < 2 * _BITS:
            value = value << 1 | state & 1
        state = (state + _STATES * oldest[step, state]) >> 1
    return value
