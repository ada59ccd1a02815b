"""Two fits that choose their own complexity: a smooth gain, and a noise level with steps."""

import math

import numpy as np

from phy.arrays import Reals, Samples
from phy.jit import energy
from specshare_core.kernels import kernel

_TERMS_AT_ONCE = 8
"""No more terms are tried once this many have found only noise."""
_LEVELS = 32
_FINEST_LEVEL_STEP = 0.2


@kernel
def polynomial(sums: Samples, weights: Reals, most: int, price: float) -> tuple[Samples, int]:
    """The weighted least-squares fit to sums/weights at evenly spaced points, and its terms.

    A term is kept if it explains `price` times the noise, which is judged from what all the terms
    tried leave. The basis is orthonormal under the weights, by Stieltjes' recurrence.
    """
    count, total = len(sums), 1e-300
    x, w = np.empty(count), np.empty(count)
    real, imag = np.empty(count), np.empty(count)
    for i in range(count):
        x[i], w[i] = 2 * i / count - 1, weights[i] + 1e-30
        real[i], imag[i], total = sums[i].real / w[i], sums[i].imag / w[i], total + w[i]
    basis, amounts = np.empty((most + 2, count)), np.empty(most, np.complex128)
    basis[0], basis[1], norm, noise, lately = 0.0, 1.0, math.sqrt(total), 0.0, 0.0
    for term in range(most):
        before, now, after = basis[term], basis[term + 1], basis[term + 2]
        in_real = in_imag = centre = squares = unexplained = 0.0
        for i in range(count):
            now[i] /= norm
            weighed = w[i] * now[i]
            in_real, in_imag = in_real + weighed * real[i], in_imag + weighed * imag[i]
            centre += weighed * now[i] * x[i]
        for i in range(count):
            real[i], imag[i] = real[i] - in_real * now[i], imag[i] - in_imag * now[i]
            unexplained += w[i] * (real[i] * real[i] + imag[i] * imag[i])
        for i in range(count):
            after[i] = (x[i] - centre) * now[i] - norm * before[i]
            squares += w[i] * after[i] * after[i]
        amounts[term], norm = complex(in_real, in_imag), math.sqrt(squares) + 1e-300
        noise = unexplained / (count - term - 1)
        lately += energy(amounts[term]) if term else 0.0
        if term and term % _TERMS_AT_ONCE == 0:
            if lately < _TERMS_AT_ONCE * 1.5 * noise:
                most = term + 1
                break
            lately = 0.0
    terms, profit, best = 1, 0.0, 0.0
    for term in range(1, most):
        profit += energy(amounts[term]) - price * noise
        if profit > best:
            terms, best = term + 1, profit
    smooth = np.zeros(count, np.complex64)
    for term in range(terms):
        for i in range(count):
            smooth[i] += amounts[term] * basis[term + 1, i]
    return smooth, terms


@kernel
def piecewise(energies: Reals, counts: Reals, price: float) -> Reals:
    """The likeliest variance at each place, where `counts` complex Gaussians sum to `energies`.

    The variance is constant but for steps, each of which must gain `price` in log likelihood.
    Viterbi's algorithm places the steps, and each stretch then gets its own mean.
    """
    places, high, low = len(energies), 1e-30, 1e30
    for i in range(places):
        high, low = max(high, energies[i] / counts[i]), min(low, energies[i] / counts[i])
    step = max(math.log(high / max(low, 1e-9 * high)) / (_LEVELS - 1), _FINEST_LEVEL_STEP)
    logs, inverses = np.empty(_LEVELS, np.float32), np.empty(_LEVELS, np.float32)
    for level in range(_LEVELS):
        logs[level], inverses[level] = -step * level, math.exp(step * level)
    # The cheapest path to each level, and where its last stretch began.
    costs, began = np.zeros(_LEVELS, np.float32), np.zeros(_LEVELS, np.int32)
    last_step, ranks = np.empty(places, np.int32), costs.view(np.int32)
    least, jump = np.float32(0), np.float32(price)
    for i in range(places):
        count, heard = counts[i], np.float32(energies[i] / high)
        offset = np.float32(_LEVELS * step) * count  # costs stay positive, and order as integers
        for level in range(_LEVELS):
            stay = costs[level] - least
            began[level] = i if stay > jump else began[level]
            costs[level] = min(stay, jump) + offset + count * logs[level] + heard * inverses[level]
        best = np.int32(0x7FFF_FFFF)
        for level in range(_LEVELS):
            best = min(best, np.int32(ranks[level] & -_LEVELS | level))
        least, last_step[i] = costs[best % _LEVELS], began[best % _LEVELS]
    variances, end = np.empty(places, np.float32), places
    while end:
        first, energy_sum, count_sum = last_step[end - 1], 0.0, 0.0
        for i in range(first, end):
            energy_sum, count_sum = energy_sum + energies[i], count_sum + counts[i]
        variances[first:end], end = max(energy_sum / count_sum, 1e-20), first
    return variances
