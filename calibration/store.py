"""The calibration file: versioned JSON, to which each measurement is added atomically."""

import json
from collections.abc import Hashable, Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, ValidationError, model_validator

from calibration.errors import CalibrationError
from phy.quantizer import Quantizer
from specshare_core.atomic import replacing
from specshare_core.complaints import first_complaint
from specshare_core.paths import as_path

FORMAT = 1
MAX_FILE_BYTES = 64 << 20

Positive = Annotated[float, Field(gt=0, le=1e60)]
Decibels = Annotated[float, Field(ge=-600, le=600)]


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Unit(_Model):
    """One radio as it was set up. A measurement holds for this and for nothing else."""

    name: str
    driver: str
    uri: str | None = None
    emulated: bool = False
    serial: str
    frequency_hz: float | None = None
    sample_rate_hz: Positive | None = None
    rx_gain_db: Decibels | None = None

    @property
    def key(self) -> Hashable:
        return self.serial, self.emulated, self.frequency_hz, self.sample_rate_hz, self.rx_gain_db


class _Entry(_Model):
    radio: Unit
    measured: AwareDatetime = Field(
        default_factory=lambda: datetime.now(UTC).replace(microsecond=0)
    )

    @property
    def key(self) -> Hashable:
        return self.radio.key


class NoiseEntry(_Entry):
    """A receiver's noise. Powers are linear, on a full scale of 1."""

    estimator: Literal["modem", "blocks"]
    """The stations' own, over `samples` empty elements; or the mean over consecutive samples."""
    samples: int = Field(ge=1)
    blocks: int = Field(ge=1)
    noise: Positive
    variance: Positive
    threshold: Positive
    high: Positive
    low: float = Field(ge=0)
    false_alarm: float = Field(gt=0, lt=1)
    asked_false_alarm: float = Field(gt=0, lt=1)
    reference_dbm: Decibels | None = None
    """The input power that reads 0 dBFS."""
    warnings: tuple[str, ...] = ()

    @property
    def quantizer(self) -> Quantizer:
        return Quantizer(self.noise, self.threshold, self.high, self.low, self.false_alarm)

    @model_validator(mode="after")
    def _preserves_the_mean(self) -> Self:
        mean = self.false_alarm * self.high + (1 - self.false_alarm) * self.low
        if not self.low <= self.threshold <= self.high or abs(mean / self.noise - 1) > 0.005:
            raise ValueError("low, threshold and high do not fit noise and false_alarm")
        return self


class GainEntry(_Entry):
    """A transmitter's gain settings."""

    linear_from_db: Decibels
    linear_to_db: Decibels
    full_scale_dbm: Decibels | None = None
    """Its output for samples of magnitude 1 at a gain of 0 dB, where that could be measured."""


class PathEntry(_Entry):
    """From `radio`'s samples to `receiver`'s."""

    receiver: Unit
    level_dbfs: Decibels
    """What samples of magnitude 1 at a TX gain of 0 dB would give, were nothing to clip."""
    heard: bool
    """If not, `level_dbfs` is only a bound from above."""
    offset_hz: float | None = None
    nominal_full_scale_dbm: Decibels
    """What the sender's driver takes its output to be."""

    @property
    def key(self) -> Hashable:
        return self.radio.key, self.receiver.key


class Calibration(_Model):
    format: Literal[1] = 1
    noise: tuple[NoiseEntry, ...] = ()
    gain: tuple[GainEntry, ...] = ()
    paths: tuple[PathEntry, ...] = ()

    def updated(self, newer: "Calibration") -> "Calibration":
        """With `newer`'s entries added, each in place of any with the same key."""
        return Calibration(
            noise=_latest((*self.noise, *newer.noise)),
            gain=_latest((*self.gain, *newer.gain)),
            paths=_latest((*self.paths, *newer.paths)),
        )


_E = TypeVar("_E", bound=_Entry)


def _latest(entries: Iterable[_E]) -> tuple[_E, ...]:
    return tuple({entry.key: entry for entry in entries}.values())


def load(path: str | Path) -> Calibration:
    path = as_path(path)
    remedy = "Make one with `specshare calibrate all CONFIG --out NEW_FILE`."
    try:
        with path.open("rb") as file:
            text = file.read(MAX_FILE_BYTES)
        document = json.loads(text)  # from bytes, it honours a byte-order mark and UTF-16
    except OSError as error:
        raise CalibrationError(f"{path}: {error.strerror}. {remedy}") from None
    except json.JSONDecodeError as error:
        raise CalibrationError(f"{path} is not a calibration file: {error}. {remedy}") from None
    except (ValueError, RecursionError):  # not even text
        document = None
    if not isinstance(document, dict) or not {"format", "noise"} <= document.keys():
        raise CalibrationError(f"{path} is not a calibration file. {remedy}")
    if isinstance(document["format"], int) and document["format"] > FORMAT:
        raise CalibrationError(
            f"{path} has format {document['format']}, and this version reads {FORMAT}. "
            "Upgrade specshare, or calibrate again into a new file."
        )
    try:
        return Calibration.model_validate(document)
    except ValidationError as error:
        cause = first_complaint(error)
        raise CalibrationError(f"{path}: {cause}. Correct it, or calibrate again.") from None


def existing(path: str | Path) -> Calibration:
    """What `add` would add to. Call it before a long measurement, to learn early of a bad path."""
    path = as_path(path)
    if not path.parent.is_dir():
        raise CalibrationError(f"{path}: there is no folder {path.parent}. Create it first.")
    if not path.exists() or (path.is_file() and path.stat().st_size == 0):
        return Calibration()
    if not path.is_file():
        raise CalibrationError(f"{path} is not a plain file. Give --out a file's name.")
    try:
        return load(path)
    except CalibrationError as error:
        raise CalibrationError(f"{error} It was left as it is.") from None


def add(path: str | Path, measured: Calibration) -> None:
    """Add entries to the file, all or none. What is not a calibration file is never replaced."""
    text = existing(path).updated(measured).model_dump_json(indent=2) + "\n"
    try:
        with replacing(as_path(path), durable=True) as file:
            file.write(text.encode())
    except OSError as error:
        raise CalibrationError(f"{path}: {error.strerror}. Give --out another place.") from None
