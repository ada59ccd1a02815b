"""Everything in a burst that the receiver knows once it has read the header."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from phy.arrays import Indices, Reals, Samples
from phy.header import Header, header_symbol
from phy.keys import keyed_qpsk
from phy.layout import (
    CARRIERS,
    HEAD_SYMBOLS,
    HEADER_ENERGY,
    PILOTS,
    PREAMBLE_ENERGY,
    pilot_columns,
)
from phy.preamble import preamble_symbol

HEAD_VALUES = HEAD_SYMBOLS * len(CARRIERS)


@dataclass(frozen=True)
class Places:
    """The known values of a grid: the preamble and the header, then each symbol's pilots."""

    rows: Indices
    columns: Indices
    flat: Indices
    energies: Reals
    carrier_energies: Reals
    """The energy that they put on each carrier, over the whole burst."""
    elements: Indices
    """Every other place, in order, as an index into the flattened grid."""


@lru_cache(maxsize=64)
def places(symbols: int) -> Places:
    known = np.zeros((HEAD_SYMBOLS + symbols, len(CARRIERS)), np.float32)
    known[0], known[1] = PREAMBLE_ENERGY, HEADER_ENERGY
    np.put_along_axis(known[HEAD_SYMBOLS:], pilot_columns(symbols), 1, axis=1)
    flat = np.flatnonzero(known)
    rows, columns = np.divmod(flat, len(CARRIERS))
    return Places(rows, columns, flat, known.take(flat), known.sum(0), np.flatnonzero(known == 0))


@lru_cache(maxsize=256)
def known_values(header: Header, key: int) -> Samples:
    """What is sent in those places."""
    pilots = keyed_qpsk("pilots", key, PILOTS * header.symbols)
    return np.concatenate([preamble_symbol(key), header_symbol(header, key), pilots])
