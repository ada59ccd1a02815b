"""What each kind of fault does to the air and to the nodes on it."""

import hashlib
import math
from dataclasses import dataclass, field, replace

import numpy as np

from radio.air import Air, Emission, Interference, Node, StreamFault
from specshare.config.faults import Fault


@dataclass(eq=False)
class Effect:
    """A fault under way. By itself it only marks time, for the faults that the engine acts out."""

    fault: Fault
    air: Air
    nodes: list[Node]
    """Those that it strikes."""
    seed: str
    start_s: float
    end_s: float = math.inf

    def begin(self) -> None:
        """Called once, before the first `step`."""

    def step(self, slot: int, time_s: float) -> None:
        """Called as each of its slots begins."""

    def end(self, time_s: float) -> None:
        self.end_s = time_s

    def happens(self, *occasion: object) -> bool:
        """True with the fault's probability, and the same whenever it is asked again."""
        digest = hashlib.blake2b(repr((self.seed, *occasion)).encode(), digest_size=6).digest()
        return int.from_bytes(digest) / 2**48 < self.fault.probability


class PathEffect(Effect):
    """Changes what a listener gets of the bursts that start while it lasts. It is an air rule."""

    def __call__(self, emission: Emission, listener: Node) -> Emission | None:
        during = self.start_s <= emission.burst.start_s < self.end_s
        return self.alter(emission, listener) if during else emission

    def alter(self, emission: Emission, listener: Node) -> Emission | None:
        raise NotImplementedError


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
    """The burst's start survives, so it is found. Its last two thirds get random signs."""

    def damage(self, emission: Emission) -> Emission:
        samples = emission.samples.copy()
        tail = samples[len(samples) // 3 :]
        tail[np.random.default_rng(len(samples)).random(len(tail)) < 0.5] *= -1
        return replace(emission, samples=samples)


class Fade(PathEffect):
    """Scales every path of one radio, or the paths among several."""

    def alter(self, emission: Emission, listener: Node) -> Emission:
        sender = emission.burst.node
        ends = (sender in self.nodes) + (listener in self.nodes)
        if sender is listener or ends < min(2, len(self.nodes)):
            return emission
        return replace(emission, amplitude=emission.amplitude * 10 ** (self.fault.gain_db / 20))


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
            node.noise_w *= 10 ** (self.fault.gain_db / (self.fault.slots or 1) / 10)


@dataclass(eq=False)
class Interferer(Effect):
    """A foreign transmitter, `gain_db` above each listener's noise."""

    _sources: list[Interference] = field(default_factory=list)

    def begin(self) -> None:
        fault = self.fault
        for node in self.nodes:
            power_w = node.noise_w * 10 ** (fault.gain_db / 10)
            source = Interference(power_w, self.start_s, duty=fault.duty, period_s=fault.period_s)
            node.interference.append(source)
            self._sources.append(source)

    def end(self, time_s: float) -> None:
        super().end(time_s)
        for source in self._sources:
            source.end_s = time_s


class Unplug(Effect):
    def begin(self) -> None:
        for node in self.nodes:
            node.unplugged = True

    def end(self, time_s: float) -> None:
        super().end(time_s)
        for node in self.nodes:
            node.unplugged = False
