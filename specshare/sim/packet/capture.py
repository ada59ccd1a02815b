"""What stands for received samples on packet air: the packets that arrived, and their SINRs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from phy.layout import CARRIERS, FFT_SIZE
from radio.air import Interference, Path
from radio.air.path import Tap
from specshare.sim.packet.packets import PacketEmission

_SAMPLED_CARRIERS = CARRIERS[7::15] / FFT_SIZE  # enough for echoes within the cyclic prefix
_PATH_STEPS = 8  # of `Path.step_s` between readings of a path: 16 in a Doppler cycle
_MOST_READINGS = 16

_FOOTPRINTS: WeakKeyDictionary[Interference, tuple[float, float]] = WeakKeyDictionary()


@dataclass(eq=False)
class Arrival:
    """One packet at one listener. Times are on the listener's sample count."""

    emission: PacketEmission
    path: Path
    start: float
    end: float
    cfo: float

    @cached_property
    def powers_w(self) -> list[float]:
        """In a channel use, at a few times and frequencies that stand for the whole packet."""
        emission, path = self.emission, self.path
        power_w = emission.power_w * emission.amplitude**2
        if path.fading is None and path.trace is None and len(path.taps) == 1:
            return [power_w * path.gain]
        length_s = emission.end_s - emission.start_s
        count = min(math.ceil(length_s / (_PATH_STEPS * path.step_s)), _MOST_READINGS)
        times_s = [emission.start_s + length_s * (k + 0.5) / count for k in range(count)]
        amplitudes = path.amplitudes(np.array(times_s))
        if len(path.taps) > 1:
            amplitudes = amplitudes @ _turns(path.taps, emission.rate_hz)
        return [power_w * abs(each) ** 2 for each in amplitudes.ravel().tolist()]

    @cached_property
    def power_w(self) -> float:
        return sum(self.powers_w) / len(self.powers_w)


class Disturbance(NamedTuple):
    """Interference that covers some of a packet's times and frequencies."""

    share: float
    power_w: float


class Quality(NamedTuple):
    sinr: float
    effective_sinr: float
    """Of a flat channel in white noise that carries as much."""
    interference_w: float
    """With the noise."""


@dataclass(slots=True)
class Scene:
    """All that reached a radio during one of its captures, in order."""

    arrivals: Sequence[Arrival]
    noise_w: float
    foreign: Sequence[Interference]
    deaf: Sequence[tuple[int, int]]
    """Stretches in which the radio heard nothing."""
    origin_s: float
    """The true time of its sample 0."""
    rate_hz: float
    per_watt: float
    """From the antenna to the radio's own scale."""


@dataclass(slots=True)
class PacketCapture:
    """A stretch of a scene. Its slices are in samples, as those of an array are."""

    scene: Scene
    start: int
    end: int

    def __len__(self) -> int:
        return self.end - self.start

    def __getitem__(self, samples: slice) -> "PacketCapture":
        first, stop, _ = samples.indices(len(self))
        return PacketCapture(self.scene, self.start + first, self.start + max(first, stop))

    def keyed(self, key: int) -> list[Arrival]:
        return [each for each in self.scene.arrivals if each.emission.packet.key == key]

    def deaf_share(self, start: float, end: float) -> float:
        if not self.scene.deaf:
            return 0.0
        return min(sum(_overlap(start, end, *each) for each in self.scene.deaf), 1.0)

    def floor_w(self, start: float, end: float, besides: Arrival | None = None) -> float:
        """The mean of the noise and all interference, in a channel use."""
        others = self._disturbances(start, end, besides)
        return self.scene.noise_w + sum(each.share * each.power_w for each in others)

    def quality(self, arrival: Arrival) -> Quality:
        """Disturbances that cover only a part of the packet are taken to cover the same part."""
        level_w = mean_w = self.scene.noise_w
        nats, left = 0.0, 1.0
        others = sorted(self._disturbances(arrival.start, arrival.end, arrival), reverse=True)
        for share, power_w in (*others, (0.0, 0.0)):
            if share < left:
                nats += (left - share) * sum([math.log1p(x / level_w) for x in arrival.powers_w])
            left, level_w, mean_w = share, level_w + power_w, mean_w + share * power_w
        heard = 1 - self.deaf_share(arrival.start, arrival.end)
        effective = math.expm1(heard * nats / len(arrival.powers_w))
        return Quality(max(heard * arrival.power_w / mean_w, effective), effective, mean_w)

    def _disturbances(
        self, start: float, end: float, besides: Arrival | None
    ) -> Iterator[Disturbance]:
        scene = self.scene
        for other in scene.arrivals:
            if other is not besides and other.start < end and start < other.end:
                yield Disturbance(_overlap(start, end, other.start, other.end), other.power_w)
        for source in scene.foreign:
            span_s = scene.origin_s + start / scene.rate_hz, scene.origin_s + end / scene.rate_hz
            if on := source.share_of(*span_s):
                width, density = _footprint(source, scene.rate_hz)
                yield Disturbance(on * width, source.power_w * density)


def _overlap(start: float, end: float, other_start: float, other_end: float) -> float:
    return max(min(end, other_end) - max(start, other_start), 0.0) / max(end - start, 1.0)


@lru_cache(maxsize=4096)
def _turns(taps: tuple[Tap, ...], rate_hz: float) -> NDArray[np.complex128]:
    """What each tap's delay does to each of the sampled carriers."""
    delays = [delay_s * rate_hz for delay_s, _ in taps]
    return np.exp(-2j * np.pi * np.outer(delays, _SAMPLED_CARRIERS))


def _footprint(source: Interference, rate_hz: float) -> tuple[float, float]:
    """The part of the carriers that a source covers, and its power in each over its whole power."""
    if source.waveform is None:
        return 1.0, 1.0
    if source not in _FOOTPRINTS:
        symbols = np.resize(source.waveform, (max(len(source.waveform) // FFT_SIZE, 1), FFT_SIZE))
        spectrum = np.mean(np.abs(np.fft.fft(symbols, norm="ortho")) ** 2, axis=0)
        powers = np.roll(spectrum, round(source.offset_hz / rate_hz * FFT_SIZE))[CARRIERS] + 1e-12
        width = float(powers.mean() ** 2 / np.mean(powers**2))
        _FOOTPRINTS[source] = width, float(powers.mean()) / width
    return _FOOTPRINTS[source]
