"""[air]: the simulated channel, and the radios' front ends on it. docs/air.md has the models."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from specshare.config.air_models import AIR_MODELS, AirModel
from specshare.config.base import (
    BadKeyError,
    Decibels,
    FilePath,
    Number,
    Probability,
    Section,
    Watts,
)
from specshare.config.interferer import Interferer

MATRIX_KEYS = ("gains", "direct_gain", "cross_gain", "path_loss_db")
"""The keys that state gains between links."""
LAYOUT_KEYS = ("room_m", "link_length_m", "path_loss_exponent", "shadowing_db")
"""The keys that make gains of positions."""


def _in_space(position_m: tuple[float, ...]) -> tuple[float, ...]:
    if len(position_m) not in (2, 3):
        raise ValueError("use [x, y] or [x, y, z], in metres")
    return position_m


def _two(lengths_m: tuple[float, ...]) -> tuple[float, ...]:
    if len(lengths_m) != 2:
        raise ValueError("use one number or two, in metres")
    return lengths_m


def _twice(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _by_name(value: Any) -> Any:
    return {"preset": value} if isinstance(value, str) else value


Gain = Annotated[Number, Field(ge=0, le=1e30)]
OneOrEach = Annotated[
    Annotated[Watts, Tag("")] | Annotated[tuple[Watts, ...], Tag(" ")],
    Discriminator(lambda value: " " if isinstance(value, list | tuple) else ""),
]
"""One value, or one a link. The tags are blank because errors quote them as part of the key."""
Position = Annotated[
    tuple[Annotated[Number, Field(ge=-1e7, le=1e7)], ...], AfterValidator(_in_space)
]
TwoLengths = Annotated[
    tuple[Annotated[Number, Field(ge=0.1, le=1e4)], ...],
    BeforeValidator(_twice),
    AfterValidator(_two),
]
"""One number stands for both."""


class Echo(Section):
    """One reflection, relative to the direct path."""

    delay_s: Annotated[Number, Field(gt=0, le=1e-3)]
    gain_db: Decibels


class Spur(Section):
    """A tone that a receiver makes itself."""

    offset_hz: Annotated[Number, Field(ge=-5e7, le=5e7)]
    gain_db: Annotated[Number, Field(ge=-200, le=100)]
    """Over the noise of the whole band."""


class FrontEndConfig(Section):
    """A simulated radio's flaws. What is left out comes from [air], and then from the preset."""

    preset: Literal["none", "pluto", "hackrf"] | None = None
    phase_noise_deg: Annotated[Number, Field(ge=0, le=30)] | None = None
    image_db: Annotated[Decibels, Field(le=-6)] | None = None
    saturation_dbfs: Annotated[Decibels, Field(ge=-30)] | None = None
    smoothness: Annotated[Number, Field(ge=0.5, le=10)] | None = None
    gain_error_db: Annotated[Number, Field(ge=-40, le=40)] | None = None
    spurs: Annotated[tuple[Spur, ...], Field(max_length=16)] | None = None


FrontEndOrPreset = Annotated[FrontEndConfig, BeforeValidator(_by_name)]


class AirConfig(Section):
    """[air]. `Config.gains` and `Config.noise_w` give it as arrays."""

    decibel_forms: ClassVar[Mapping[str, str]] = {
        "noise_dbm": "noise_w",
        "gains_db": "gains",
        "direct_gain_db": "direct_gain",
        "cross_gain_db": "cross_gain",
    }

    model: Literal["iq", "packet", "ideal"] = "iq"
    noise_w: OneOrEach = 0.05
    gains: tuple[tuple[Gain, ...], ...] | None = None
    direct_gain: Annotated[Gain, Field(ge=1e-30)] | None = None
    cross_gain: Gain | None = None
    path_loss_db: Decibels | None = None
    trace: FilePath | None = None
    room_m: TwoLengths | None = None
    link_length_m: TwoLengths = (3.0, 15.0)
    path_loss_exponent: Annotated[Number, Field(ge=1, le=8)] = 2.0
    shadowing_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    layout_seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    fading: Literal["none", "rayleigh"] = "none"
    doppler_hz: Annotated[Number, Field(ge=0, le=1000)] = 0.0
    rician_k: Annotated[Number, Field(ge=0, le=1e9)] = 0.0
    ppm: Annotated[Number, Field(ge=0, le=200)] = 20.0
    control_loss: Probability = 0.0
    delay_s: Annotated[Number, Field(ge=0, le=1e-3)] = 0.0
    delay_spread_s: Annotated[Number, Field(ge=0, le=1e-4)] = 0.0
    multipath: Annotated[tuple[Echo, ...], Field(max_length=32)] = ()
    dc_dbfs: Annotated[Decibels, Field(le=0)] | None = None
    front_end: FrontEndOrPreset = FrontEndConfig()
    interferers: Annotated[tuple[Interferer, ...], Field(max_length=32)] = Field(
        default=(), alias="interferer"
    )
    wall_clock: Annotated[bool, Field(strict=True)] = False

    @property
    def kind(self) -> AirModel:
        """What its `model` can do."""
        return AIR_MODELS[self.model]

    @property
    def moves(self) -> bool:
        """Whether gains may change in time, faults apart."""
        return self.doppler_hz > 0 or self.trace is not None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        if self.gains is not None and self.path_loss_db is not None:
            raise BadKeyError("path_loss_db", "gains says the same; keep only one of them")
        if self.multipath and self.delay_spread_s:
            raise BadKeyError("delay_spread_s", "multipath lists the echoes; keep only one of them")
        if "rician_k" in given and "doppler_hz" not in given:
            raise BadKeyError("doppler_hz", "is missing; rician_k needs it: try 1 for walking pace")
        if "link_length_m" in given and self.room_m is None:
            raise BadKeyError("room_m", "is missing; link_length_m needs a room to place links in")
        if self.link_length_m[0] > self.link_length_m[1]:
            raise BadKeyError("link_length_m", "use [shortest, longest]")
        if self.room_m is not None and self.link_length_m[0] > max(self.room_m) / 2:
            problem = f"is too small for links of {self.link_length_m[0]:g} m; use twice that"
            raise BadKeyError("room_m", f"{problem}, or lower link_length_m")
        return self
