"""The air itself: it keeps what was sent, and mixes a receiver's samples only when asked."""

import bisect
import heapq
import itertools
from collections.abc import Callable, Iterator
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from radio.air.emission import Burst, Emission, energy, stretches
from radio.air.front_end import Chain, FrontEnd
from radio.air.interference import Interference
from radio.air.meter import Meter
from radio.air.node import Node
from radio.air.noise import NoiseTape
from radio.air.path import Path
from radio.air.propagate import Sampling, add_arrival
from radio.air.waves import rotation
from radio.interface import Samples

Rule = Callable[[Emission, Node], Emission | None]
"""What becomes of an emission on its way to a listener: None if it is lost. A window may be
rendered twice, so a rule must give the same answer each time."""

MAX_HELD_SAMPLES = 1 << 24
"""The past is kept for the slowest listener, up to this much of it (128 MB)."""
_INAUDIBLE = 1e-6  # of the listener's noise: too weak for any correlator here to find
_STREAM_GAP_S = 50e-6  # a longer silence in a stream ends a burst
_RINGING_SAMPLES = 32  # of the air: how far the interpolator spreads an emission
_END, _HEARD_FROM = attrgetter("end_s"), attrgetter("heard_from_s")


class Air:
    """Not thread-safe. Emit a burst before anyone renders the time that it covers.

    >>> air = Air(sample_rate_hz=1e6, frequency_hz=915e6)
    >>> a, b = air.add_node("a"), air.add_node("b")
    >>> air.connect(a, b, Path(gain=0.25, delay_s=2e-6))
    >>> air.emit(a, 1, np.ones(2, np.complex64), "beacon")
    >>> np.abs(air.render(b, 0, 6)).round(3).tolist()
    [0.0, 0.0, 0.0, 0.5, 0.5, 0.0]
    """

    def __init__(self, sample_rate_hz: float, frequency_hz: float, seed: int = 0) -> None:
        self.sample_rate_hz = sample_rate_hz
        """The bandwidth in which `Node.noise_w` is stated."""
        self.frequency_hz = frequency_hz
        self.nodes: dict[str, Node] = {}
        self.meter = Meter()
        self.rules: list[Rule] = []
        self.watchers: list[Callable[[Emission], None]] = [self.meter.record]
        """Each is told of every emission, once it has started."""
        self.now_s = 0.0
        """The latest time that anyone has listened or waited to."""
        self._seeds = np.random.SeedSequence(seed)
        self._noise: dict[Node, NoiseTape] = {}
        self._chains: dict[Node, Chain] = {}
        self._paths: dict[tuple[Node, Node], Path] = {}
        self._reach_s = _RINGING_SAMPLES / sample_rate_hz
        self._held: list[Emission] = []  # by end time
        self._held_samples = 0
        self._unstarted: list[tuple[float, int, Emission]] = []  # a heap
        self._order = itertools.count()
        self._last_burst: dict[Node, Burst] = {}

    def add_node(
        self,
        name: str,
        *,
        noise_w: float = 0.0,
        ppm: float = 0.0,
        start_s: float = 0.0,
        front_end: FrontEnd | None = None,
    ) -> Node:
        """A new node, at the air's own rate and frequency until it is retuned."""
        if name in self.nodes:
            raise ValueError(f"the air already has a node named {name!r}")
        node = Node(name, self.sample_rate_hz, self.frequency_hz, noise_w, ppm, start_s)
        self.nodes[name] = node
        seed = self._seeds.spawn(1)[0]
        self._noise[node] = NoiseTape(seed)
        self._chains[node] = Chain(front_end or FrontEnd(), np.random.default_rng(seed.spawn(1)[0]))
        return node

    def connect(self, a: Node, b: Node, path: Path, back: Path | None = None) -> None:
        """Let two nodes hear each other. A node hears itself only if connected to itself.

        `back` is the way from b to a, if its gain differs.
        """
        self._paths[a, b], self._paths[b, a] = path, back or path
        longest_s = path.delay_s + max(delay_s for delay_s, _ in path.taps)
        self._reach_s = max(self._reach_s, longest_s + _RINGING_SAMPLES / self.sample_rate_hz)

    def path(self, a: Node, b: Node) -> Path:
        return self._paths.get((a, b), Path(gain=0.0))

    def emit(
        self,
        node: Node,
        start: float,
        samples: Samples,
        label: str = "",
        scale: float = 1.0,
        leak: float = 0.0,
    ) -> None:
        """Send `samples` through the node's front end, from its sample `start`.

        A sample of 1 is the converter's full scale, and leaves as `scale` √W. `leak` is the carrier
        that the mixer adds to every sample.

        Samples that run on from the previous ones, under the same label, are one burst to the
        rules. With no label they are a chunk of a stream, cut at its silences.
        """
        if label or leak:
            parts = [(0, len(samples))] if len(samples) else []
        else:
            parts = stretches(samples, round(_STREAM_GAP_S * node.sample_rate_hz))
        offset_hz = node.carrier_hz - self.frequency_hz
        for first, stop in parts:
            start_s, signal = node.time_s(start + first), samples[first:stop]
            if not leak or signal.any():
                signal = self._chains[node].transmit(signal, round(start) + first) * np.float32(
                    scale
                )
            part = signal + np.float32(leak * scale) if leak else signal
            burst = self._burst(node, label, start_s, node.time_s(start + stop))
            cycles, power_w = node.phase_cycles + offset_hz * start_s, energy(part) / len(part)
            rate_hz = node.true_rate_hz
            self.put(Emission(burst, part, start_s, rate_hz, offset_hz, cycles, power_w, signal))

    def put(self, emission: Emission) -> None:
        """Add a ready-made emission, such as a copy of an old one."""
        bisect.insort(self._held, emission, key=_END)
        self._held_samples += len(emission.samples)
        heapq.heappush(self._unstarted, (emission.start_s, next(self._order), emission))

    def withdraw(self, node: Node) -> None:
        """Take back what the node has emitted but not yet started to send."""
        gone = {emission for *_, emission in self._unstarted if emission.burst.node is node}
        self._unstarted = sorted(entry for entry in self._unstarted if entry[-1] not in gone)
        self._held = [emission for emission in self._held if emission not in gone]
        self._held_samples -= sum(len(emission.samples) for emission in gone)

    def advance(self, time_s: float) -> None:
        """Let time pass: meter what has started, and forget what nobody can still ask for."""
        self.now_s = max(self.now_s, time_s)
        while self._unstarted and self._unstarted[0][0] < self.now_s:
            emission = heapq.heappop(self._unstarted)[-1]
            for watcher in self.watchers:
                watcher(emission)
        wanted_s = min([self.now_s, *map(_HEARD_FROM, self.nodes.values())])
        while self._held:
            horizon_s = self.now_s if self._held_samples > MAX_HELD_SAMPLES else wanted_s
            if self._held[0].end_s + self._reach_s >= horizon_s:
                break
            self._held_samples -= len(self._held.pop(0).samples)

    def render(self, node: Node, start: int, count: int, scale: float = 1.0) -> Samples:
        """What the node's antenna takes in over these samples, noise included, times `scale`.

        A later call may overlap this one, and gets the same samples, but must not start earlier.
        """
        return self._mix(self._floor(node, start, count, scale), node, start, scale)

    def signal(self, node: Node, start: int, count: int, scale: float = 1.0) -> Samples | None:
        """As `render`, without the white noise. None if there is nothing else to hear."""
        start_s, end_s = node.time_s(start), node.time_s(start + count)
        foreign = _foreign(node, start_s, end_s, white=False)
        if foreign or any(self.arrivals(node, start_s, end_s)):
            return self._mix(np.zeros(count, np.complex64), node, start, scale)
        node.heard_from_s = start_s
        self.advance(end_s)
        return None

    def _mix(self, out: Samples, node: Node, start: int, scale: float) -> Samples:
        start_s, end_s = node.time_s(start), node.time_s(start + len(out))
        if len(out):
            offset_hz = node.carrier_hz - self.frequency_hz
            gain = scale * rotation(-node.phase_cycles - offset_hz * start_s)
            window = Sampling(start_s, node.true_rate_hz, offset_hz, gain)
            for emission, path in self.arrivals(node, start_s, end_s):
                add_arrival(out, window, emission, path)
            for source in _foreign(node, start_s, end_s, white=False):
                out += source.samples(start_s, window.rate_hz, len(out), offset_hz) * np.float32(
                    scale
                )
            out = self._chains[node].receive(out, start)
        node.heard_from_s = start_s
        self.advance(end_s)
        return out

    def arrivals(self, node: Node, start_s: float, end_s: float) -> Iterator[tuple[Emission, Path]]:
        """What reaches the node in about this time, as the rules leave it."""
        first = bisect.bisect_left(self._held, start_s - self._reach_s, key=_END)
        for sent in self._held[first:]:
            path = self._paths.get((sent.burst.node, node))
            if path is None or sent.start_s > end_s + self._reach_s:
                continue
            heard = self._apply_rules(sent, node)
            if heard and heard.power_w * heard.amplitude**2 * path.gain > _INAUDIBLE * node.noise_w:
                yield heard, path

    def _burst(self, node: Node, label: str, start_s: float, end_s: float) -> Burst:
        burst = self._last_burst.get(node)
        gap_s = 0.5 / node.sample_rate_hz if label else _STREAM_GAP_S
        if burst is None or burst.label != label or abs(start_s - burst.end_s) > gap_s:
            burst = self._last_burst[node] = Burst(node, label, start_s, end_s)
        burst.end_s = end_s
        return burst

    def _apply_rules(self, emission: Emission, listener: Node) -> Emission | None:
        for rule in self.rules:
            changed = rule(emission, listener)
            if changed is None:
                return None
            emission = changed
        return emission

    def _floor(self, node: Node, start: int, count: int, scale: float) -> Samples:
        """Thermal noise and white interference, which together are still Gaussian."""
        start_s = node.time_s(start)
        power_w: float | NDArray[np.float64] = node.noise_w
        for source in _foreign(node, start_s, node.time_s(start + count), white=True):
            power_w += source.power_at(start_s + np.arange(count) / node.true_rate_hz)
        per_watt = scale**2 * node.sample_rate_hz / self.sample_rate_hz
        return self._noise[node].read(start, count, power_w * per_watt)


def _foreign(node: Node, start_s: float, end_s: float, *, white: bool) -> list[Interference]:
    return [x for x in node.foreign(start_s, end_s) if (x.waveform is None) == white]
