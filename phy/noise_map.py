"""Noise and interference over a burst: a level for each symbol, times one for each carrier.

Each has steps only where the errors in the known values prove them, so white noise costs nothing.
"""

import math

import numpy as np

from phy.arrays import Indices, Reals
from phy.fitting import piecewise
from phy.layout import CARRIERS
from phy.pilots import symbol_and_carrier
from specshare_core.kernels import kernel

_STEP_PRICE = 8.0


@kernel
def noise_map(errors: Reals, places: Indices, symbols: int) -> tuple[Reals, Reals]:
    """The two factors, from the squared errors at these places of the flattened grid.

    They are fitted in turn. The first takes all the blame that it can, so both orders are tried.
    """
    even_symbols, even_carriers = np.ones(symbols, np.float32), np.ones(len(CARRIERS), np.float32)
    best, least = (even_symbols, even_carriers), np.inf
    for first in range(2):
        by_symbol, by_carrier = even_symbols, even_carriers
        for turn in range(first, first + 4):
            if turn % 2:
                by_carrier = _along(errors, places, by_symbol, len(CARRIERS), turn % 2)
            else:
                by_symbol = _along(errors, places, by_carrier, symbols, turn % 2)
            if turn == 1 and first == 0 and _steps(by_symbol) + _steps(by_carrier) == 0:
                return by_symbol, by_carrier
        cost = _STEP_PRICE * (_steps(by_symbol) + _steps(by_carrier))
        for place in places:
            s, k = symbol_and_carrier(place)
            cost += math.log(np.float64(by_symbol[s]) * by_carrier[k])
        if cost < least:
            best, least = (by_symbol, by_carrier), cost
    return best


@kernel
def unevenness(levels: Reals) -> float:
    """The highest over the lowest."""
    low = high = levels[0]
    for each in levels:
        low, high = min(low, each), max(high, each)
    return float(high / low)


@kernel
def _along(errors: Reals, places: Indices, across: Reals, size: int, axis: int) -> Reals:
    """The factor along one axis, given that along the other."""
    energies, counts = np.zeros(size, np.float32), np.zeros(size, np.float32)
    for i in range(len(places)):
        s, k = symbol_and_carrier(places[i])
        own, other = (k, s) if axis else (s, k)
        energies[own] += errors[i] / across[other]
        counts[own] += 1
    return piecewise(energies, counts, _STEP_PRICE)


@kernel
def _steps(levels: Reals) -> int:
    count = 0
    for i in range(1, len(levels)):
        count += levels[i] != levels[i - 1]
    return count
