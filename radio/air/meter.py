"""The referee: what was really sent, and whether two links sent at once."""

from collections import defaultdict, deque
from dataclasses import dataclass, field

from radio.air.emission import Burst, Emission
from radio.air.node import Node


@dataclass
class Meter:
    """Counts each emission as it starts, so a burst that was withdrawn in time never counts."""

    stream_overlap_s: float = 6e-3
    """Unlabelled bursts collide if they overlap for longer than this. Set it between the lengths
    of a control message, which may contend, and of a data burst, which must not."""
    cheaters: set[str] = field(default_factory=set)
    """Nodes whose unlabelled bursts are expected to overlap the others'."""
    collisions: int = 0
    """Three bursts on top of each other are one collision."""
    last_collisions: deque[tuple[Burst, Burst]] = field(default_factory=lambda: deque(maxlen=16))
    energy_j: defaultdict[tuple[str, str], float] = field(
        default_factory=lambda: defaultdict(float)
    )
    """By the sender's name and the burst's kind."""
    _latest: dict[Node, Burst] = field(default_factory=dict)

    def total_j(self, *kinds: str) -> float:
        """The energy of all bursts of these kinds."""
        return sum(energy for (_, kind), energy in self.energy_j.items() if kind in kinds)

    def record(self, emission: Emission) -> None:
        burst = emission.burst
        duration_s = emission.end_s - emission.start_s
        self.energy_j[burst.node.name, burst.kind] += emission.power_w * duration_s
        if burst.kind == "data":
            self._judge(burst, 0.0)
        elif not burst.label and burst.node.name not in self.cheaters:
            self._judge(burst, self.stream_overlap_s)

    def _judge(self, burst: Burst, allowed_s: float) -> None:
        self._latest[burst.node] = burst
        for other in self._latest.values():
            overlap_s = min(burst.end_s, other.end_s) - max(burst.start_s, other.start_s)
            if other is burst or overlap_s <= allowed_s:
                continue
            if not (burst.collided or other.collided):
                self.collisions += 1
                self.last_collisions.append((other, burst))
            burst.collided = other.collided = True
