"""A radio that hears only what a recording holds, and sends nothing."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from radio.interface import Capture, Timing, TxBurst, TxRange
from radio.recordings import Recording, RecordingError
from radio.recordings.recording import Reader
from specshare.config import MAX_SLOTS
from specshare.runtime.recorder import FORMAT


class StationArguments(BaseModel):
    """What the recorded station was built with."""

    model_config = ConfigDict(allow_inf_nan=False)

    slots: int = Field(ge=1, le=MAX_SLOTS)
    seed: int = Field(ge=0)
    entropy: int = Field(ge=0)
    emulate: bool
    may_found: bool
    patience_s: float = Field(ge=0)


class _Info(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    radio: str = Field(alias="specshare:radio")
    serial: str = Field(alias="specshare:serial")
    timing: Timing = Field(alias="specshare:timing")
    tx_range: TxRange = Field(alias="specshare:tx_range")
    station: StationArguments = Field(alias="specshare:station")
    slips: list[tuple[int, int]] = Field(alias="specshare:slips")

    @field_validator("tx_range")
    @classmethod
    def _has_settings(cls, limits: TxRange) -> TxRange:
        if limits.step_db <= 0 or limits.min_db > limits.max_db:
            raise ValueError("it holds no gain settings")
        return limits


class _Stretch(BaseModel):
    in_file: int = Field(alias="core:sample_start", ge=0)
    in_stream: int | None = Field(None, alias="core:global_index", ge=0)
    """None for the tail of a recording that was never closed."""


class Tape(BaseModel):
    """The metadata that `run --record` adds to SigMF's."""

    info: _Info = Field(alias="global")
    stretches: list[_Stretch] = Field(alias="captures", min_length=1)

    @staticmethod
    def of(recording: Recording) -> "Tape":
        version = recording.metadata.get("global", {}).get("specshare:format")
        if version is None:
            raise RecordingError(
                f"{recording.path} was not made by `specshare run --record`. Name a .sigmf-meta in "
                "a run's iq folder, or use `specshare modem receive` for bare bursts."
            )
        if version != FORMAT:
            raise RecordingError(
                f"{recording.path} has specshare:format {version!r}, and this version reads "
                f"{FORMAT}. Use the version that recorded it."
            )
        try:
            return Tape.model_validate(recording.metadata)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            raise RecordingError(
                f"{recording.path}: {key}: {first['msg']}. Record again."
            ) from None


class _Span(NamedTuple):
    """Recorded samples [start, stop) of the stream, and where they begin in the file."""

    start: int
    stop: int
    in_file: int


class Player:
    """A `Radio` on the recorded radio's own sample count. What was not recorded is silence."""

    def __init__(self, tape: Tape, reader: Reader, samples: int, sample_rate_hz: float) -> None:
        self.serial = tape.info.serial
        self.sample_rate_hz = sample_rate_hz
        self.timing = tape.info.timing
        self.tx_range = tape.info.tx_range
        self._reader = reader
        self._slips = set(tape.info.slips)
        file_ends = [min(each.in_file, samples) for each in tape.stretches[1:]] + [samples]
        self._spans = sorted(
            _Span(each.in_stream, each.in_stream + end - each.in_file, each.in_file)
            for each, end in zip(tape.stretches, file_ends, strict=True)
            if end > each.in_file and each.in_stream is not None
        )
        self.end = self._spans[-1].stop if self._spans else 0
        """The count at which the recording stops."""
        self.missing = 0
        """How many samples were asked for that it does not hold."""

    def receive(self, start: int, count: int) -> Capture:
        samples, stop = np.zeros(count, np.complex64), start + count
        after = bisect.bisect_right(self._spans, start, key=lambda span: span.stop)
        before = bisect.bisect_left(self._spans, stop, key=lambda span: span.start)
        self.missing += count
        for span in self._spans[after:before]:
            first, last = max(start, span.start), min(stop, span.stop)
            if first < last:
                place = span.in_file + first - span.start
                samples[first - start : last - start] = self._reader.read(place, last - first)
                self.missing -= last - first
        slipped = (start, count) in self._slips
        self._slips.discard((start, count))
        return Capture(samples, continuous=not slipped)

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        """The others' answers to these bursts are in the recording already."""

    def close(self) -> None:
        """Whoever opened the reader closes it."""
