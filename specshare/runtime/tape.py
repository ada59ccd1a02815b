"""What `run --record` keeps beside a radio's samples, so that its station can be built again."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from radio.interface import Radio
from radio.recordings import Recording, RecordingError
from radio.recordings.player import RecordedRadio, RecordedStream
from radio.recordings.recorder import RecordingRadio, start_recording
from specshare.config import MAX_SLOTS, Config
from specshare.version import __version__
from specshare_core.complaints import first_complaint

FORMAT = 3
"""Formats 1 and 2 have the same keys, and stations that spoke earlier protocols."""


def recorded(radio: Radio, folder: Path | None, config: Config, name: str) -> Radio:
    """`radio`, recording into `folder` if there is one. A radio that restarts gets a new file."""
    if folder is None:
        return radio
    info = {
        "core:hw": f"{config.radio(name).driver} {radio.serial}",
        "core:recorder": f"specshare {__version__}",
        "core:extensions": [{"name": "specshare", "version": f"{FORMAT}.0.0", "optional": True}],
        "specshare:format": FORMAT,
    }
    return start_recording(radio, folder, name, config.channel.frequency_hz, info)


class StationArguments(BaseModel):
    """What a station is started with, besides its config."""

    model_config = ConfigDict(allow_inf_nan=False)

    slots: int = Field(ge=1, le=MAX_SLOTS)
    """For its driver alone."""
    seed: int = Field(ge=0)
    entropy: int = Field(ge=0)
    """Must be fresh on real radios: the nonces that defeat replay come from it."""
    emulate: bool
    may_found: bool
    together: bool = False
    patience_s: float = Field(ge=0)
    tunable: bool = False
    """Whether its radio can be retuned."""


def note_station(radio: Radio, arguments: StationArguments) -> None:
    """Keep them with the recording, if there is one, for a replay to use again."""
    if isinstance(radio, RecordingRadio):
        radio.writer.info["specshare:station"] = arguments.model_dump()


class _RecordedStation(RecordedRadio):
    format: int = Field(alias="specshare:format")
    station: StationArguments = Field(alias="specshare:station")


class Tape(RecordedStream):
    """The metadata that `run --record` adds to SigMF's."""

    info: _RecordedStation = Field(alias="global")

    @staticmethod
    def of(recording: Recording) -> "Tape":
        version = recording.metadata.get("global", {}).get("specshare:format")
        if version is None:
            raise RecordingError(
                f"{recording.path} was not made by `specshare run --record`. Name a .sigmf-meta in "
                "a run's iq folder, or use `specshare modem receive` for bare bursts."
            )
        if version not in range(1, FORMAT + 1):
            raise RecordingError(
                f"{recording.path} has specshare:format {version!r}, and this version reads "
                f"1 to {FORMAT}. Use the version that recorded it."
            )
        try:
            return Tape.model_validate(recording.metadata)
        except ValidationError as error:
            problem = first_complaint(error)
            raise RecordingError(f"{recording.path}: {problem}. Record again.") from None
