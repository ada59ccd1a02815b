"""The result of planning."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class LinkPlan:
    """One link's part. It is all zeros for a link that is not present at the planned slot."""

    name: str
    share: float = 0.0
    """The part of the slots in which it sends."""
    rate: float = 0.0
    """Bits per channel use, averaged over the slots in which it sends."""
    power_w: float = 0.0
    """Averaged over the same slots."""
    mean_power_w: float = 0.0
    floor: float = 0.0
    """The least share at which it can be deterred from cheating."""
    throughput_bps: float = 0.0
    energy_per_bit_j: float | None = None
    """Radiated."""
    supply_power_w: float = 0.0
    """What its amplifier and circuits draw, averaged as `mean_power_w` is."""


@dataclass(frozen=True, eq=False)
class PlanNumbers:
    """All that a `Plan` holds."""

    policy: str
    slot: int
    links: tuple[LinkPlan, ...]
    """In the config's order."""
    transfers: NDArray[np.float64]
    """k: `[i, j]` is the slots that link j loses to link i when i reports distress."""
    discount: float
    """Per slot: the config's, or the one chosen for it."""
    min_discount: float
    deviation_proof: bool
    reason: str
    """Why the network is not deviation-proof. Empty if it is."""
    remedies: tuple[str, ...]
    """Changes that would each make it so."""
    its_rounds: int
    mean_power_w: float
    """Of all links together."""
    ideal_mean_power_w: float | None
    """For the same rates at Shannon's limit, or None where the policy is infeasible there."""
    stationary_mean_power_w: float | None
    """The same under the stationary policy, or None where that is infeasible."""
    stationary_is_cheaper: bool
    """In supply energy, which is radiated energy unless the links say otherwise."""
    calibration: str | None
    """The file that the gains come from, or None if they are the config's."""
    warnings: tuple[str, ...]
    reuse_mean_power_w: float | None = None
    """`mean_power_w` under `reuse`. None where that is infeasible, or past 24 links."""
    throughput_bps: float = 0.0
    energy_per_bit_j: float | None = None
    ideal_air_mean_power_w: float | None = None
    """For the same throughputs on ideal air, which loses no time to guards and control."""
    supply_power_w: float = 0.0
    stationary_supply_power_w: float | None = None
    reuse_supply_power_w: float | None = None

    def as_dict(self) -> dict[str, Any]:
        """Plain lists and numbers, as `specshare plan --json` prints them."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "links": [asdict(link) for link in self.links],
            "transfers": self.transfers.tolist(),
        }
