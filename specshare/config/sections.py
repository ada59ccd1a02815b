"""The tables of a config, each checked by itself. docs/config.md describes every key."""

from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from radio.drivers import DRIVERS, EmulatedKind, RadioDriver
from radio.install import LibraryError
from radio.regions import DIPOLE_DBI
from specshare.config.air import FrontEndOrPreset, Position
from specshare.config.base import (
    BadKeyError,
    Decibels,
    FilePath,
    Name,
    NonNegative,
    Number,
    Positive,
    Secret,
    Section,
    Watts,
    suggestion,
)
from specshare.config.geography import LatLon
from specshare.config.traffic import Traffic
from specshare.config.waypoints import Waypoints

MAX_SLOTS = 1_000_000_000
PRIMARY_WEIGHT = 2.0

Slot = Annotated[int, Field(ge=0, le=MAX_SLOTS)]
Seconds = Annotated[Number, Field(ge=0, le=10)]
DecibelsOrAuto = Annotated[
    Annotated[Decibels, Tag("")] | Annotated[Literal["auto"], Tag(" ")],
    Discriminator(lambda value: " " if isinstance(value, str) else ""),
]


class FeedbackConfig(Section):
    """[feedback]: the interference estimate, and when it counts as distress."""

    samples: Annotated[int, Field(ge=1, le=1_000_000)] = 256
    false_alarm: Annotated[Number, Field(ge=1e-12, lt=1)] = 0.1
    error_variance: Positive | None = None
    threshold_w: Watts | None = None

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if (self.error_variance is None) != (self.threshold_w is None):
            missing = "threshold_w" if self.threshold_w is None else "error_variance"
            raise BadKeyError(missing, "is missing; give error_variance and threshold_w together")
        if self.threshold_w is not None and "false_alarm" in self.model_fields_set:
            raise BadKeyError("false_alarm", "follows from threshold_w; keep only one of them")
        return self


class ChannelConfig(Section):
    """[channel]: where the radios meet."""

    frequency_hz: Annotated[Number, Field(ge=1e6, le=1e11)] = 915e6
    sample_rate_hz: Annotated[Number, Field(ge=1e4, le=1e8)] = 1e6
    region: Literal["us", "eu"] | None = None
    outside_ism: bool = False
    key: Secret = None
    key_file: FilePath | None = None
    calibration: FilePath | None = None

    @model_validator(mode="after")
    def _one_key(self) -> Self:
        if self.key is not None and self.key_file is not None:
            raise BadKeyError("key_file", "key is given too; keep only one of them")
        return self


class Frame(Section):
    """[frame]: the layout of time on IQ air and on radios."""

    slots: Annotated[int, Field(ge=1, le=64)] = 10
    slot_channel_uses: Annotated[int, Field(ge=1000, le=87_000)] = 9000
    guard_s: Seconds | None = None
    timekeeper: str | None = None


class RadioConfig(Section):
    """[[radio]]: one transceiver."""

    name: Name
    driver: str = "mock"
    uri: str | None = None
    max_tx_gain_db: Decibels | None = Field(None, validate_default=True)
    rx_gain_db: DecibelsOrAuto | None = None
    full_scale_dbm: Decibels | None = None
    antenna_gain_dbi: Decibels = DIPOLE_DBI
    device_rate_hz: Annotated[Number, Field(ge=1e4, le=1e9)] | None = None
    lead_s: Seconds | None = None
    jitter_s: Seconds | None = None
    turnaround_s: Seconds | None = None
    position_m: Position | None = None
    position_deg: LatLon | None = None
    waypoints: Waypoints | None = None
    front_end: FrontEndOrPreset | None = None
    emulated_start_delay_s: Annotated[Number, Field(ge=0, le=0.4)] = 0.0
    emulated_usb_bytes_per_s: Annotated[Number, Field(ge=1e6, le=1e10)] | None = None
    emulated_round_trip_s: Annotated[Number, Field(ge=0, le=0.1)] | None = None
    emulated_transmitters: Annotated[int, Field(ge=1, le=2)] = 1
    emulated_stall_s: Seconds = 0.0
    emulated_stall_every_s: Annotated[Number, Field(ge=0.1, le=1e6)] = 30.0

    @field_validator("driver")
    @classmethod
    def _installed(cls, typed: str) -> str:
        name = typed.strip().lower()
        try:
            DRIVERS[name]
        except KeyError:
            raise ValueError(f"{typed!r} is not a choice; {suggestion(name, DRIVERS)}") from None
        except LibraryError as error:
            raise ValueError(str(error)) from None
        return name

    @field_validator("max_tx_gain_db")
    @classmethod
    def _full_scale_if_harmless(cls, stated_db: float | None, info: ValidationInfo) -> float | None:
        kind = DRIVERS[info.data.get("driver", "mock")]
        return 0.0 if stated_db is None and kind.is_device and not kind.radiates else stated_db

    @property
    def kind(self) -> RadioDriver:
        """What its driver can do. Ask this, and never test the driver's name."""
        return DRIVERS[self.driver]

    @property
    def emulated_as(self) -> EmulatedKind | None:
        return self.kind.emulated_as(self.kind.whole_uri(self.uri))

    @property
    def fixed_rx_gain_db(self) -> float | None:
        """None if the driver chooses it."""
        return None if isinstance(self.rx_gain_db, str) else self.rx_gain_db


class Link(Section):
    """[[link]]: a transmitter, its receiver, and what they ask for.

    In a loaded config `min_rate`, `tx` and `rx` are always filled in.
    """

    decibel_forms: ClassVar[Mapping[str, str]] = {
        "max_power_dbm": "max_power_w",
        "cheat_power_dbm": "cheat_power_w",
    }

    name: Name
    min_rate: Annotated[Positive, Field(ge=1e-9)] = 0.0
    min_throughput_bps: Annotated[Positive, Field(ge=1)] | None = None
    weight: Annotated[Positive, Field(ge=1e-12, le=1e12)] = 1.0
    role: Literal["primary", "secondary"] = "secondary"
    max_power_w: Watts | None = None
    enter: Slot = 0
    exit: Slot | None = None
    tx: str = ""
    rx: str = ""
    tx_position_m: Position | None = None
    rx_position_m: Position | None = None
    tx_position_deg: LatLon | None = None
    rx_position_deg: LatLon | None = None
    tx_waypoints: Waypoints | None = None
    rx_waypoints: Waypoints | None = None
    tx_front_end: FrontEndOrPreset | None = None
    rx_front_end: FrontEndOrPreset | None = None
    cheat: Literal["fixed", "best-response", "fake-distress"] | None = None
    cheat_power_w: NonNegative | None = None
    key: Secret = None
    traffic: Traffic = Traffic()
    circuit_power_w: Annotated[Number, Field(ge=0, le=1e6)] = 0.0
    amplifier_efficiency: Annotated[Number, Field(ge=1e-6, le=1)] = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.min_rate and self.min_throughput_bps is None:
            raise BadKeyError("min_rate", "is missing; add it in bit/s/Hz, or min_throughput_bps")
        if self.min_rate and self.min_throughput_bps is not None:
            raise BadKeyError("min_throughput_bps", "min_rate says the same; keep only one of them")
        if self.exit is not None and self.exit <= self.enter:
            raise BadKeyError("exit", f"use a slot after enter, which is {self.enter}")
        if self.cheat == "fixed" and self.cheat_power_w is None:
            raise BadKeyError("cheat_power_w", 'is missing; add it for cheat = "fixed"')
        return self


def link_weight(link: Link) -> float:
    """The link's weight in the energy criterion. Unless told, a primary link weighs more."""
    favoured = link.role == "primary" and "weight" not in link.model_fields_set
    return PRIMARY_WEIGHT if favoured else link.weight
