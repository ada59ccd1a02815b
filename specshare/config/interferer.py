"""A foreign transmitter: an [[air.interferer]], or the same keys in a [[fault]]."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from specshare.config.base import BadKeyError, FilePath, Number, Section

Waveform = Literal["noise", "pulses", "tone", "fsk", "chirp", "recording"]

_OWN_KEYS: dict[Waveform, set[str]] = {
    "noise": set(),
    "pulses": set(),
    "tone": {"offset_hz"},
    "fsk": {"offset_hz", "bandwidth_hz"},
    "chirp": {"offset_hz", "bandwidth_hz"},
    "recording": {"offset_hz", "file", "sample_rate_hz"},
}
WAVEFORM_KEYS = set().union(*_OWN_KEYS.values())
MAX_RECORDED_SAMPLES = 1 << 22
_PULSES = {"duty": 0.01, "period_s": 0.005}


def samples_played(own_rate_hz: float, channel_rate_hz: float) -> int:
    """The most of a recording. The limit counts at whichever of the two rates is higher."""
    return max(int(MAX_RECORDED_SAMPLES * min(1, own_rate_hz / channel_rate_hz)), 1)


class Interferer(Section):
    """It is on for `duty` of every `period_s`, and then `gain_db` over each listener's noise."""

    radio: tuple[str, ...] = ()
    """One name or several. None means every radio."""
    waveform: Waveform = "noise"
    gain_db: Annotated[Number, Field(ge=-200, le=100)] = 20.0
    duty: Annotated[Number, Field(gt=0, le=1)] = 1.0
    period_s: Annotated[Number, Field(ge=1e-6, le=1e3)] = 0.1
    offset_hz: Number = 0.0
    bandwidth_hz: Annotated[Number, Field(ge=1)] | None = None
    file: FilePath | None = None
    sample_rate_hz: Annotated[Number, Field(ge=1e3, le=1e10)] | None = None

    @field_validator("radio", mode="before")
    @classmethod
    def _one_or_several(cls, names: Any) -> Any:
        return (names,) if isinstance(names, str) else names

    @model_validator(mode="after")
    def _fits_its_waveform(self) -> Self:
        given = self.model_fields_set
        # The model is frozen, and is not yet handed out.
        if self.file is not None and "waveform" not in given:
            self.__dict__["waveform"] = "recording"
        if self.waveform == "pulses":
            self.__dict__.update({key: _PULSES[key] for key in _PULSES.keys() - given})
        if unread := sorted(given & WAVEFORM_KEYS - _OWN_KEYS[self.waveform]):
            raise BadKeyError(unread[0], f"means nothing for {self.waveform}; set another waveform")
        if self.waveform == "recording" and self.file is None:
            raise BadKeyError("file", "is missing; name the recording")
        return self
