"""What a run achieved: the contents of summary.json."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

FORMAT = 1
"""The version of a run's folder: of summary.json and of the CSV files beside it."""

Status = Literal["met", "short", "light-load", "refused", "absent"]


@dataclass(frozen=True)
class LinkSummary:
    """One link, measured over its own stay. Rates are in bits per channel use."""

    name: str
    min_rate: float
    rate: float
    discounted_rate: float
    mean_power_w: float
    discounted_power_w: float
    slots: int
    """Its own slots in which it sent."""
    distress: int
    """Those of its own slots that ended in distress."""
    lost: int
    """Those of its own slots in which nothing was decoded. More parity may yet save a burst."""
    stay_slots: int
    status: Status
    min_throughput_bps: float | None = None
    """Its demand, as configured or as `min_rate` comes to on this air."""
    throughput_bps: float | None = None
    """`delivered_bits` per second of air. None if the run does not say how long its slots took."""
    energy_per_bit_j: float | None = None
    """Radiated joules per delivered bit. None if it delivered nothing."""
    supply_power_w: float = 0.0
    """What its amplifier and circuits draw while it sends, scaled as `mean_power_w` is."""
    delivered_bits: int = 0
    """Of real traffic, only whole packets count: no headers, and no repeats."""
    radiated_energy_j: float = 0.0
    circuit_energy_j: float = 0.0
    """In the slots in which it sent."""
    listening_energy_j: float = 0.0
    """Outside them. Each end draws half of `circuit_power_w` while it receives."""
    supply_energy_j: float = 0.0
    """The amplifier's draw, and circuit and listening energy."""
    reason: str = ""
    """Why it is short or refused. Empty if it is neither."""


@dataclass(frozen=True)
class Summary:
    """A run's result, and what is needed to repeat it."""

    policy: str
    air: str
    """ideal, packet, iq, emulated, hardware, or external for radios that radiate nothing."""
    seed: int
    slots: int
    slots_asked: int
    complete: bool
    stopped: str | None
    """Why the run is incomplete."""
    links: tuple[LinkSummary, ...]
    collisions: int
    control_power_w: float
    total_power_w: float
    """The energy of all links and of control, over all slots."""
    air_seconds: float
    discount: float
    versions: dict[str, str]
    air_power_w: float | None = None
    """`total_power_w` as the simulated air metered it. None on real radios."""
    data_seconds: float | None = None
    """Air time from the start of slot 0, so without the time that stations take to meet."""
    slot_channel_uses: int = 0
    slot_seconds: float = 0.0
    """A data slot's duration, with its preamble, pilots and prefixes. 0 if it is unknown."""
    control_energy_j: float = 0.0
    listening_s: dict[str, float] = field(default_factory=dict)
    """By radio: the time spent receiving outside its links' own data slots."""

    @property
    def rates_met(self) -> bool:
        """Whether no link was short of its rate or refused."""
        return not any(link.status in ("short", "refused") for link in self.links)

    @property
    def throughput_bps(self) -> float | None:
        """All links' delivered bits per second of air."""
        bits = sum(link.delivered_bits for link in self.links)
        return bits / self.data_seconds if self.data_seconds else None

    @property
    def energy_per_bit_j(self) -> float | None:
        """All radiated joules, control included, per delivered bit."""
        bits = sum(link.delivered_bits for link in self.links)
        energy_j = sum(link.radiated_energy_j for link in self.links) + self.control_energy_j
        return energy_j / bits if bits else None

    def as_dict(self) -> dict[str, Any]:
        """The JSON object of summary.json and of `run --json`."""
        result = {"format": FORMAT, **asdict(self)}
        return result | {"links": list(result["links"])}
