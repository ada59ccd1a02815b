"""A radio that also saves all that it receives, as SigMF."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from radio.interface import Capture, Radio, Tunable, TxBurst
from radio.recordings.sigmf_writer import SigmfWriter


class RecordingRadio:
    """Passes every call on to `radio`. Closing it finishes the recording."""

    def __init__(self, radio: Radio, writer: SigmfWriter) -> None:
        self.serial = radio.serial
        self.sample_rate_hz = radio.sample_rate_hz
        self.timing = radio.timing
        self.tx_range = radio.tx_range
        self.writer = writer
        self._radio = radio
        self._discontinuities = writer.info.setdefault("specshare:slips", [])

    def receive(self, start: int, count: int) -> Capture:
        capture = self._radio.receive(start, count)
        if not capture.continuous:
            self._discontinuities.append([start, count])
        self.writer.write(start, capture.samples)
        return capture

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        self._radio.transmit(gain_db, bursts)

    def close(self) -> None:
        try:
            self._radio.close()
        finally:
            self.writer.close()


class _TunableRecordingRadio(RecordingRadio):
    def retune(self, offset_hz: float) -> None:
        assert isinstance(self._radio, Tunable)
        self._radio.retune(offset_hz)


def start_recording(
    radio: Radio, folder: Path, name: str, frequency_hz: float, info: Mapping[str, Any]
) -> RecordingRadio:
    """Record `radio` into a new file in `folder`, with `info` among SigMF's global keys."""
    folder.mkdir(parents=True, exist_ok=True)
    info = {
        "core:sample_rate": radio.sample_rate_hz,
        **info,
        "specshare:radio": name,
        "specshare:serial": radio.serial,
        "specshare:timing": asdict(radio.timing),
        "specshare:tx_range": asdict(radio.tx_range),
    }
    stem = re.sub(r"^\.|[^\w.-]", "_", name, flags=re.ASCII)
    numbers = itertools.count(2)
    path = folder / stem
    kind = _TunableRecordingRadio if isinstance(radio, Tunable) else RecordingRadio
    while True:
        try:
            return kind(radio, SigmfWriter(path, frequency_hz, info))
        except FileExistsError:
            path = folder / f"{stem}-{next(numbers)}"


def annotate(radio: Radio, start: int, count: int, label: str, slot: int | None = None) -> None:
    """Mark samples that `radio` has received, by its own count, if it is being recorded."""
    if isinstance(radio, RecordingRadio):
        fields = {"core:label": label} | ({} if slot is None else {"specshare:slot": slot})
        radio.writer.annotate(start, count, fields)
