"""A tail-biting convolutional code of rate 1/4, repeated to any length, for a few dozen bits.

>>> decode(encode(0b1011_0010_1110, bits=12, count=60), bits=12) == 0b1011_0010_1110
True
"""

import numpy as np

from phy.arrays import Bits, Reals
from specshare_core.kernels import kernel

_GENERATORS = (0o117, 0o127, 0o155, 0o171)  # constraint length 7, free distance 20
_STATES = 64
_OUTPUTS = np.array(
    [[1 - 2 * ((bits & taps).bit_count() % 2) for bits in range(128)] for taps in _GENERATORS],
    np.float32,
)
"""Each generator's ±1 output for each content of the register, whose newest bit is the lowest."""


def encode(value: int, bits: int, count: int) -> Reals:
    """`count` values of ±1 that carry the `bits` lowest bits of `value`."""
    packed = np.frombuffer(value.to_bytes(-(-bits // 8), "little"), np.uint8)
    return codeword(np.unpackbits(packed, count=bits, bitorder="little"), count)


def decode(soft: Reals, bits: int) -> int:
    """The value whose codeword correlates best with `soft`."""
    packed = np.packbits(viterbi(soft, bits), bitorder="little")
    return int.from_bytes(packed.tobytes(), "little")


@kernel
def codeword(message: Bits, count: int) -> Reals:
    """`encode`, from bits."""
    coded, register = np.empty(count, np.float32), 0
    for step in range(-6, len(message)):
        register = (register << 1 | int(message[step])) & 2 * _STATES - 1
        if step >= 0:
            for output in range(len(_GENERATORS)):
                first, period = step * len(_GENERATORS) + output, len(message) * len(_GENERATORS)
                for i in range(first, count, period):
                    coded[i] = _OUTPUTS[output, register]
    return coded


@kernel
def _branch_gains(soft: Reals, bits: int) -> Reals:
    """Steps by register contents: how well each branch's outputs match what came."""
    gains, period = np.zeros((bits, 2 * _STATES), np.float32), bits * len(_GENERATORS)
    for coded in range(period):
        value = np.float32(0)
        for i in range(coded, len(soft), period):
            value += soft[i]
        gain, outputs = gains[coded // len(_GENERATORS)], _OUTPUTS[coded % len(_GENERATORS)]
        for register in range(2 * _STATES):
            gain[register] += value * outputs[register]
    return gains


@kernel
def viterbi(soft: Reals, bits: int) -> Bits:
    """Go three times round the circular trellis, and return the middle lap's bits."""
    gains = _branch_gains(soft, bits)
    scores, updated = np.zeros(_STATES, np.float32), np.zeros(_STATES, np.float32)
    oldest = np.empty((3 * bits, _STATES), np.uint8)
    for step in range(3 * bits):
        gain, dropped = gains[step % bits], oldest[step]
        for pair in range(_STATES // 2):
            for state in (2 * pair, 2 * pair + 1):
                zero = scores[pair] + gain[state]
                one = scores[pair + _STATES // 2] + gain[state + _STATES]
                updated[state], dropped[state] = max(zero, one), one > zero
        scores, updated = updated, scores
    state, message = int(np.argmax(scores)), np.empty(bits, np.uint8)
    for step in range(3 * bits - 1, bits - 1, -1):
        message[step % bits] = state & 1
        state = (state + (_STATES if oldest[step, state] else 0)) >> 1
    return message
