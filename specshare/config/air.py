"""[air]: the simulated channel, and the radios' front ends on it. docs/air.md has the models."""

import math
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    model_validator,
)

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
from specshare.config.path_loss import ModelName
from specshare.config.quantities import number_and_unit, quantity
from specshare_core.cells import date_s

MATRIX_KEYS = ("gains", "direct_gain", "cross_gain", "path_loss_db")
"""The keys that state gains between links."""
LAYOUT_KEYS = ("room_m", "link_length_m", "path_loss", "path_loss_exponent", "shadowing_db", "wall")
"""The keys that make gains of positions."""
TRACE_KEYS = ("trace_where", "trace_start", "trace_duration_s", "trace_tx_power_dbm")
"""The keys that say how to read a trace."""
PLACE_KEYS = ("position_m", "position_deg", "waypoints")
"""A radio's keys that say where it is."""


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


def _moment(value: Any) -> float | str:
    """A date as text, or else seconds."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    if isinstance(value, date | str) and not math.isnan(date_s(text)):
        return text
    if not number_and_unit(text):
        raise ValueError(f"use seconds, or a date such as 2030-01-31T12:00:00, not {text!r:.40}")
    return float(quantity("time_s", text))


def _by_column(values: Any) -> Any:
    if not isinstance(values, Mapping):
        raise ValueError("give a value for each column, as in { channel = 11 }")
    return tuple((column, str(value)) for column, value in values.items())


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


class Wall(Section):
    """[[air.wall]]: straight, and of any height."""

    from_m: Annotated[Position, Field(max_length=2)]
    to_m: Annotated[Position, Field(max_length=2)]
    loss_db: Annotated[Decibels, Field(ge=0)]

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.from_m == self.to_m:
            raise BadKeyError("to_m", "is also from_m; give the wall's two ends")
        return self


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
    trace_where: Annotated[tuple[tuple[str, str], ...], BeforeValidator(_by_column)] = ()
    trace_start: Annotated[float | str, BeforeValidator(_moment)] | None = None
    trace_duration_s: Annotated[Number, Field(gt=0, le=1e10)] | None = None
    trace_tx_power_dbm: Annotated[Number, Field(ge=-60, le=90)] | None = None
    room_m: TwoLengths | None = None
    link_length_m: TwoLengths = (3.0, 15.0)
    path_loss: ModelName | None = None
    path_loss_exponent: Annotated[Number, Field(ge=1, le=8)] = 2.0
    shadowing_db: Annotated[Number, Field(ge=0, le=20)] = 0.0
    walls: Annotated[tuple[Wall, ...], Field(max_length=1000)] = Field(default=(), alias="wall")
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

    _has_routes: bool = PrivateAttr(False)

    @property
    def kind(self) -> AirModel:
        """What its `model` can do."""
        return AIR_MODELS[self.model]

    @property
    def moves(self) -> bool:
        """Whether gains may change in time, faults apart."""
        return self.doppler_hz > 0 or self.trace is not None or self._has_routes

    @property
    def scatters(self) -> bool:
        """Whether a path fades when one of its ends moves."""
        return self.doppler_hz > 0 or "rician_k" in self.model_fields_set or self.fading != "none"

    @property
    def by_chance(self) -> bool:
        """Whether the mean gains depend on a seed."""
        return bool(self.room_m or self.shadowing_db or self.path_loss or self.fading != "none")

    def under(self, *, routes: bool) -> Self:
        """A copy that knows whether any radio has waypoints."""
        if "rician_k" in self.given_keys and not (routes or "doppler_hz" in self.given_keys):
            raise BadKeyError(
                "air.doppler_hz", "is missing; rician_k needs it: try 1 for walking pace"
            )
        air = self.model_copy()
        air._has_routes = routes
        return air

    @model_validator(mode="before")
    @classmethod
    def _loss_has_a_unit(cls, table: Any) -> Any:
        loss = table.get("path_loss") if isinstance(table, Mapping) else None
        if number := number_and_unit(str(loss)):
            raise BadKeyError("path_loss", f"names a model; write path_loss_db = {number[0]}")
        return table

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.model_fields_set
        if self.gains is not None and self.path_loss_db is not None:
            raise BadKeyError("path_loss_db", "gains says the same; keep only one of them")
        if self.multipath and self.delay_spread_s:
            raise BadKeyError("delay_spread_s", "multipath lists the echoes; keep only one of them")
        if self.path_loss and "path_loss_exponent" in given:
            raise BadKeyError("path_loss_exponent", "path_loss has its own; keep only one of them")
        if self.trace is None and (idle := sorted(given.intersection(TRACE_KEYS))):
            raise BadKeyError("trace", f"is missing; {idle[0]} needs it")
        if "link_length_m" in given and self.room_m is None:
            raise BadKeyError("room_m", "is missing; link_length_m needs a room to place links in")
        if self.link_length_m[0] > self.link_length_m[1]:
            raise BadKeyError("link_length_m", "use [shortest, longest]")
        if self.room_m is not None and self.link_length_m[0] > max(self.room_m) / 2:
            problem = f"is too small for links of {self.link_length_m[0]:g} m; use twice that"
            raise BadKeyError("room_m", f"{problem}, or lower link_length_m")
        return self
