"""The channel over a whole burst, as it fades, from the known values.

    channel[s, k] = gain[s]·response[k] + Σ drift_j[s]·shape_j[k]

The gain follows flat fading and an oscillator's wander. The sum is for echoes that fade apart from
one another, and is sought only if the gain moves. Everything in time is a polynomial.
"""

import numpy as np

from phy.arrays import Indices, Reals, Samples
from phy.channel import smooth_response
from phy.fitting import polynomial
from phy.jit import energy
from phy.layout import CARRIERS
from phy.pilots import symbol_and_carrier
from specshare_core.kernels import kernel

_WIDTH = len(CARRIERS)
_SYMBOLS_PER_TERM, _MOST_TERMS, _TERM_PRICE = 3, 64, 4.5
_SHAPES = np.polynomial.legendre.legvander(CARRIERS / CARRIERS.max(), 6).T.astype("f4", order="C")
"""One fewer than a symbol's pilots could tell apart."""
_SWEEPS = 2


@kernel
def fit_channel(
    values: Samples, known: Indices, sent: Samples, weights: Reals, response: Samples, rows: int
) -> tuple[Samples, Samples, int]:
    """The channel as symbols by carriers, a better response, and how many terms were fitted."""
    gain, gain_terms = _in_time(values, known, sent, weights, response, rows)
    sums, totals = np.zeros(_WIDTH, np.complex64), np.zeros(_WIDTH, np.float32)
    for i in range(len(known)):
        s, k = symbol_and_carrier(known[i])
        expected = gain[s] * sent[i]
        sums[k] += values[i] * expected.conjugate() * weights[i]
        totals[k] += energy(expected) * weights[i]
    response, terms = smooth_response(sums, totals)
    channel = np.zeros((rows, _WIDTH), np.complex64)
    _add(channel, gain, response)
    if gain_terms > 1:
        terms += _follow_echoes(channel, values, known, sent, weights)
    return channel, response, terms + gain_terms - 1


@kernel
def _follow_echoes(
    channel: Samples, values: Samples, known: Indices, sent: Samples, weights: Reals
) -> int:
    """Fit each shape's drift to what the others leave. Returns the number of terms added."""
    errors, terms = np.empty_like(values), np.zeros(len(_SHAPES), np.intp)
    for turn in range(_SWEEPS * len(_SHAPES)):
        index = turn % len(_SHAPES)
        shape = _SHAPES[index].astype(np.complex64)
        for i in range(len(known)):
            s, k = symbol_and_carrier(known[i])
            errors[i] = values[i] - channel[s, k] * sent[i]
        drift, count = _in_time(errors, known, sent, weights, shape, len(channel))
        if count > 1:
            _add(channel, drift, shape)
            terms[index] = max(terms[index], count)
        if turn == 2 and not terms.any():
            break
    return int(terms.sum())


@kernel
def _in_time(
    values: Samples, known: Indices, sent: Samples, weights: Reals, shape: Samples, rows: int
) -> tuple[Samples, int]:
    """How much of a shape across the carriers each symbol holds, and the terms that took."""
    sums, totals = np.zeros(rows, np.complex64), np.zeros(rows, np.float32)
    for i in range(len(known)):
        s, k = symbol_and_carrier(known[i])
        expected = shape[k] * sent[i]
        sums[s] += values[i] * expected.conjugate() * weights[i]
        totals[s] += energy(expected) * weights[i]
    return polynomial(sums, totals, min(rows // _SYMBOLS_PER_TERM, _MOST_TERMS), _TERM_PRICE)


@kernel
def _add(channel: Samples, in_time: Samples, shape: Samples) -> None:
    for s in range(len(channel)):
        row, amount = channel[s], in_time[s]
        for k in range(_WIDTH):
            row[k] += amount * shape[k]
