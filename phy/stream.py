"""Receiving from samples of any length, in flat memory, with no knowledge of the carrier."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from phy.arrays import Samples
from phy.keys import burst_secret
from phy.layout import GUARD, SYMBOL_SAMPLES, span_samples
from phy.modem import NARROW, WIDE, Reception, demodulate
from phy.preamble import candidate_near
from phy.receiver import arrival_at

_STRETCH = 1 << 15
"""How many starts one search covers."""
_SHORTEST_BURST = span_samples(1)


def receive_stream(chunks: Iterable[Samples], *, key: int = 0) -> Iterator[Reception]:
    """Every burst sent with this key, no salt and no nulls. Starts count from the first sample."""
    held, dropped, cfo, last = np.zeros(0, np.complex64), 0, 0.0, None
    more, wanted = iter(chunks), 0
    while True:
        wanted = max(wanted, _STRETCH + _SHORTEST_BURST)
        held = _filled(held, more, wanted)
        if len(held) < SYMBOL_SAMPLES:
            return
        burst = _in_step(held, key, cfo, last) or _next_burst(held, key, cfo)
        if burst and wanted <= len(held) < (end := burst.start + burst.length + SYMBOL_SAMPLES):
            wanted = end  # the burst runs past what is held, and there may be more
            continue
        if burst:
            yield replace(burst, start=dropped + burst.start)
        last = burst if burst and burst.whole else None
        if burst and burst.payload is not None:
            cfo = burst.cfo if abs(burst.cfo) > NARROW else 0.0
        passed = burst.resume_at if burst else _STRETCH
        held, dropped, wanted = held[passed:], dropped + passed, 0


def _filled(held: Samples, more: Iterator[Samples], wanted: int) -> Samples:
    parts, count = [held], len(held)
    while count < wanted and (chunk := next(more, None)) is not None:
        parts.append(chunk)
        count += len(chunk)
    return np.concatenate(parts, dtype=np.complex64) if len(parts) > 1 else held


def _in_step(samples: Samples, key: int, cfo: float, last: Reception | None) -> Reception | None:
    """Spares the search if a good burst follows the same gap as the last, too short for another."""
    if last is None or last.start > _SHORTEST_BURST - 2 * GUARD:
        return None
    found = candidate_near(samples, key, cfo, last.start)
    arrival = found and arrival_at(samples, found, key, burst_secret(key, 0), 0)
    burst = arrival.decode(last.length) if arrival else None
    return burst if burst and burst.whole else None


def _next_burst(samples: Samples, key: int, cfo: float) -> Reception | None:
    """Try the last carrier, which is quicker and keener, and others only where a burst fits."""
    near = demodulate(samples, key=key, cfo=cfo, latest_start=_STRETCH)
    latest = _STRETCH if near is None else near.start - _SHORTEST_BURST + GUARD
    if latest < 0:
        return near
    return demodulate(samples, key=key, cfo_span=WIDE, latest_start=latest) or near
