"""From a header and constellation points to a burst's samples."""

import numpy as np

from phy import coding
from phy.arrays import Samples
from phy.estimator import null_elements
from phy.header import Header
from phy.layout import CARRIERS, HEAD_SYMBOLS, MAX_PAYLOAD_BYTES
from phy.ofdm import synthesize
from phy.pilots import known_values, places


def assemble(header: Header, points: Samples, key: int, secret: int, nulls: int) -> Samples:
    """The burst with one of `points` in each channel use."""
    layout = places(header.symbols)
    grid = np.zeros((HEAD_SYMBOLS + header.symbols) * len(CARRIERS), np.complex64)
    grid[layout.known] = known_values(header, key)
    grid[np.delete(layout.elements, null_elements(header.symbols, nulls, secret))] = points
    return synthesize(grid.reshape(-1, len(CARRIERS)))


def check_fit(payload_bytes: int, channel_uses: int) -> None:
    if payload_bytes > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a burst holds at most {MAX_PAYLOAD_BYTES} bytes, not {payload_bytes}")
    if not coding.fits(payload_bytes, channel_uses):
        raise ValueError(f"{payload_bytes} bytes do not fit in {channel_uses} channel uses")
