"""From a preamble's position to a burst's payload and measurements."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phy import coding
from phy.arrays import Indices, Reals, Samples
from phy.channel import MAX_SINR, sound
from phy.estimator import estimate, null_elements
from phy.header import LEAST_FIT, PLAIN, Header, read_header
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
from phy.preamble import Candidate, candidates, preamble_symbol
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
    effective_sinr: float
    """The SINR at which a flat channel in white noise carries as much as this burst did."""

    @property
    def resume_at(self) -> int:
        """Where to look for the next burst. Only a good CRC vouches for this one's length."""
        return self.start + (SYMBOL_SAMPLES if self.payload is None else self.length - GUARD)


@dataclass(frozen=True)
class Body:
    """A burst's channel uses, equalised, with the SNR of each."""

    header: Header
    points: Samples
    snr: Reals


@dataclass(frozen=True)
class Arrival:
    """A burst that has been found and not yet decoded."""

    measured: Reception
    secret: int
    body: Body | None = None
    """None if the header was lost, or the samples end early."""

    def reception(self, payload: bytes | None) -> Reception:
        measured, body = replace(self.measured, payload=payload), self.body
        if payload is None or body is None or body.header.format != PLAIN:
            return measured
        if measured.interference is None:
            return measured
        # These bursts steer the power, so measure on all that they hold.
        sent = coding.encode(payload, len(body.points), self.secret)
        gain = complex((body.snr * sent.conj()) @ body.points / (body.snr @ np.abs(sent) ** 2))
        better = abs(gain) ** 2 / float(np.mean(body.snr * np.abs(body.points - gain * sent) ** 2))
        sinr = min(float(body.snr.mean()) * better, MAX_SINR)
        effective = measured.effective_sinr * sinr / max(measured.sinr, 1e-30)
        return replace(measured, sinr=sinr, effective_sinr=effective)

    def decode(self) -> Reception:
        """As a plain burst."""
        body = self.body
        if body is None or not coding.fits(body.header.contents, len(body.points)):
            return self.measured
        return self.reception(
            coding.decode(body.points, body.snr, body.header.contents, self.secret)
        )


def first_arrival(
    samples: Samples,
    key: int,
    secret: int,
    nulls: int,
    cfo: float,
    cfo_span: float,
    earliest_start: int | None,
    latest_start: int | None,
    formats: tuple[int, ...] = (PLAIN,),
) -> Arrival | None:
    """The first burst with this key and a carrier within `cfo_span` of `cfo`."""
    if not (cfo_span >= 0 and abs(cfo) + cfo_span < 0.49):
        raise ValueError(f"offsets of {cfo} ± {cfo_span} cycles a sample are outside the band")
    first = -GUARD // 2 if earliest_start is None else earliest_start
    last = len(samples) - SYMBOL_SAMPLES
    if latest_start is not None:
        last = min(last, latest_start)
    found = candidates(samples, key, cfo, cfo_span, first, last)
    return next(filter(None, (_at(samples, at, key, secret, nulls, formats) for at in found)), None)


def _at(
    samples: Samples, found: Candidate, key: int, secret: int, nulls: int, formats: tuple[int, ...]
) -> Arrival | None:
    """The burst at a candidate position, or None if there is none after all."""
    head, unit = analyse(samples, found.start, HEAD_SYMBOLS, found.cfo)
    if not 0 < unit < math.inf:
        return None
    channel = sound(head, places(0).known, preamble_symbol(key))
    header, fit, spin = read_header(head[1] * channel.response.conj(), key, formats)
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
    measured = Reception(
        start=start,
        length=length,
        cfo=found.cfo,
        signal_power=channel.power * unit,
        sinr=channel.power / channel.noise,
        interference=channel.noise * unit if nulls else None,
        payload=None,
        effective_sinr=channel.power / channel.noise,
    )
    return Arrival(measured, secret)


def _receive_whole(
    samples: Samples, start: int, cfo: float, header: Header, key: int, secret: int, nulls: int
) -> Arrival | None:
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
    points, snr = _equalise(grid, layout.elements, empty, channel.response, channel.noise, cfo)
    sinr, gains = channel.power / channel.noise, np.abs(channel.response) ** 2 + 1e-30
    measured = Reception(
        start=start,
        length=span_samples(header.symbols),
        cfo=cfo,
        signal_power=channel.power * unit,
        sinr=sinr,
        interference=estimate(grid, empty, cfo) * unit if nulls else None,
        payload=None,
        effective_sinr=math.expm1(np.log1p(sinr * gains / gains.mean()).mean()),
    )
    return Arrival(measured, secret, Body(header, points, snr))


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
