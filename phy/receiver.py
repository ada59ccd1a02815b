"""From a preamble's position to a burst's payload and measurements."""

import math
from dataclasses import dataclass, replace

from phy import coding
from phy.arrays import Reals, Samples
from phy.channel import MAX_SINR, sound
from phy.demodulator import Expected, demodulate_body
from phy.estimator import null_elements
from phy.header import LEAN, LEAST_FIT, MIXED, PLAIN, Header, read_header
from phy.jit import energy
from phy.layout import (
    ELEMENTS,
    GUARD,
    HEAD_SYMBOLS,
    MIN_CHANNEL_USES,
    SYMBOL_SAMPLES,
    span_samples,
)
from phy.ofdm import CYCLES_PER_SPIN, analyse
from phy.pilots import known_values
from phy.preamble import Candidate, candidates, preamble_symbol
from phy.pulses import blank
from specshare_core.kernels import kernel

_SURE_PREAMBLE = 34.0
"""A score that noise, or another key's burst, reaches at most once in 10^10 lags."""
_SURE_HEAD = 56.0
"""The same for the preamble's score and the header's fit together."""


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
    whole: bool = False
    """It was decoded, and reaches as far as `length` says. The CRC alone does not show that, since
    a codeword may decode from its start."""

    @property
    def resume_at(self) -> int:
        """Where to look for the next burst."""
        return self.start + (self.length - GUARD if self.whole else SYMBOL_SAMPLES)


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
        """The measurements, with the new block's payload if that was decoded."""
        if payload is None or (body := self.body) is None:
            return self.measured
        measured = replace(self.measured, payload=payload)
        if measured.interference is None or body.header.format == MIXED:
            return measured
        # These bursts steer the power, so measure on all that they hold.
        sent = coding.encode(payload, len(body.points), self.secret)
        sinr = min(_sinr_against(sent, body.points, body.snr), MAX_SINR)
        effective = measured.effective_sinr * sinr / max(measured.sinr, 1e-30)
        return replace(measured, sinr=sinr, effective_sinr=effective)

    def decode(self, usual_length: int | None = None) -> Reception:
        """As a burst of one codeword. A length that is the usual one needs no check."""
        body = self.body
        if body is None or not coding.fits(body.header.contents, len(body.points)):
            return self.measured
        payload = coding.decode(body.points, body.snr, body.header.contents, self.secret)
        whole = payload is not None and (
            self.measured.length == usual_length
            or coding.ends_with(payload, body.points, body.snr, self.secret)
        )
        return replace(self.reception(payload), whole=whole)


def first_arrival(
    samples: Samples,
    key: int,
    secret: int,
    nulls: int,
    cfo: float,
    cfo_span: float,
    earliest_start: int | None,
    latest_start: int | None,
    formats: tuple[int, ...] = (PLAIN, LEAN),
) -> Arrival | None:
    """The first burst with this key and a carrier within `cfo_span` of `cfo`."""
    if not (cfo_span >= 0 and abs(cfo) + cfo_span < 0.49):
        raise ValueError(f"offsets of {cfo} ± {cfo_span} cycles a sample are outside the band")
    first = -GUARD // 2 if earliest_start is None else earliest_start
    last = len(samples) - SYMBOL_SAMPLES
    if latest_start is not None:
        last = min(last, latest_start)
    found = candidates(samples, key, cfo, cfo_span, first, last)
    arrivals = (arrival_at(samples, each, key, secret, nulls, formats) for each in found)
    return next(filter(None, arrivals), None)


def arrival_at(
    samples: Samples,
    found: Candidate,
    key: int,
    secret: int,
    nulls: int,
    formats: tuple[int, ...] = (PLAIN, LEAN),
) -> Arrival | None:
    """The burst at a candidate position, or None if there is none after all."""
    alone = found.head[: span_samples(0)].copy()
    blank(alone)  # a pulse that does not stand out from the body can still drown a quiet head
    head, _ = analyse(alone, 0, HEAD_SYMBOLS, found.cfo)
    channel = sound(head[0], preamble_symbol(key))
    header, fit, spin = read_header(head[1] * channel.response.conj(), key, formats)
    readable = fit > LEAST_FIT
    if found.score < _SURE_PREAMBLE and not (readable and found.score + fit > _SURE_HEAD):
        return None
    start = found.start + round(min(max(channel.mean_delay, -GUARD / 2), GUARD / 2))
    readable &= header.symbols * ELEMENTS - nulls >= MIN_CHANNEL_USES
    length = span_samples(header.symbols if readable else 0)
    if readable and start + length <= len(samples) + GUARD:
        empty = null_elements(header.symbols, nulls, secret)
        cfo = found.cfo + spin * CYCLES_PER_SPIN
        expected = Expected(start, cfo, header.symbols, known_values(header, key), empty)
        if whole := demodulate_body(samples, expected):
            body = whole.equalised
            measured = Reception(
                start=start,
                length=length,
                cfo=whole.cfo,
                signal_power=body.power * whole.unit,
                sinr=body.sinr,
                interference=whole.interference,
                payload=None,
                effective_sinr=body.effective_sinr,
            )
            return Arrival(measured, secret, Body(header, body.points, body.snr))
    head, unit = analyse(samples, found.start, HEAD_SYMBOLS, found.cfo)
    if not 0 < unit < math.inf:
        return None
    raw, sinr = sound(head[0], preamble_symbol(key)), channel.power / channel.noise
    measured = Reception(
        start=start,
        length=length,
        cfo=found.cfo,
        signal_power=raw.power * unit,
        sinr=sinr,
        interference=raw.noise * unit if nulls else None,
        payload=None,
        effective_sinr=sinr,
    )
    return Arrival(measured, secret)


@kernel
def _sinr_against(sent: Samples, points: Samples, snr: Reals) -> float:
    """The mean of `snr`, corrected by the gain and the errors that `points` really have."""
    match, power, total, error = 0j, 1e-300, 0.0, 1e-300
    for i in range(len(sent)):
        match += snr[i] * sent[i].conjugate() * points[i]
        power, total = power + snr[i] * energy(sent[i]), total + snr[i]
    gain = match / power
    for i in range(len(sent)):
        error += snr[i] * energy(points[i] - gain * sent[i])
    return total * energy(gain) / error
