"""What `run --record` keeps beside a radio's samples, so that its station can be built again."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from radio.interface import Radio
from radio.recordings import Recording, RecordingError
from radio.recordings.player import RecordedRadio, RecordedStream
from radio.recordings.recorder import RecordingRadio, start_recording
from specshare import __version__
from specshare.config import MAX_SLOTS, Config

FORMAT = 1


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


def note_station(radio: Radio, **arguments: float) -> None:
    """Keep the arguments that `radio`'s station was built with, for a replay to use again."""
    if isinstance(radio, RecordingRadio):
        radio.writer.info["specshare:station"] = arguments


class StationArguments(BaseModel):
    """What the recorded station was built with."""

    model_config = ConfigDict(allow_inf_nan=False)

    slots: int = Field(ge=1, le=MAX_SLOTS)
    seed: int = Field(ge=0)
    entropy: int = Field(ge=0)
    emulate: bool
    may_found: bool
    patience_s: float = Field(ge=0)


class _RecordedStation(RecordedRadio):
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
