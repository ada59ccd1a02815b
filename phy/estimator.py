"""Interference plus noise, measured during a burst in the elements that it leaves empty.

Only the holders of the burst's secret know which those are, so an interferer cannot avoid them.
"""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Indices, Samples
from phy.jit import inner
from phy.keys import keyed_words
from phy.layout import CARRIERS, ELEMENTS, FFT_SIZE, HEAD_SYMBOLS, span_samples
from phy.ofdm import analyse
from phy.pilots import places

_DC_CLEARANCE = 1.5
"""Nulls this many carriers or fewer from the receiver's own DC are left out of the estimate."""


def null_elements(symbols: int, nulls: int, secret: int) -> Indices:
    """Which of a burst's elements are empty: one from each of `nulls` equal stretches, in order."""
    if not nulls:
        return np.zeros(0, np.intp)
    edges = np.arange(nulls + 1) * (symbols * ELEMENTS) // nulls
    return edges[:-1] + keyed_words("nulls", secret, nulls) % (edges[1:] - edges[:-1])


def estimate(grid: Samples, empty: Indices, cfo: float) -> float:
    """The mean |Y|² of the elements `empty`."""
    flat = places(len(grid) - HEAD_SYMBOLS).elements[empty]
    clear = np.abs(CARRIERS[flat % len(CARRIERS)] + cfo * FFT_SIZE) > _DC_CLEARANCE
    values = grid.take(flat[clear] if clear.any() else flat)
    return inner(values, values).real / len(values)


def noise_estimates(
    samples: Samples,
    nulls: int,
    rng: np.random.Generator,
    cfo: float = 0.0,
    channel_uses: int | None = None,
    draws: int = 1,
) -> NDArray[np.float64]:
    """What the estimator reads on samples that hold no burst of ours, as many times as fit.

    The samples are cut into stretches as long as a burst of `channel_uses`. By default that is as
    short as leaves the nulls scattered: three channel uses to each. A stretch gives `draws`
    estimates, each with nulls of its own choosing, so more than one are not quite independent.
    """
    if nulls < 1:
        raise ValueError(f"an estimate needs at least one null, not {nulls}")
    symbols = -(-(nulls + (3 * nulls if channel_uses is None else channel_uses)) // ELEMENTS)
    length, estimates = span_samples(symbols), []
    for start in range(0, len(samples) - length + 1, length):
        grid, unit = analyse(samples, start, HEAD_SYMBOLS + symbols, cfo)
        for secret in rng.integers(2**63, size=draws).tolist():
            estimates.append(estimate(grid, null_elements(symbols, nulls, secret), cfo) * unit)
    return np.array(estimates)
