"""What every station of a testbed is told in advance. Gains, noise and clocks are not in it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np

from mac.frame import Contents, Delays, FrameLayout, Layouts, lay_out, slack_samples
from mac.protocol import wire
from phy.layout import burst_energy, burst_samples, fit_channel_uses
from phy.rates import MAX_RATE, MIN_RATE, TARGET_LOSS, required_sinr_db
from policy.cheaters import Cheater
from policy.curves import MeasuredCurve
from specshare_core.decibels import from_db

CONTROL_RATE = 0.25
"""Bits per channel use, for beacons and messages. Short bursts cost least at the lowest rate."""

_TOP_CONTROL_RATE = 1.0  # for the rare long ones, so that their windows waste little time
_CROWDED_CONTROL_RATE = 4.0
_ROUTINE_BYTES = 64
_QUIET_ESTIMATES = 8
_QUIET_SAMPLES = 4096
_SETUP_CHANNEL_USES, _MOST_SETUP_SLOTS = 18_000, 4  # left empty, for receivers to learn their noise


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
    circuit_power_w: float = 0.0
    efficiency: float = 1.0
    cheater: Cheater | None = field(default=None, repr=False)

    def present(self, slot: int, slots: int = 1) -> bool:
        """Whether it wants any of so many slots from `slot` on."""
        return self.enter < slot + slots and (self.exit is None or slot < self.exit)


@dataclass(frozen=True)
class NetworkConfig:
    stations: tuple[str, ...]
    """The first founds the network."""
    links: tuple[LinkConfig, ...]
    frame_slots: int = 10
    least_channel_uses: int = 9000
    nulls: int = 256
    """Empty elements in a burst: the samples of one interference estimate."""
    false_alarm: float = 0.1
    follow_feedback: bool = True
    """Whether a link's power follows the quantized estimate that its last bit stands for."""
    elects: bool = True
    """Whether a timekeeper hands its role to a station that is better placed."""
    delays: Delays = field(default_factory=Delays)
    sample_rate_hz: float = 1e6
    frequency_hz: float = 915e6

    @cached_property
    def channel_uses(self) -> int:
        """In one data slot."""
        return fit_channel_uses(self.least_channel_uses, self.nulls)

    @property
    def curve(self) -> MeasuredCurve:
        return modem_curve(self.channel_uses, self.nulls)

    @cached_property
    def sizes(self) -> wire.Sizes:
        return wire.Sizes(len(self.stations), len(self.links))

    @cached_property
    def beacon_uses(self) -> int:
        """The channel uses that the beacon's window has room for."""
        return _window_uses(self.sizes.beacon_bytes)

    @cached_property
    def minislot_uses(self) -> int:
        return _window_uses(self.sizes.message_bytes)

    @cached_property
    def layouts(self) -> Layouts:
        # Two radios can only take turns. More may also send at once: one more kind of slot.
        handovers = len(self.links) - (len(self.stations) <= 2)
        contents = Contents(
            slots=self.frame_slots,
            stations=len(self.stations),
            handovers=min(handovers, self.frame_slots - 1),
            beacon=burst_samples(self.beacon_uses),
            slot=burst_samples(self.channel_uses, self.nulls),
            minislot=burst_samples(self.minislot_uses),
            quiet=max(_QUIET_SAMPLES, 2 * _QUIET_ESTIMATES * self.nulls),
        )
        slack = slack_samples(contents, self.delays)
        setup_slots = min(math.ceil(_SETUP_CHANNEL_USES / self.channel_uses), _MOST_SETUP_SLOTS)
        setup = lay_out(replace(contents, slots=setup_slots, handovers=0), self.delays, slack)
        return Layouts(setup, lay_out(contents, self.delays, slack))

    @cached_property
    def layout(self) -> FrameLayout:
        """Of a frame with data in it."""
        return self.layouts.running

    @property
    def frame_s(self) -> float:
        return self.layout.samples / self.sample_rate_hz

    @property
    def round_trip_frames(self) -> int:
        """From a beacon to the first that can reply to the answers to it."""
        return 1 + self.layout.late_frames

    def peers(self, station: int) -> list[int]:
        """The stations at the other ends of this one's links."""
        ends = (end for x in self.links if station in (x.tx, x.rx) for end in (x.tx, x.rx))
        return sorted(set(ends) - {station})


@cache
def modem_curve(channel_uses: int, nulls: int) -> MeasuredCurve:
    """Delivered rate against all of a burst's energy, over the noise in its channel uses.

    So a link's `cost_w` times the curve is its `power_w`, preamble and pilots included.
    """
    rates = np.arange(MIN_RATE, MAX_RATE + 1e-9, 0.125)
    overhead = burst_energy(channel_uses, nulls) / channel_uses
    sinrs = [from_db(required_sinr_db(float(rate), channel_uses)) * overhead for rate in rates]
    return MeasuredCurve(rates * (1 - TARGET_LOSS), sinrs)


def control_channel_uses(size_bytes: int, window_uses: float = math.inf) -> int:
    """The length of a beacon or a message."""
    return int(min(fit_channel_uses(math.ceil(8 * size_bytes / CONTROL_RATE)), window_uses))


def control_bytes(window_uses: int) -> int:
    """The most that a window holds. A hub with many links needs more than it was sized for."""
    return int(window_uses * _CROWDED_CONTROL_RATE / 8)


def _window_uses(most_bytes: int) -> int:
    longest = fit_channel_uses(math.ceil(8 * most_bytes / _TOP_CONTROL_RATE))
    return max(longest, control_channel_uses(_ROUTINE_BYTES))
