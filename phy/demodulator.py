"""From a burst whose head has been read to its equalised points, through any interference.

It is first taken as it came. Only if its known values show interference is that suppressed, and
the burst taken again.
"""

import math
from dataclasses import dataclass

import numpy as np

from phy.arrays import Indices, Reals, Samples
from phy.equaliser import Equalised, equalise
from phy.estimator import estimate, without_tones
from phy.layout import FFT_SIZE, GUARD, HEAD_SYMBOLS, SYMBOL_SAMPLES, span_samples
from phy.ofdm import BACKOFF, CYCLES_PER_SPIN, analyse
from phy.suppression import Suppressed, suppress
from phy.tones import spread

_CONTEXT = 256
"""Samples on each side of a burst, so that suppression's own edges fall outside it."""
_FLATTERY = 0.6
"""Narrow interference that misses the pilots makes a burst look better than it is, so suppression
is undone only if it leaves less than this share of the effective SINR."""


@dataclass(frozen=True)
class Expected:
    """What the head says of a burst."""

    start: int
    cfo: float
    symbols: int
    known: Samples
    """The values of its head and its pilots."""
    empty: Indices
    """Which elements are nulls."""


@dataclass(frozen=True)
class Demodulated:
    equalised: Equalised
    unit: float
    """The energy that 1 in the grid stands for."""
    cfo: float
    interference: float | None
    """The mean |Y|² of the nulls, if there are any."""


def demodulate_body(samples: Samples, burst: Expected) -> Demodulated | None:
    """None if some of the burst's samples are not finite."""
    plain = _take(samples, burst.start, burst)
    if plain is None or not plain.equalised.disturbed:
        return plain
    origin = max(burst.start - _CONTEXT, 0)
    end = burst.start + span_samples(burst.symbols) + _CONTEXT
    clean = suppress(samples[origin:end], thorough=True)
    best = _take(clean.samples, burst.start - origin, burst, clean) if clean.changed else None
    if not best or best.equalised.effective_sinr < _FLATTERY * plain.equalised.effective_sinr:
        best = plain
    interference = plain.interference
    if clean.tones and len(burst.empty):
        rows, drift = HEAD_SYMBOLS + burst.symbols, best.equalised.drift
        grid, unit, tones = without_tones(samples, burst.start, rows, best.cfo, drift)
        interference = estimate(grid, burst.empty, best.cfo) * unit + tones
    return Demodulated(best.equalised, best.unit, best.cfo, interference)


def _take(
    samples: Samples, start: int, burst: Expected, clean: Suppressed | None = None
) -> Demodulated | None:
    rows, cfo, drift = HEAD_SYMBOLS + burst.symbols, burst.cfo, 0.0
    while True:
        grid, unit = analyse(samples, start, rows, cfo, drift)
        if not 0 < unit < math.inf:
            return None
        # Taking out the receiver's DC, or a tone, takes one dimension of the signal with it.
        distortion: Reals = spread(-cfo, 1 / rows)[None]
        interference = estimate(grid, burst.empty, cfo) * unit if len(burst.empty) else None
        if clean:
            opens = start + GUARD - BACKOFF + (SYMBOL_SAMPLES + drift) * np.arange(rows)
            boost = 1 / clean.kept(opens, cfo)
            tones = sum(spread(tone.frequency - cfo, 1 / rows) for tone in clean.tones)
            grid, unit = grid * boost, unit * clean.scale**2
            distortion = np.asarray(distortion + tones + boost - 1, np.float32)
        equalised = equalise(grid, burst.known, burst.empty, distortion)
        cfo += equalised.spin * CYCLES_PER_SPIN
        if drift or not 1 < abs(equalised.drift * rows) < FFT_SIZE:
            return Demodulated(equalised, unit, cfo, interference)
        drift = equalised.drift  # the windows are worth cutting again
