"""Interference plus noise, measured during a burst in the elements that it leaves empty.

Only the holders of the burst's secret know which those are, so an interferer cannot avoid them.
What the receiver suppresses is still counted, so that nobody can hide in tones or pulses.
"""

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Indices, Samples, excerpt
from phy.jit import inner
from phy.keys import keyed_words
from phy.layout import CARRIERS, ELEMENTS, FFT_SIZE, HEAD_SYMBOLS, span_samples
from phy.ofdm import analyse
from phy.pilots import places
from phy.suppression import normalised
from phy.tones import remove_tones, spread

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


def without_tones(
    samples: Samples, start: int, rows: int, cfo: float, drift: float = 0.0
) -> tuple[Samples, float, float]:
    """`analyse` with steady tones taken out, and third, the energy that they put in an element.

    A tone falls on few nulls, and in one burst in four on none, so it is counted apart.
    """
    span = excerpt(samples, start, span_samples(rows - HEAD_SYMBOLS) + max(round(drift * rows), 0))
    clean, scale = normalised(span)
    tones = remove_tones(clean)
    if not tones:
        return *analyse(span, 0, rows, cfo, drift), 0.0
    grid, unit = analyse(clean, 0, rows, cfo, drift)
    in_band = sum(float(spread(tone.frequency - cfo, tone.power).mean()) for tone in tones)
    return grid, unit * scale**2, in_band * FFT_SIZE * scale**2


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
        grid, unit, tones = without_tones(samples, start, HEAD_SYMBOLS + symbols, cfo)
        for secret in rng.integers(2**63, size=draws).tolist():
            empty = null_elements(symbols, nulls, secret)
            estimates.append(estimate(grid, empty, cfo) * unit + tones)
    return np.array(estimates)
