"""From a preamble's position to a burst's payload and measurements."""

import math
from dataclasses import dataclass

import numpy as np

from phy import coding
from phy.arrays import Indices, Reals, Samples
from phy.channel import sound
from phy.estimator import estimate, null_elements
from phy.header import LEAST_FIT, Header, read_header
from phy.jit import energy, kernel
from phy.layout import (
    CARRIERS,
    ELEMENTS,
    FFT_SIZE,
    GUARD,
    HEAD_SYMBOLS,
    MIN_CHANNEL_USES,
    SYMBOL_SAMPLES,
    span_samples,
)
from phy.ofdm import analyse
from phy.pilots import known_values, places
from phy.preamble import Candidate, preamble_symbol
from phy.tracking import straighten

_SURE_PREAMBLE = 34.0
"""A score that noise, or another key's burst, reaches at most once in 10^10 lags."""
_SURE_HEAD = 56.0
"""The same for the preamble's score and the header's fit together."""
_CYCLES_PER_SPIN = 1 / (math.tau * SYMBOL_SAMPLES)


@dataclass(frozen=True)
class Reception:
    """One burst, as it arrived."""

    start: int
    """The index of its first sample. With multipath, at the centre of the delay profile."""
    length: int
    """Its length in samples: the head's alone if the header was lost."""
    cfo: float
    """Its carrier offset, in cycles a sample."""
    signal_power: float
    """The energy received in one channel use."""
    sinr: float
    """`signal_power` over the interference, noise and distortion in one channel use. It is from
    the head and the pilots, and from the payload too if the burst has nulls and was decoded."""
    interference: float | None
    """The mean |Y|² of the nulls, or None if there are none. If the header was lost, or the
    samples end early, it is what the preamble leaves unexplained."""
    payload: bytes | None
    """None unless the CRC held."""

    @property
    def resume_at(self) -> int:
        """Where to look for the next burst. Only a good CRC vouches for this one's length."""
        return self.start + (SYMBOL_SAMPLES if self.payload is None else self.length - GUARD)


def receive(
    samples: Samples, found: Candidate, key: int, secret: int, nulls: int
) -> Reception | None:
    """The burst at a candidate position, or None if there is none after all."""
    head, unit = analyse(samples, found.start, HEAD_SYMBOLS, found.cfo)
    if not 0 < unit < math.inf:
        return None
    channel = sound(head, places(0).known, preamble_symbol(key))
    header, fit, spin = read_header(head[1] * channel.response.conj(), key)
    readable = fit > LEAST_FIT
    if found.score < _SURE_PREAMBLE and not (readable and found.score + fit > _SURE_HEAD):
        return None
    start = found.start + round(min(max(channel.mean_delay, -GUARD / 2), GUARD / 2))
    readable &= header.symbols * ELEMENTS - nulls >= MIN_CHANNEL_USES
    length = span_samples(header.symbols if readable else 0)
    if readable and start + length <= len(samples) + GUARD:
        cfo = found.cfo + spin * _CYCLES_PER_SPIN
        if whole := _receive_whole(samples, start, cfo, header, key, secret, nulls):
            return whole
    return Reception(
        start=start,
        length=length,
        cfo=found.cfo,
        signal_power=channel.power * unit,
        sinr=channel.power / channel.noise,
        interference=channel.noise * unit if nulls else None,
        payload=None,
    )


def _receive_whole(
    samples: Samples, start: int, cfo: float, header: Header, key: int, secret: int, nulls: int
) -> Reception | None:
    """None if some of the burst's samples are not finite."""
    layout, sent = places(header.symbols), known_values(header, key)
    rows, drift = HEAD_SYMBOLS + header.symbols, 0.0
    for _ in range(2):
        grid, unit = analyse(samples, start, rows, cfo, drift)
        if not 0 < unit < math.inf:
            return None
        spin, drift = straighten(grid, sent)
        cfo += spin * _CYCLES_PER_SPIN
        if not 1 < abs(drift * rows) < FFT_SIZE:  # else the windows are worth cutting again
            break
    channel = sound(grid, layout.known, sent)
    empty = null_elements(header.symbols, nulls, secret)
    payload = None
    if coding.fits(header.payload_bytes, len(layout.elements) - nulls):
        points, snr = _equalise(grid, layout.elements, empty, channel.response, channel.noise, cfo)
        payload = coding.decode(points, snr, header.payload_bytes, secret)
    if nulls and payload is not None:  # these bursts steer the power, so measure on all they hold
        used = np.delete(layout.elements, empty)
        sent = np.concatenate([sent, coding.encode(payload, len(used), secret)])
        channel = sound(grid, np.concatenate([layout.known, used]), sent)
    return Reception(
        start=start,
        length=span_samples(header.symbols),
        cfo=cfo,
        signal_power=channel.power * unit,
        sinr=channel.power / channel.noise,
        interference=estimate(grid, empty, cfo) * unit if nulls else None,
        payload=payload,
    )


@kernel
def _equalise(
    grid: Samples, elements: Indices, empty: Indices, response: Samples, noise: float, cfo: float
) -> tuple[Samples, Reals]:
    """The point and the SNR of each element that is not empty."""
    inverse, carrier_snr = np.empty_like(response), np.empty(len(response), np.float32)
    ripple = (math.sin(math.pi * cfo * FFT_SIZE) / math.pi) ** 2 + 1e-12
    for k, carrier in enumerate(CARRIERS):
        gain = energy(response[k]) + 1e-12
        # Taking out the receiver's DC took one dimension of the signal with it, spread as sinc².
        lost = ripple / ((carrier + cfo * FFT_SIZE) ** 2 + 1e-12) / len(grid)
        inverse[k] = response[k].conjugate() * (1 / gain)
        carrier_snr[k] = gain / (noise + gain * lost)
    count, values = len(elements) - len(empty), grid.reshape(-1)
    points, snr = np.empty(count, np.complex64), np.empty(count, np.float32)
    skipped = 0
    for i in range(len(elements)):
        if skipped < len(empty) and i == empty[skipped]:
            skipped += 1
        else:  # unsigned indices spare the check for negative ones
            place, out = np.uint32(elements[i]), np.uint32(i - skipped)
            column = place % np.uint32(len(CARRIERS))
            points[out], snr[out] = values[place] * inverse[column], carrier_snr[column]
    return points, snr
