"""The modem on files: bytes to a recording of bursts, and a recording back to bytes."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from phy.arrays import Samples
from phy.layout import ELEMENTS, MAX_PAYLOAD_BYTES, MAX_SYMBOLS, PEAK, fit_channel_uses
from phy.rates import MAX_RATE, MIN_RATE
from radio.recordings import open_recording
from radio.recordings.names import reads_as_cf32
from specshare.errors import InputError
from specshare_core.atomic import replacing

GAP_SAMPLES = 300
"""Silence before, between and after the bursts."""


@dataclass(frozen=True)
class Sent:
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
    warnings: tuple[str, ...]


def packet_burst(packet: bytes, rate: float) -> Samples:
    """One packet within full scale, at `rate` or as little below it as fills whole symbols."""
    from phy.modem import modulate  # late, so that a bad argument is refused at once

    uses = fit_channel_uses(math.ceil(8 * len(packet) / rate))
    return modulate(packet, uses) / np.float32(PEAK)


def send_file(source: Path, out: Path, rate: float, packet_bytes: int) -> Sent:
    """Write `source` to `out` as cf32, a burst for each packet."""
    _check_packets(rate, packet_bytes)
    if not reads_as_cf32(out):
        raise InputError(f"{out}: the samples are bare 32-bit floats; give --out a .cf32 name")
    gap = np.zeros(GAP_SAMPLES, "<c8").tobytes()
    packets, samples, size = 0, GAP_SAMPLES, 0
    with source.open("rb") as data:
        replaced = _check_output(out, source)
        with _replacing(out) as file:
            file.write(gap)
            while packet := data.read(packet_bytes):
                burst = packet_burst(packet, rate)
                file.write(burst.astype("<c8").tobytes() + gap)
                packets, size = packets + 1, size + len(packet)
                samples += len(burst) + GAP_SAMPLES
            if not packets:
                raise InputError(f"{source} is empty; name a file with something to send")
    return Sent(packets, samples, size, replaced)


def receive_file(source: Path, out: Path, sample_format: str | None = None) -> Received:
    """Write the good packets of the recording `source` to `out`, in order.

    If there is none, a file that is already at `out` stays as it is.
    """
    recording = open_recording(source, sample_format)
    replaced = _check_output(out, source, recording.path, source.with_suffix(".sigmf-data"))
    from phy.stream import receive_stream

    packets = size = lost = 0
    with _replacing(out, even_if_empty=not replaced) as file:
        for burst in receive_stream(recording.chunks()):
            if burst.payload is None:
                lost += 1
            else:
                packets, size = packets + 1, size + file.write(burst.payload)
    warnings = list(recording.warnings)
    if lost:
        warnings.append(f"Bursts too noisy or cut short: {lost}. Their bytes are missing.")
    elif not packets:
        warnings.append("No burst was found. Check the sample rate, the tuning and the format.")
    if replaced and not size:
        warnings.append(f"There was nothing to write, so {out} was left as it was.")
    return Received(packets, size, lost, replaced and size > 0, tuple(warnings))


def _check_packets(rate: float, packet_bytes: int) -> None:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(f"--rate: use {MIN_RATE} to {MAX_RATE:g} bits a channel use, not {rate}")
    most = min(MAX_PAYLOAD_BYTES, math.floor(rate * (MAX_SYMBOLS * ELEMENTS - 1) / 8))
    if not 1 <= packet_bytes <= most:
        raise InputError(
            f"--packet-bytes: at rate {rate:g} a burst holds 1 to {most} bytes, not {packet_bytes}"
        )


def _check_output(out: Path, *inputs: Path) -> bool:
    """Refuse a place that cannot or must not be written. True if a file there holds something."""
    if out.is_dir():
        raise InputError(f"{out} is a folder; give --out a file's name")
    if not out.resolve().parent.is_dir():
        raise InputError(f"{out}: there is no folder {out.resolve().parent}; create it first")
    if out.is_file() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is the input itself; give --out another name")
    return out.is_file() and out.stat().st_size > 0


@contextmanager
def _replacing(out: Path, *, even_if_empty: bool = True) -> Iterator[BinaryIO]:
    try:
        with replacing(out, even_if_empty=even_if_empty) as file:
            yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; give --out another place") from None
