"""A radio that hears only what a recording holds, and sends nothing."""

import bisect
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, field_validator

from radio.interface import Capture, Timing, TxBurst, TxRange
from radio.recordings.recording import Reader


class RecordedRadio(BaseModel):
    """What the recorder adds to SigMF's global keys."""

    model_config = ConfigDict(allow_inf_nan=False)

    radio: str = Field(alias="specshare:radio")
    serial: str = Field(alias="specshare:serial")
    timing: Timing = Field(alias="specshare:timing")
    tx_range: TxRange = Field(alias="specshare:tx_range")
    discontinuities: list[tuple[int, int]] = Field(alias="specshare:slips")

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


class RecordedStream(BaseModel):
    """Which radio a recording is of, and where its samples lay in that radio's stream."""

    info: RecordedRadio = Field(alias="global")
    stretches: list[_Stretch] = Field(alias="captures", min_length=1)


class _Span(NamedTuple):
    """Recorded samples [start, stop) of the stream, and where they begin in the file."""

    start: int
    stop: int
    in_file: int


class Player:
    """A `Radio` on the recorded radio's own sample count. What was not recorded is silence."""

    def __init__(
        self, stream: RecordedStream, reader: Reader, samples: int, sample_rate_hz: float
    ) -> None:
        self.serial = stream.info.serial
        self.sample_rate_hz = sample_rate_hz
        self.timing = stream.info.timing
        self.tx_range = stream.info.tx_range
        self._reader = reader
        self._discontinuities = set(stream.info.discontinuities)
        file_ends = [min(each.in_file, samples) for each in stream.stretches[1:]] + [samples]
        self._spans = sorted(
            _Span(each.in_stream, each.in_stream + end - each.in_file, each.in_file)
            for each, end in zip(stream.stretches, file_ends, strict=True)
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
        continuous = (start, count) not in self._discontinuities
        self._discontinuities.discard((start, count))
        return Capture(samples, continuous=continuous)

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        """The others' answers to these bursts are in the recording already."""

    def close(self) -> None:
        """Whoever opened the reader closes it."""
