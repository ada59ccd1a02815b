"""What every station of a testbed is told in advance. Gains, noise and clocks are not in it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from mac.curve import modem_curve
from mac.frame import Delays, FrameLayout, lay_out
from mac.protocol import wire
from phy.modem import burst_samples, fit_channel_uses
from policy.cheaters import Cheater
from policy.curves import MeasuredCurve
from policy.deterrence import Mode
from policy.its import Criterion
from policy.ldf import Schedule
from policy.rivals import PUNISH_SLOTS

PolicyName = Literal["ldf", "stationary", "punish-forgive", "round-robin"]

CONTROL_RATE = 0.25
"""Bits a channel use, for beacons and messages. Short bursts cost least at the lowest rate."""

_QUIET_ESTIMATES = 8
_QUIET_SAMPLES = 4096


@dataclass(frozen=True)
class LinkConfig:
    name: str
    tx: int
    """A station's index, as is `rx`."""
    rx: int
    min_rate: float
    weight: float = 1.0
    primary: bool = False
    max_power_w: float = math.inf
    enter: int = 0
    exit: int | None = None
    cheater: Cheater | None = None

    def present(self, slot: int) -> bool:
        return self.enter <= slot and (self.exit is None or slot < self.exit)


@dataclass(frozen=True)
class Rules:
    """The policy and its settings."""

    name: PolicyName = "ldf"
    schedule: Schedule = "sustained"
    criterion: Criterion = "sum"
    deterrence: Mode = "auto"
    follow_feedback: bool = True
    discount: float | None = None
    punish_slots: int = PUNISH_SLOTS
    false_alarm: float = 0.1

    @property
    def deters(self) -> bool:
        return self.name == "ldf" and self.deterrence != "off"


@dataclass(frozen=True)
class NetworkConfig:
    stations: tuple[str, ...]
    """In order of their claim to keep time: the first founds the network."""
    links: tuple[LinkConfig, ...]
    rules: Rules = Rules()
    frame_slots: int = 10
    least_channel_uses: int = 9000
    nulls: int = 256
    """Empty elements in a burst: the samples of one interference estimate."""
    delays: Delays = field(default_factory=Delays)
    carrier_cycles: float = 915.0
    """The carrier frequency over the sample rate."""

    @cached_property
    def channel_uses(self) -> int:
        """In one data slot."""
        return fit_channel_uses(self.least_channel_uses, self.nulls)

    @property
    def curve(self) -> MeasuredCurve:
        return modem_curve(self.channel_uses, self.nulls)

    @cached_property
    def sizes(self) -> wire.Sizes:
        return wire.Sizes(len(self.stations), len(self.links), self.frame_slots)

    @cached_property
    def layout(self) -> FrameLayout:
        return lay_out(
            slots=self.frame_slots,
            stations=len(self.stations),
            beacon_samples=control_samples(wire.longest_beacon(self.sizes, self.rules.deters)),
            slot_samples=burst_samples(self.channel_uses, self.nulls),
            quiet_samples=max(_QUIET_SAMPLES, 2 * _QUIET_ESTIMATES * self.nulls),
            minislot_samples=control_samples(wire.longest_message(self.sizes)),
            delays=self.delays,
        )

    @cached_property
    def essence(self) -> str:
        """What stations must agree on to share a schedule. It enters every authentication tag."""
        ends = [(link.tx, link.rx) for link in self.links]
        return repr((ends, self.rules.name, self.rules.schedule, self.rules.false_alarm,
                     self.rules.punish_slots, self.layout))  # fmt: skip


def control_channel_uses(size_bytes: int) -> int:
    return fit_channel_uses(math.ceil(8 * size_bytes / CONTROL_RATE))


def control_samples(size_bytes: int) -> int:
    return burst_samples(control_channel_uses(size_bytes))
