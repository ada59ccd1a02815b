"""What each kind of fault does to the air and to the nodes on it."""

import bisect
import hashlib
import math
from dataclasses import dataclass, field, replace

import numpy as np

from radio.air import Air, Emission, Interference, Node, StreamFault
from specshare.config.faults import Fault
from specshare.sim.interferers import start_interferer
from specshare_core.decibels import from_db

_LONGEST_CAPTURE_S = 10.0  # the air is mixed late, so an effect is remembered for this long


@dataclass(eq=False)
class Effect:
    """A fault under way. By itself it only marks time, for the faults that the engine acts out."""

    fault: Fault
    air: Air
    nodes: list[Node]
    """Those that it strikes."""
    seed: str
    start_s: float

    def begin(self) -> None:
        """Called once, before the first `step`."""

    def step(self, slot: int, time_s: float) -> None:
        """Called as each of its slots begins."""

    def end(self, time_s: float) -> None:
        """Called as the first slot after it begins."""

    def happens(self, *occasion: object) -> bool:
        """True with the fault's probability, and the same whenever it is asked again."""
        digest = hashlib.blake2b(repr((self.seed, *occasion)).encode(), digest_size=6).digest()
        return int.from_bytes(digest) / 2**48 < self.fault.probability


class PathEffect(Effect):
    """Changes what a listener gets of the bursts that start while it lasts."""

    def alter(self, emission: Emission, listener: Node) -> Emission | None:
        raise NotImplementedError


class PathHistory:
    """The air's rule for all path effects. A burst meets only those of its own time."""

    def __init__(self) -> None:
        self._since_s = [-math.inf]
        self._effects: list[tuple[PathEffect, ...]] = [()]

    def __len__(self) -> int:
        return len(self._effects)

    def note(self, time_s: float, effects: tuple[PathEffect, ...]) -> None:
        """These hold from now on."""
        if effects != self._effects[-1]:
            self._since_s.append(time_s)
            self._effects.append(effects)
        stale = bisect.bisect_right(self._since_s, time_s - _LONGEST_CAPTURE_S) - 1
        del self._since_s[1:stale], self._effects[1:stale]

    def __call__(self, emission: Emission, listener: Node) -> Emission | None:
        for effect in self._effects[bisect.bisect_right(self._since_s, emission.burst.start_s) - 1]:
            if (altered := effect.alter(emission, listener)) is None:
                return None
            emission = altered
        return emission


@dataclass(eq=False)
class Loss(PathEffect):
    """Each listener misses each burst of these kinds by its own chance."""

    kinds: tuple[str, ...] = ()

    def alter(self, emission: Emission, listener: Node) -> Emission | None:
        burst = emission.burst
        exposed = burst.kind in self.kinds and listener in self.nodes
        if exposed and self.happens(burst.node.name, burst.start_s, listener.name):
            return self.damage(emission)
        return emission

    def damage(self, emission: Emission) -> Emission | None:
        return None


class Corruption(Loss):
    """The burst is found, and cannot be read."""

    def damage(self, emission: Emission) -> Emission:
        return emission.garbled()


class Fade(PathEffect):
    """Scales every path of one radio, or the paths among several."""

    def alter(self, emission: Emission, listener: Node) -> Emission:
        sender = emission.burst.node
        ends = (sender in self.nodes) + (listener in self.nodes)
        if sender is listener or ends < min(2, len(self.nodes)):
            return emission
        return replace(emission, amplitude=emission.amplitude * from_db(self.fault.gain_db / 2))


class Partition(PathEffect):
    """Nothing passes between the named radios and the rest."""

    def alter(self, emission: Emission, listener: Node) -> Emission | None:
        same_side = (emission.burst.node in self.nodes) == (listener in self.nodes)
        return emission if same_side else None


class Slip(Effect):
    """An overflow, an underflow or a clock step, by chance in each slot."""

    def step(self, slot: int, time_s: float) -> None:
        kind, seconds = self.fault.kind, self.fault.seconds
        for node in self.nodes:
            if not self.happens(slot, node.name):
                continue
            if kind == "overflow" or kind == "underflow":
                node.stream_faults.append(StreamFault(kind, seconds))
            elif seconds:
                node.stream_faults.append(StreamFault("clock-step", seconds))
            if self.fault.ppm:
                node.set_ppm(node.ppm + self.fault.ppm, time_s)


class NoiseDrift(Effect):
    """The floor moves by `gain_db` in equal steps, and stays there."""

    def step(self, slot: int, time_s: float) -> None:
        for node in self.nodes:
            node.noise_w *= from_db(self.fault.gain_db / (self.fault.slots or 1))


@dataclass(eq=False)
class Jamming(Effect):
    """A foreign transmitter, `gain_db` above each listener's noise."""

    _sources: list[Interference] = field(default_factory=list)

    def begin(self) -> None:
        rng = np.random.default_rng(list(self.seed.encode()))
        self._sources = start_interferer(self.fault, self.air, self.nodes, self.start_s, rng)

    def end(self, time_s: float) -> None:
        for source in self._sources:
            source.end_s = time_s


class Unplug(Effect):
    def begin(self) -> None:
        for node in self.nodes:
            node.unplugged = True

    def end(self, time_s: float) -> None:
        for node in self.nodes:
            node.unplugged = False
