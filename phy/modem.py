"""The burst modem. Frequencies are in cycles a sample, and the transform is unitary.

A burst is all or nothing. Its rate, 8·len(payload)/channel_uses, may be anything up to 6, and the
receiver reads it from the header.

The `key` picks the preamble and the pilots, so that bursts of other keys look like noise. The
`salt`, new for each burst, picks the scrambler and the nulls. Both ends must also agree on `nulls`.

>>> burst = modulate(b"hello", fit_channel_uses(160), key=7)
>>> heard = demodulate(np.concatenate([np.zeros(100, np.complex64), burst]), key=7)
>>> heard.start, heard.payload
(100, b'hello')
"""

from collections.abc import Iterator

import numpy as np

from phy import coding
from phy.arrays import Samples
from phy.estimator import null_elements
from phy.header import Header
from phy.layout import (
    CARRIERS,
    GUARD,
    HEAD_SYMBOLS,
    MAX_PAYLOAD_BYTES,
    PEAK,
    SYMBOL_SAMPLES,
    burst_energy,
    burst_samples,
    data_symbols,
    fit_channel_uses,
)
from phy.ofdm import synthesize
from phy.pilots import known_values, places
from phy.preamble import NARROW, WIDE, candidates
from phy.receiver import Reception, receive

__all__ = [
    "MAX_PAYLOAD_BYTES",
    "NARROW",
    "PEAK",
    "WIDE",
    "Reception",
    "burst_energy",
    "burst_samples",
    "demodulate",
    "find_bursts",
    "fit_channel_uses",
    "modulate",
    "warm_up",
]

_EARLIEST_START = -GUARD // 2


def modulate(
    payload: bytes, channel_uses: int, *, key: int = 0, salt: int = 0, nulls: int = 0
) -> Samples:
    """A burst with unit energy in each channel use. `channel_uses` is from `fit_channel_uses`."""
    symbols, secret = data_symbols(channel_uses, nulls), _secret(key, salt)
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a burst holds at most {MAX_PAYLOAD_BYTES} bytes, not {len(payload)}")
    if not coding.fits(len(payload), channel_uses):
        raise ValueError(f"{len(payload)} bytes do not fit in {channel_uses} channel uses")
    layout = places(symbols)
    grid = np.zeros((HEAD_SYMBOLS + symbols) * len(CARRIERS), np.complex64)
    grid[layout.known] = known_values(Header(symbols, len(payload)), key)
    used = np.delete(layout.elements, null_elements(symbols, nulls, secret))
    grid[used] = coding.encode(payload, channel_uses, secret)
    return synthesize(grid.reshape(-1, len(CARRIERS)))


def find_bursts(
    samples: Samples,
    *,
    key: int = 0,
    salt: int = 0,
    nulls: int = 0,
    cfo: float = 0.0,
    cfo_span: float = NARROW,
    latest_start: int | None = None,
) -> Iterator[Reception]:
    """Every burst with this key and a carrier within `cfo_span` of `cfo`, in order."""
    if not (cfo_span >= 0 and abs(cfo) + cfo_span < 0.49):
        raise ValueError(f"offsets of {cfo} ± {cfo_span} cycles a sample are outside the band")
    first, last = _EARLIEST_START, len(samples) - SYMBOL_SAMPLES
    if latest_start is not None:
        last = min(last, latest_start)
    while True:
        found = candidates(samples, key, cfo, cfo_span, first, last)
        heard = (receive(samples, each, key, _secret(key, salt), nulls) for each in found)
        burst = next(filter(None, heard), None)
        if burst is None:
            return
        yield burst
        first = burst.resume_at


def demodulate(
    samples: Samples,
    *,
    key: int = 0,
    salt: int = 0,
    nulls: int = 0,
    cfo: float = 0.0,
    cfo_span: float = NARROW,
    latest_start: int | None = None,
) -> Reception | None:
    """The first burst that `find_bursts` would give, or None if there is no preamble."""
    bursts = find_bursts(
        samples,
        key=key,
        salt=salt,
        nulls=nulls,
        cfo=cfo,
        cfo_span=cfo_span,
        latest_start=latest_start,
    )
    return next(bursts, None)


def warm_up() -> None:
    """Compile or load every kernel now, so that the first real burst is not late."""
    burst = modulate(bytes(100), fit_channel_uses(1600, nulls=16), nulls=16)
    for span in (NARROW, WIDE):
        demodulate(burst, nulls=16, cfo_span=span)


def _secret(key: int, salt: int) -> int:
    return salt << 64 ^ key
