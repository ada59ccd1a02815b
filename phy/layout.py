"""Where everything sits in a burst, and what a burst costs in time and energy.

    burst = preamble symbol | header symbol | data symbols

A data symbol's carriers hold pilots and *elements*. A few secret elements, the nulls, are left
empty for the interference estimator. The others are the burst's channel uses.
"""

import numpy as np

from phy.arrays import Indices

FFT_SIZE = 256
GUARD = 12
"""Samples of cyclic prefix."""
RAMP = np.array([0.25, 0.75], np.float32)
"""Each symbol fades in over the start of its prefix while the one before fades out."""
SYMBOL_SAMPLES = GUARD + FFT_SIZE

CARRIERS = np.r_[-93:-1, 2:94]
"""73% of the band, which leaves room for an offset of ±0.125 cycles a sample, and none at DC."""
PILOTS = 8
ELEMENTS = len(CARRIERS) - PILOTS

HEAD_SYMBOLS = 2
HEAD_VALUES = HEAD_SYMBOLS * len(CARRIERS)
PREAMBLE_ENERGY = 1.25
HEADER_ENERGY = 1.5
"""A carrier's energy in the first two symbols: enough to outlast a payload at the lowest rate."""

PEAK = 3.0
"""No sample of a burst or a probe is larger."""

MAX_SYMBOLS = 1023
MAX_PAYLOAD_BYTES = 65_535
MIN_CHANNEL_USES = 128

_PILOT_SPACING = len(CARRIERS) // PILOTS


def pilot_columns(symbols: int) -> Indices:
    """Symbols by pilots, as indices into CARRIERS. The comb moves, and so sounds every carrier."""
    first = 9 * np.arange(symbols) % _PILOT_SPACING
    return first[:, None] + _PILOT_SPACING * np.arange(PILOTS)


def fit_channel_uses(at_least: int, nulls: int = 0) -> int:
    """The smallest size from `at_least` up that, with the nulls, fills whole symbols.

    >>> fit_channel_uses(9000, nulls=256)
    9072
    """
    return -(-(max(at_least, MIN_CHANNEL_USES) + nulls) // ELEMENTS) * ELEMENTS - nulls


def data_symbols(channel_uses: int, nulls: int = 0) -> int:
    """How many symbols follow the header."""
    if nulls < 0:
        raise ValueError(f"nulls cannot be negative, and is {nulls}")
    fitted = fit_channel_uses(channel_uses, nulls)
    if fitted != channel_uses:
        raise ValueError(f"{channel_uses} channel uses do not fill whole symbols; use {fitted}")
    symbols = (channel_uses + nulls) // ELEMENTS
    if symbols > MAX_SYMBOLS:
        most = MAX_SYMBOLS * ELEMENTS - nulls
        raise ValueError(f"a burst holds at most {most} channel uses, not {channel_uses}")
    return symbols


def span_samples(symbols: int) -> int:
    """The length of a burst with this many data symbols."""
    return (HEAD_SYMBOLS + symbols) * SYMBOL_SAMPLES + len(RAMP)


def burst_samples(channel_uses: int, nulls: int = 0) -> int:
    """A burst's length."""
    return span_samples(data_symbols(channel_uses, nulls))


def burst_energy(channel_uses: int, nulls: int = 0) -> float:
    """A burst's expected Σ|x|², in units of one channel use's energy.

    >>> round(burst_energy(9072, nulls=256) / 9072, 3)
    1.151
    """
    head = len(CARRIERS) * (PREAMBLE_ENERGY + HEADER_ENERGY)
    pilots = PILOTS * data_symbols(channel_uses, nulls)
    window = SYMBOL_SAMPLES - len(RAMP) + 2 * float(RAMP @ RAMP)
    return (head + pilots + channel_uses) * window / FFT_SIZE
