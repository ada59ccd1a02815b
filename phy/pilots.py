"""Everything in a burst that the receiver knows once it has read the header."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Indices, Samples
from phy.coding import first_planes
from phy.header import LEAN, Header, header_symbol
from phy.keys import keyed_qpsk
from phy.layout import CARRIERS, ELEMENTS, HEAD_SYMBOLS, PILOTS, pilot_columns
from phy.preamble import preamble_symbol
from specshare_core.kernels import kernel

_LEAN_SHARES = ((1.0, 1.0), (0.6, 0.4), (0.35, 0.15), (0.35, 0.08))
"""Of the preamble's and the header's usual energy, by constellation. A dense one needs so high an
SINR that a lean head still outlasts it by 6 dB."""


@dataclass(frozen=True)
class Places:
    """Indices into a burst's flattened grid, in order."""

    known: Indices
    """The preamble and the header, then each symbol's pilots."""
    elements: Indices
    """All the others."""


@lru_cache(maxsize=64)
def places(symbols: int) -> Places:
    known = np.zeros((HEAD_SYMBOLS + symbols, len(CARRIERS)), np.bool_)
    known[:HEAD_SYMBOLS] = True
    np.put_along_axis(known[HEAD_SYMBOLS:], pilot_columns(symbols), True, axis=1)
    return Places(np.flatnonzero(known), np.flatnonzero(~known))


@lru_cache(maxsize=256)
def known_values(header: Header, key: int) -> Samples:
    """What is sent in the known places."""
    pilots = keyed_qpsk("pilots", key, PILOTS * header.symbols)
    preamble, own = (np.float32(math.sqrt(share)) for share in _head_shares(header))
    return np.concatenate(
        [preamble * preamble_symbol(key), own * header_symbol(header, key), pilots]
    )


def _head_shares(header: Header) -> tuple[float, float]:
    if header.format != LEAN or not header.symbols:
        return 1.0, 1.0
    return _LEAN_SHARES[first_planes(header.contents, header.symbols * ELEMENTS) - 1]


@kernel
def symbol_and_carrier(place: int) -> tuple[np.uint32, np.uint32]:
    """Of an index into the flattened grid. Unsigned indices spare the check for negative ones."""
    return np.uint32(place) // np.uint32(len(CARRIERS)), np.uint32(place) % np.uint32(len(CARRIERS))
