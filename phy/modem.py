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
from phy.arrays import Samples, phasors
from phy.harq import Block, Combiner, Increment, transmit
from phy.header import LEAN, PLAIN, Header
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
    payload: bytes,
    channel_uses: int,
    *,
    key: int = 0,
    salt: int = 0,
    nulls: int = 0,
    lean: bool = False,
) -> Samples:
    """A burst with unit energy in each channel use. `channel_uses` is from `fit_channel_uses`.

    A `lean` burst's head spends only what its rate calls for, so it is lost in a shallower fade.
    """
    symbols, secret = data_symbols(channel_uses, nulls), burst_secret(key, salt)
    check_fit(len(payload), channel_uses)
    dense = coding.first_planes(len(payload), channel_uses) > 1
    header = Header(symbols, len(payload), LEAN if lean and dense else PLAIN)
    return assemble(header, coding.encode(payload, channel_uses, secret), key, secret, nulls)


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
    block, combiner, times = Block(bytes(100)), Combiner(), np.arange(burst_samples(1744, 16))
    tone_and_chirp = 3 * phasors(0.5 * times) + 3 * phasors(2e-4 * times**2)
    tone_and_chirp[1000:1030] += 50
    burst = modulate(block.payload, 1744, nulls=16)
    for span in (NARROW, WIDE):
        demodulate(burst + tone_and_chirp.astype(np.complex64), nulls=16, cfo_span=span)
    combiner.receive(burst, 0, nulls=16)
    combiner.receive(transmit(None, [Increment(1, block, 0)], 880), 1)
