"""What a run achieved: the contents of summary.json."""

from dataclasses import asdict, dataclass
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
    """Those of its own slots whose burst was not decoded."""
    stay_slots: int
    status: Status


@dataclass(frozen=True)
class Summary:
    """A run's result, and what is needed to repeat it."""

    policy: str
    air: str
    """ideal, iq, emulated or hardware."""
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

    @property
    def rates_met(self) -> bool:
        """Whether no link was short of its rate or refused."""
        return not any(link.status in ("short", "refused") for link in self.links)

    def as_dict(self) -> dict[str, Any]:
        """The JSON object of summary.json and of `run --json`."""
        result = {"format": FORMAT, **asdict(self)}
        return result | {"links": list(result["links"])}
