"""From a preamble's position to a burst's payload and measurements."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from phy import coding
from phy.arrays import Indices, Reals, Samples
from phy.channel import Channel, fit_channel
from phy.estimator import estimate, null_elements
from phy.header import Header, header_symbol, read_header
from phy.jit import kernel
from phy.layout import (
    CARRIERS,
    ELEMENTS,
    GUARD,
    HEAD_SYMBOLS,
    HEADER_ENERGY,
    MIN_CHANNEL_USES,
    PREAMBLE_ENERGY,
    SYMBOL_SAMPLES,
    span_samples,
)
from phy.ofdm import analyse, dc_leakage
from phy.pilots import HEAD_VALUES, known_values, places
from phy.preamble import Candidate, preamble_symbol
from phy.tracking import Track, track

_SURE_PREAMBLE = 34.0
"""A score that neither noise nor another key's burst reaches, once in 10^10 lags."""
_LEAST_HEADER_FIT = 25.0
_SURE_HEAD = 56.0
"""The same for the preamble's score and the header's fit together."""
_MAX_SINR = 1e7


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
    """`signal_power` over the interference, noise and distortion in one channel use."""
    interference: float | None
    """The mean |Y|² of the nulls, or None if there are none. If the header was lost, or the
    samples end early, it is what the preamble leaves unexplained."""
    payload: bytes | None
    """None unless the CRC held."""


@dataclass(frozen=True)
class _Sounding:
    """The channel, and the noise around it, as the known values show them."""

    channel: Channel
    noise: float
    signal_power: float


def receive(
    samples: Samples, found: Candidate, key: int, secret: int, nulls: int
) -> Reception | None:
    """The burst at a candidate position, or None if there is none after all."""
    head, scale = _unit_grid(analyse(samples, found.start, HEAD_SYMBOLS, found.cfo))
    if not scale:
        return None
    first = _sound_preamble(head[0], key)
    header, fit, spin = _read_header(head[1], first.channel, key)
    readable = fit > _LEAST_HEADER_FIT
    if found.score < _SURE_PREAMBLE and not (readable and found.score + fit > _SURE_HEAD):
        return None
    start = found.start + round(min(max(first.channel.mean_delay, -GUARD / 2), GUARD / 2))
    readable &= header.symbols * ELEMENTS - nulls >= MIN_CHANNEL_USES
    length = span_samples(header.symbols if readable else 0)
    if readable and start + length <= len(samples) + GUARD:
        cfo = found.cfo + spin / (2 * math.pi * SYMBOL_SAMPLES)
        if whole := _receive_whole(samples, start, cfo, header, key, secret, nulls):
            return whole
    power, noise = first.signal_power * scale, first.noise * scale
    return Reception(start, length, found.cfo, power, power / noise, noise if nulls else None, None)


def _unit_grid(grid: Samples) -> tuple[Samples, float]:
    """The grid scaled, in place, so that its head has unit power; and the power that it had.

    That power is zero if the head is silent or any of the samples were not finite.
    """
    head = grid[:HEAD_SYMBOLS].astype(np.complex128)
    power = float(np.vdot(head, head).real) / HEAD_VALUES
    if not 1e-70 < power < math.inf:
        return grid, 0.0
    parts = grid.view(np.float32)
    parts *= np.float32(power**-0.5)
    return grid, power


def _sound_preamble(symbol: Samples, key: int) -> _Sounding:
    sent = preamble_symbol(key)
    channel = fit_channel(symbol * sent.conj() / np.float32(PREAMBLE_ENERGY))
    return _sounding(channel, symbol - channel.response * sent, PREAMBLE_ENERGY * len(sent))


def _sounding(channel: Channel, errors: Samples, known_energy: float) -> _Sounding:
    """Each fitted term has moved one value's noise from the errors into the channel: undo that."""
    noise = float(np.vdot(errors, errors).real) / (len(errors) - channel.terms)
    noise = max(noise, channel.power / _MAX_SINR, 1e-12)
    return _Sounding(channel, noise, max(channel.power - noise * channel.terms / known_energy, 0))


def _read_header(symbol: Samples, channel: Channel, key: int) -> tuple[Header, float, float]:
    """The header, its fit, and how far the carrier has turned since the preamble."""
    matched = symbol * channel.response.conj()
    header, fit = read_header(matched, key)
    if fit < 2 * _LEAST_HEADER_FIT:  # a weak preamble leaves the carrier's phase in doubt
        others = [read_header(matched * np.complex64(cmath.exp(1j * a)), key) for a in (-0.7, 0.7)]
        header, fit = max((header, fit), *others, key=lambda reading: reading[1])
    return header, fit, cmath.phase(np.vdot(header_symbol(header, key), matched))


def _receive_whole(
    samples: Samples, start: int, cfo: float, header: Header, key: int, secret: int, nulls: int
) -> Reception | None:
    rows, drift = HEAD_SYMBOLS + header.symbols, 0.0
    for _ in range(2):
        grid, scale = _unit_grid(analyse(samples, start, rows, cfo, drift))
        if not scale:
            return None
        motion = _track(grid, header, key)
        cfo, drift = cfo + motion.spin / (2 * math.pi * SYMBOL_SAMPLES), motion.drift
        if abs(drift * rows) < 1:  # or the windows have slid far enough to be worth cutting again
            break
    motion.undo(grid)
    seen = _sound_burst(grid, header, key)
    empty = null_elements(header.symbols, nulls, secret) if nulls else np.zeros(0, np.intp)
    payload = None
    if coding.fits(header.payload_bytes, header.symbols * ELEMENTS - nulls):
        # Taking out the receiver's DC also took one dimension of the signal.
        gains = np.abs(seen.channel.response) ** 2 + np.float32(1e-12)
        snr = (gains / (seen.noise + gains * dc_leakage(cfo) / rows)).astype(np.float32)
        weights = seen.channel.response.conj() / gains
        points, snr = _equalise(grid, places(header.symbols).elements, empty, weights, snr)
        payload = coding.decode(points, snr, header.payload_bytes, secret)
    return Reception(
        start=start,
        length=span_samples(header.symbols),
        cfo=cfo,
        signal_power=seen.signal_power * scale,
        sinr=seen.signal_power / seen.noise,
        interference=estimate(grid, empty, cfo) * scale if nulls else None,
        payload=payload,
    )


def _track(grid: Samples, header: Header, key: int) -> Track:
    known, sent = places(header.symbols), known_values(header, key)
    received = grid.take(known.flat)
    head = (received[:HEAD_VALUES] * sent[:HEAD_VALUES].conj()).reshape(HEAD_SYMBOLS, -1)
    head_energy = PREAMBLE_ENERGY + HEADER_ENERGY
    channel = fit_channel((head[0] + head[1]) / np.float32(head_energy))
    expected = channel.response.take(known.columns) * sent
    errors = received[:HEAD_VALUES] - expected[:HEAD_VALUES]
    noise = np.float32(_sounding(channel, errors, head_energy * len(CARRIERS)).noise)
    return track(received * expected.conj() / noise, np.abs(expected) ** 2 / noise, header.symbols)


def _sound_burst(grid: Samples, header: Header, key: int) -> _Sounding:
    known, sent = places(header.symbols), known_values(header, key)
    received = grid.take(known.flat)
    totals = _sum_by_carrier(received * sent.conj(), known.columns)
    channel = fit_channel(totals / known.carrier_energies)
    errors = received - channel.response.take(known.columns) * sent
    return _sounding(channel, errors, float(known.carrier_energies.sum()))


@kernel
def _sum_by_carrier(values: Samples, columns: Indices) -> Samples:
    totals = np.zeros(len(CARRIERS), np.complex64)
    for i in range(len(values)):
        totals[columns[i]] += values[i]
    return totals


@kernel
def _equalise(
    grid: Samples, elements: Indices, empty: Indices, weights: Samples, carrier_snr: Reals
) -> tuple[Samples, Reals]:
    """The point and the SNR of each element that is not empty."""
    count, values = len(elements) - len(empty), grid.reshape(-1)
    points, snr = np.empty(count, np.complex64), np.empty(count, np.float32)
    skipped = 0
    for i in range(len(elements)):
        if skipped < len(empty) and i == empty[skipped]:
            skipped += 1
        else:
            place = np.uintp(elements[i])
            column, out = place % np.uintp(len(CARRIERS)), np.uintp(i - skipped)
            points[out], snr[out] = values[place] * weights[column], carrier_snr[column]
    return points, snr
