"""The burst modem. Frequencies are in cycles a sample, and the transform is unitary.

A burst is all or nothing. Its rate, 8·len(payload)/channel_uses, may be anything up to 6, and the
receiver reads it from the header.

The `key` picks the preamble and the pilots, so that bursts of other keys look like noise. The
`salt`, new for each burst, picks the scrambler and the nulls. Both ends must also agree on `nulls`.

>>> import numpy as np
>>> burst = modulate(b"hello", fit_channel_uses(160), key=7)
>>> heard = demodulate(np.concatenate([np.zeros(100, np.complex64), burst]), key=7)
>>> heard.start, heard.payload
(100, b'hello')
"""

from collections.abc import Iterator

from phy import coding
from phy.arrays import Samples
from phy.harq import Block, Combiner, Increment, transmit
from phy.header import Header
from phy.keys import burst_secret
from phy.layout import (
    MAX_PAYLOAD_BYTES,
    PEAK,
    burst_energy,
    burst_samples,
    data_symbols,
    fit_channel_uses,
)
from phy.preamble import NARROW, WIDE
from phy.receiver import Reception, first_arrival
from phy.transmitter import assemble, check_fit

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


def modulate(
    payload: bytes, channel_uses: int, *, key: int = 0, salt: int = 0, nulls: int = 0
) -> Samples:
    """A burst with unit energy in each channel use. `channel_uses` is from `fit_channel_uses`."""
    symbols, secret = data_symbols(channel_uses, nulls), burst_secret(key, salt)
    check_fit(len(payload), channel_uses)
    points = coding.encode(payload, channel_uses, secret)
    return assemble(Header(symbols, len(payload)), points, key, secret, nulls)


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
    secret, first = burst_secret(key, salt), None
    while arrival := first_arrival(samples, key, secret, nulls, cfo, cfo_span, first, latest_start):
        burst = arrival.decode()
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
    block, combiner = Block(bytes(100)), Combiner()
    for slot, increments in enumerate([[], [Increment(1, block, 0)]]):
        combiner.receive(transmit(Block(b""), increments, 880), slot)
