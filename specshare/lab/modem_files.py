"""The modem on files: bytes to a recording of bursts, and a recording back to bytes."""

import math
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from phy.arrays import Samples
from phy.layout import ELEMENTS, MAX_PAYLOAD_BYTES, MAX_SYMBOLS, PEAK, fit_channel_uses
from phy.rates import MAX_RATE, MIN_RATE
from radio.recordings import SampleStream
from radio.recordings.names import reads_as_cf32
from specshare.errors import InputError
from specshare.text import format_si
from specshare_core.atomic import replacing

GAP_SAMPLES = 300
"""Silence before, between and after the bursts."""
SENT_RATE_HZ = 1e6
"""The sample rate at which bursts are taken to have been sent."""

_DASH = Path("-")
_RATE_RATIOS = (0.7, 200.0)
"""A recording's rate over the sender's. Below these it cannot hold the carriers."""


@dataclass(frozen=True)
class SentFile:
    packets: int
    samples: int
    bytes: int
    replaced: bool
    """Whether the output took the place of an earlier file."""


@dataclass(frozen=True)
class Received:
    packets: int
    bytes: int
    lost: int
    """Bursts that were found and could not be decoded."""
    replaced: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def packet_burst(packet: bytes, rate: float) -> Samples:
    """One packet within full scale, at `rate` or as little below it as fills whole symbols."""
    from phy.modem import modulate  # late, so that a bad argument is refused at once

    uses = fit_channel_uses(math.ceil(8 * len(packet) / rate))
    return modulate(packet, uses, lean=True) / np.float32(PEAK)


def send_file(source: Path, out: Path, rate: float, packet_bytes: int) -> SentFile:
    """Write `source` to `out` as cf32, a burst for each packet. Either may be "-"."""
    _check_packets(rate, packet_bytes)
    if out == _DASH and sys.stdout.isatty():
        raise InputError("--out -: samples are no use on a terminal; pipe them, or name a file")
    if not reads_as_cf32(out):
        raise InputError(f"{out}: the samples are bare 32-bit floats; give --out a .cf32 name")
    gap = np.zeros(GAP_SAMPLES, "<c8").tobytes()
    packets, samples, size = 0, GAP_SAMPLES, 0
    with _reading(source) as data:
        replaced = _check_output(out, source)
        with _replacing(out) as file:
            file.write(gap)
            while packet := data.read(packet_bytes):
                burst = packet_burst(packet, rate)
                file.write(burst.astype("<c8").tobytes() + gap)
                file.flush()
                packets, size = packets + 1, size + len(packet)
                samples += len(burst) + GAP_SAMPLES
            if not packets:
                raise InputError(f"{source} is empty; name a file with something to send")
    return SentFile(packets, samples, size, replaced)


def receive_file(recording: SampleStream, out: Path, sent_rate_hz: float | None = None) -> Received:
    """Write the recording's good packets to `out`, in order. It may be "-".

    If there is none, a file that is already at `out` stays as it is.
    """
    replaced = _check_output(out, *recording.files)
    sent_rate_hz = SENT_RATE_HZ if sent_rate_hz is None else sent_rate_hz
    if not 0 < sent_rate_hz < math.inf:
        raise InputError(f"--sent-rate: use a rate above 0, not {sent_rate_hz:g}")
    ratio = (recording.sample_rate_hz or sent_rate_hz) / sent_rate_hz
    from phy.stream import receive_stream
    from specshare.lab.readings import find_reading

    packets = size = lost = 0
    with _replacing(out, even_if_empty=not replaced) as file:
        usable = _RATE_RATIOS[0] <= ratio <= _RATE_RATIOS[1]
        reading, chunks = find_reading(recording.chunks, ratio if usable else 1.0)
        for burst in receive_stream(chunks):
            if burst.payload is None:
                lost += 1
            else:
                packets, size = packets + 1, size + file.write(burst.payload)
                file.flush()
    notes, warnings = [], list(recording.warnings)
    rates_hz = recording.sample_rate_hz, sent_rate_hz
    recorded, sent = (format_si(hz, "S/s", digits=7) for hz in rates_hz)
    if reading.swapped:
        notes.append("The recording has I and Q swapped, and was read that way.")
    if reading.ratio != 1 and packets + lost:
        notes.append(f"The recording was resampled from {recorded} to {sent}.")
    if lost:
        warnings.append(f"Bursts too noisy or cut short: {lost}. Their bytes are missing.")
    elif not packets and ratio != 1:
        tried = f"{sent} or {recorded}" if usable else f"{recorded}, and {sent} is too far from it"
        warnings.append(f"No burst was found at {tried}. Give the sender's rate as --sent-rate.")
    elif not packets:
        warnings.append(
            "No burst was found. Check the tuning and the format. If the recording is not at the "
            f"sender's {sent}, give its rate as --sample-rate."
        )
    if replaced and not size:
        warnings.append(f"There was nothing to write, so {out} was left as it was.")
    return Received(packets, size, lost, replaced and size > 0, tuple(notes), tuple(warnings))


def is_standard_output(out: Path) -> bool:
    """Whether `out` is "-", or another name for the pipe or the file that stdout goes to."""
    return out == _DASH or _is_open_as(out, 1)


def _is_open_as(path: Path, descriptor: int) -> bool:
    try:
        status = path.stat()
        return not stat.S_ISCHR(status.st_mode) and os.path.samestat(status, os.fstat(descriptor))
    except OSError:
        return False


def _reading(source: Path) -> AbstractContextManager[BinaryIO]:
    if source != _DASH:
        return source.open("rb")
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("nothing is piped into standard input; pipe data in, or name a file")
    return nullcontext(sys.stdin.buffer)


def _check_packets(rate: float, packet_bytes: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"--rate: use {MIN_RATE} to {MAX_RATE:g} bits per channel use, not {rate}")
    most = min(MAX_PAYLOAD_BYTES, math.floor(rate * (MAX_SYMBOLS * ELEMENTS - 1) / 8))
    if not 1 <= packet_bytes <= most:
        raise InputError(
            f"--packet-bytes: at rate {rate:g} a burst holds 1 to {most} bytes, not {packet_bytes}"
        )


def _check_output(out: Path, *inputs: Path) -> bool:
    """Refuse a place that cannot or must not be written. True if a file there holds something."""
    if out == _DASH:
        return False
    if out.is_dir():
        raise InputError(f"{out} is a folder; give --out a file's name")
    if not out.resolve().parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.resolve().parent}; create it first")
    if out.is_file() and any(
        out.samefile(path) if path.exists() else _is_open_as(out, 0) for path in inputs
    ):
        raise InputError(f"{out} is the input itself; give --out another name")
    return out.is_file() and not is_standard_output(out) and out.stat().st_size > 0


@contextmanager
def _replacing(out: Path, *, even_if_empty: bool = True) -> Iterator[BinaryIO]:
    try:
        if is_standard_output(out):
            yield sys.stdout.buffer
        else:
            with replacing(out, even_if_empty=even_if_empty) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; give --out another place") from None
