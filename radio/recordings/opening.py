"""The two ways to read a recording: at random, or once from its start."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from radio.interface import Samples
from radio.recordings import pipes, plausibility
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError, blaming
from radio.recordings.formats import cut_off, describe, has_header
from radio.recordings.names import CONTAINER_ENDINGS, format_encoding, name_encoding, name_tuning
from radio.recordings.recording import Recording, sane_samples
from radio.recordings.scale import with_evident_scale
from radio.recordings.source import ByteSource
from specshare_core.paths import as_path

_LEAST, _MOST = 1e-3, 1e12
"""Of a full scale, a sample rate or a frequency."""
_LIVE_HEAD_BYTES = 1 << 14
"""What is awaited from a pipe, to check its type by."""


@dataclass(frozen=True)
class SampleStream:
    """Samples to be read once, in order."""

    chunks: Iterator[Samples]
    sample_rate_hz: float | None
    frequency_hz: float | None
    warnings: list[str]
    """Complete only after the last chunk."""
    files: tuple[Path, ...]
    """All that it is read from."""


def open_recording(
    path: str | Path,
    sample_format: str | None = None,
    *,
    full_scale: float | None = None,
    sample_rate_hz: float | None = None,
    frequency_hz: float | None = None,
) -> Recording:
    """Describe and check a recording, without loading it. "-" is standard input.

    `sample_format` is a SigMF type or a file's ending, for where the name does not tell the type
    or tells it wrongly. `full_scale` is the stored value that reads as 1. Each of the options
    overrides what the file says. A pipe is first copied to a temporary file.
    """
    path = _path(path)
    with blaming(path):
        options = _Options.checked(sample_format, full_scale, sample_rate_hz, frequency_hz)
        if pipes.is_pipe(path):
            return options.open_pipe(path, pipes.blocks(path))
        return options.open_file(path)


def stream_recording(
    path: str | Path,
    sample_format: str | None = None,
    *,
    full_scale: float | None = None,
    sample_rate_hz: float | None = None,
    frequency_hz: float | None = None,
) -> SampleStream:
    """As `open_recording`, but a pipe's bare samples are passed on as they come, without end."""
    path = _path(path)
    with blaming(path):
        options = _Options.checked(sample_format, full_scale, sample_rate_hz, frequency_hz)
        if not pipes.is_pipe(path):
            return _whole(options.open_file(path))
        blocks, head = pipes.blocks(path), b""
        while len(head) < _LIVE_HEAD_BYTES and (block := next(blocks, b"")):
            head += block
        blocks = itertools.chain([head], blocks)
        if has_header(head) or len(head) < _LIVE_HEAD_BYTES:
            return _whole(options.open_pipe(path, blocks))
        return _live(options.open_head(path, head), blocks)


@dataclass(frozen=True)
class _Options:
    encoding: Encoding | None
    full_scale: float | None
    sample_rate_hz: float | None
    frequency_hz: float | None

    @staticmethod
    def checked(sample_format: str | None, *numbers: float | None) -> "_Options":
        for flag, number in zip(("full-scale", "sample-rate", "frequency"), numbers, strict=True):
            if number is not None and not _LEAST <= number <= _MOST:
                raise RecordingError(
                    f"--{flag} is {number:g}. Give a number from {_LEAST:g} to {_MOST:g}."
                )
        # A container is known by its header, so naming one adds nothing.
        ending = "." + (sample_format or "").strip().lower().removeprefix(".")
        typed = sample_format and ending not in CONTAINER_ENDINGS
        return _Options(format_encoding(sample_format or "") if typed else None, *numbers)

    def open_file(self, path: Path) -> Recording:
        source = ByteSource.file(path)
        if not path.is_file():
            raise RecordingError("it is a folder or a device. Name a file.")
        return self._tuned(describe(path, source, self.encoding, self.full_scale, piped=False))

    def open_pipe(self, path: Path, blocks: Iterator[bytes]) -> Recording:
        source, warnings = pipes.spooled(blocks)
        recording = describe(path, source, self.encoding, self.full_scale, piped=True)
        return self._tuned(recording).warned(*warnings)

    def open_head(self, path: Path, head: bytes) -> Recording:
        """The start of a live stream. It is too little to overrule the user by."""
        encoding = self.encoding or name_encoding(path) or Encoding.named("cf32")
        encoding = replace(encoding, full_scale=self.full_scale or encoding.full_scale)
        start = Recording.bare(path, encoding, ByteSource.memory(head))
        excerpts = plausibility.excerpts_of(start)
        if fault := plausibility.objection(excerpts, encoding, 0):
            if self.encoding is None:
                raise RecordingError(fault)
            start = start.warned(f"To judge by the stream's start, {fault}")
        start = replace(start, **name_tuning(path.name)._asdict())
        return self._tuned(with_evident_scale(start, excerpts))

    def _tuned(self, recording: Recording) -> Recording:
        rate_hz = self.sample_rate_hz or recording.sample_rate_hz
        if rate_hz and not _LEAST <= rate_hz <= _MOST:
            recording = recording.warned(
                f"Its sample rate of {rate_hz:g} Hz cannot be true. Give --sample-rate."
            )
            rate_hz = None
        frequency_hz = self.frequency_hz or recording.frequency_hz
        return replace(recording, sample_rate_hz=rate_hz, frequency_hz=frequency_hz)


def _path(path: str | Path) -> Path:
    return pipes.STANDARD_INPUT if str(path) == "-" else as_path(path)


def _whole(recording: Recording) -> SampleStream:
    return SampleStream(
        recording.chunks(),
        recording.sample_rate_hz,
        recording.frequency_hz,
        list(recording.warnings),
        (recording.path, *recording.companions),
    )


def _live(start: Recording, blocks: Iterator[bytes]) -> SampleStream:
    def chunks() -> Iterator[Samples]:
        width, pending, count = start.encoding.sample_bytes, b"", 0
        with blaming(start.path):
            for block in blocks:
                data = pending + block
                whole = len(data) // width
                data, pending = data[: whole * width], data[whole * width :]
                if whole:
                    yield sane_samples(data, start.encoding, count)
                count += whole
        stream.warnings.extend(cut_off(len(pending), start.encoding))

    stream = replace(_whole(start), chunks=chunks())
    return stream
