"""From a burst's grid to its points, each with the SNR that it really has.

The channel and the noise are fitted to the known values in turn. What suppression has distorted
comes on top of that noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from phy.arrays import Indices, Reals, Samples
from phy.channel import MAX_SINR, sound_symbols
from phy.fading import fit_channel
from phy.jit import energy, inner
from phy.layout import CARRIERS, HEAD_SYMBOLS, HEAD_VALUES
from phy.noise_map import noise_map, unevenness
from phy.pilots import places, symbol_and_carrier
from phy.tracking import straighten
from specshare_core.kernels import kernel

_WIDTH = len(CARRIERS)
_ENOUGH_FOR_NOISE = 160
_UNEVEN = 1.8
_SAMPLING_STRIDE = 7


@dataclass(frozen=True)
class Equalised:
    points: Samples
    snr: Reals
    power: float
    """The energy in one channel use, in the grid's units."""
    sinr: float
    """The mean of `snr`, less what noise adds to the fitted channel."""
    effective_sinr: float
    spin: float
    """In radians a symbol."""
    drift: float
    """In samples a symbol."""
    disturbed: bool
    """Whether the noise is anything but white, steady and Gaussian."""


def equalise(grid: Samples, sent: Samples, empty: Indices, distortion: Reals) -> Equalised:
    """Spoils the grid. `sent` are its known values, and the elements `empty` are nulls.

    `distortion` is each value's, as a share of its power. One row stands for all.
    """
    layout = places(len(grid) - HEAD_SYMBOLS)
    known = layout.known
    if len(empty):
        known = np.concatenate([known, layout.elements[empty]])
        sent = np.concatenate([sent, np.zeros(len(empty), np.complex64)])
    weights, shares = _first_weights(grid, known, distortion)
    response, _, noise = sound_symbols(grid.reshape(-1), sent[:HEAD_VALUES], weights)
    spin, drift = straighten(grid, known, sent, weights, response, noise)
    values, disturbed = grid.take(known), False
    for _ in range(3):  # each round weighs the values by the noise that the last one found
        channel, response, terms = fit_channel(values, known, sent, weights, response, len(grid))
        by_symbol, by_carrier, noise, uneven = _fit_noise(
            values, known, sent, shares, channel, terms, noise, weights
        )
        disturbed |= uneven
        if not disturbed and len(distortion) == 1:
            break
    points, snr = _divide(grid, distortion, channel, by_symbol, by_carrier, noise)
    points, snr = _channel_uses(points, snr, layout.elements, empty)
    power, sinr, effective = _measure(snr, channel, terms / inner(sent, sent).real)
    return Equalised(points, snr, power, sinr, effective, spin, drift, disturbed)


@kernel
def _first_weights(grid: Samples, known: Indices, distortion: Reals) -> tuple[Reals, Reals]:
    """Each known value's weight and distortion. So far, a loud symbol is taken for a noisy one."""
    powers, usual = np.empty(len(grid)), 0.0
    for index, row in enumerate(grid):
        total, share = np.float32(1e-20), distortion[min(index, len(distortion) - 1)]
        for column in range(_WIDTH):
            total += energy(row[column]) / (np.float32(1) + share[column])
        powers[index], usual = total, usual + 1 / float(total)
    weights, shares = np.empty(len(known), np.float32), np.empty(len(known), np.float32)
    for i in range(len(known)):
        s, k = symbol_and_carrier(known[i])
        shares[i] = distortion[s, k] if len(distortion) > 1 else distortion[0, k]
        weights[i] = min(2 * len(grid) / (usual * powers[s]), 1.0) / (1 + 4 * shares[i])
    return weights, shares


@kernel
def _fit_noise(
    values: Samples,
    known: Indices,
    sent: Samples,
    distortion: Reals,
    channel: Samples,
    terms: int,
    noise: float,
    weights: Reals,
) -> tuple[Reals, Reals, float, bool]:
    """The noise by symbol and by carrier, its usual level, and whether it is uneven.

    `noise` is the usual level as last judged. `weights` become the usual level over each value's.
    """
    errors = np.empty(len(known), np.float32)
    for i in range(len(known)):
        s, k = symbol_and_carrier(known[i])
        gain = channel[s, k]
        weights[i] = 1 / (1 + distortion[i] * (1 + energy(gain) / noise))
        error = energy(values[i] - gain * sent[i]) * weights[i] + energy(gain) / MAX_SINR
        trust = min(2 * weights[i], 1)  # a value that is mostly distortion says little of noise
        errors[i] = trust * error + (1 - trust) * noise + 1e-20
    by_symbol, by_carrier = noise_map(errors, known, len(channel))
    # Where enough values follow the head, they alone give the level: a burst that starts at the
    # same time is louder in its own head than it is over our payload.
    first = HEAD_VALUES if len(known) >= HEAD_VALUES + _ENOUGH_FOR_NOISE else 0
    total = worst = precision = 0.0
    for i in range(len(known)):
        s, k = symbol_and_carrier(known[i])
        inverse = 1 / (by_symbol[s] * by_carrier[k])
        total, worst = total + errors[i] * inverse * (i >= first), max(worst, errors[i] * inverse)
        weights[i], precision = weights[i] * inverse, precision + inverse / len(known)
    # Each fitted term has moved one value's noise from the errors into the channel.
    taken = terms * inner(sent[first:], sent[first:]).real / inner(sent, sent).real
    scale = total / (len(known) - first - taken)
    for i in range(len(by_symbol)):
        by_symbol[i] *= scale
    for i in range(len(known)):
        weights[i] /= precision
    steps = max(unevenness(by_symbol), unevenness(by_carrier))
    uneven = steps > _UNEVEN or worst > math.log(len(known)) + 6
    return by_symbol, by_carrier, scale / precision, uneven


@kernel
def _divide(
    grid: Samples,
    distortion: Reals,
    channel: Samples,
    by_symbol: Reals,
    by_carrier: Reals,
    noise: float,
) -> tuple[Samples, Reals]:
    """Every value over its channel, in place, and the SNR of each. Both are flat."""
    snr, one, per_noise = np.empty(grid.shape, np.float32), np.float32(1), np.float32(1 / noise)
    for s in range(len(grid)):
        row, out, gains, level = grid[s], snr[s], channel[s], by_symbol[s]
        shares = distortion[min(s, len(distortion) - 1)]
        for k in range(_WIDTH):
            gain = gains[k]
            power = np.float32(energy(gain)) + np.float32(1e-12)
            matched = row[k] * gain.conjugate()
            row[k] = complex(matched.real / power, matched.imag / power)
            out[k] = power / (level * by_carrier[k] * (one + shares[k] * (one + power * per_noise)))
    return grid.reshape(-1), snr.reshape(-1)


@kernel
def _channel_uses(
    values: Samples, levels: Reals, elements: Indices, empty: Indices
) -> tuple[Samples, Reals]:
    """The value and the level of each element that is not empty."""
    count = len(elements) - len(empty)
    points, snr = np.empty(count, np.complex64), np.empty(count, np.float32)
    for skipped in range(len(empty) + 1):
        first = empty[skipped - 1] + 1 if skipped else 0
        for i in range(first, empty[skipped] if skipped < len(empty) else len(elements)):
            place, out = np.uint32(elements[np.uint32(i)]), np.uint32(i - skipped)
            points[out], snr[out] = values[place], levels[place]
    return points, snr


@kernel
def _measure(snr: Reals, channel: Samples, added: float) -> tuple[float, float, float]:
    """Power, SINR and effective SINR. `added` is what noise has added to the SNR in the fit."""
    total = np.float32(1e-30)
    for i in range(len(snr)):
        total += snr[i]
    sinr = max(float(total) / len(snr) - added, 0.0)
    true_share, later = sinr * len(snr) / float(total), channel[HEAD_SYMBOLS:].reshape(-1)
    power = inner(later, later).real / len(later)
    product, nats, count = 1.0, 0.0, 0
    for i in range(0, len(snr), _SAMPLING_STRIDE):
        product, count = product * (1 + snr[i] * true_share), count + 1
        if product > 1e200:
            product, nats = 1.0, nats + math.log(product)
    return power * true_share, sinr, min(math.expm1((nats + math.log(product)) / count), sinr)
