"""Everything in a burst that the receiver knows once it has read the header."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Indices, Samples
from phy.header import Header, header_symbol
from phy.keys import keyed_qpsk
from phy.layout import CARRIERS, HEAD_SYMBOLS, PILOTS, pilot_columns
from phy.preamble import preamble_symbol
from specshare_core.kernels import kernel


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
    return np.concatenate([preamble_symbol(key), header_symbol(header, key), pilots])


@kernel
def symbol_and_carrier(place: int) -> tuple[np.uint32, np.uint32]:
    """Of an index into the flattened grid. Unsigned indices spare the check for negative ones."""
    return np.uint32(place) // np.uint32(len(CARRIERS)), np.uint32(place) % np.uint32(len(CARRIERS))
