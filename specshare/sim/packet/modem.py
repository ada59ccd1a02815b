"""The modem's stand-in on packet air, behind the MAC's port."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from phy import coding, harq
from phy.channel import MAX_SINR
from phy.layout import GUARD, burst_energy, burst_samples, fit_channel_uses, span_samples
from phy.preamble import NARROW
from phy.probe import DIMENSIONS, PROBE_SAMPLES, ProbeHit, threshold
from phy.receiver import Reception
from specshare.sim.packet import tables
from specshare.sim.packet.capture import Arrival, PacketCapture
from specshare.sim.packet.combiner import Buffer, PacketCombiner
from specshare.sim.packet.packets import Packet, Part
from specshare_core.decibels import from_db, to_db

_HEAD_SAMPLES = span_samples(0)


class PacketPhy:
    """A `Phy` whose waveforms are `Packet`s. Each station has its own, with its own chance."""

    def __init__(self, seed: str) -> None:
        self._rng = random.Random(seed)

    def control_burst(self, payload: bytes, channel_uses: int, key: int) -> Packet:
        part = Part(0, payload, channel_uses, coding.first_planes(len(payload), channel_uses))
        return Packet(key, *_size(channel_uses, 0), channel_uses, (part,))

    def data_burst(
        self,
        new: harq.Block | None,
        parity: Sequence[harq.Increment],
        channel_uses: int,
        *,
        key: int,
        salt: int,
        nulls: int,
        sinr: float,
    ) -> Packet:
        sizes, left = harq.share_out(new, parity, channel_uses)
        planes = harq.parity_planes(sinr, channel_uses) if parity else 0
        parts = [
            Part(each.age_slots, each.block.payload, size, planes)
            for each, size in zip(parity, sizes, strict=True)
        ]
        if new is not None:
            parts.append(Part(0, new.payload, left, coding.first_planes(len(new.payload), left)))
        return Packet(key, *_size(channel_uses, nulls), channel_uses, tuple(parts), salt)

    def probe(self, key: int) -> Packet:
        return Packet(key, PROBE_SAMPLES, PROBE_SAMPLES)

    def energy(self, waveform: Packet) -> float:
        return waveform.energy * waveform.amplitude**2

    def attenuated(self, waveform: Packet, loss: float) -> Packet:
        return waveform.scaled(loss**-0.5)

    def upconverted(self, waveform: Packet, cfo: float, amplitude: float) -> Packet:
        return waveform.scaled(amplitude, cfo)

    def padded(self, capture: PacketCapture, samples: int) -> PacketCapture:
        start = capture.start - samples
        scene = replace(capture.scene, deaf=[*capture.scene.deaf, (start, capture.start)])
        return PacketCapture(scene, start, capture.end)

    def find_bursts(
        self, capture: PacketCapture, *, key: int, cfo: float, cfo_span: float, latest_start: int
    ) -> Iterator[Reception]:
        for reception, packet, sinr in self._detect(capture, key, cfo, cfo_span, latest_start):
            for part in packet.parts:
                if Buffer(part.payload, self._rng).add(part, sinr, packet.channel_uses):
                    reception = replace(reception, payload=part.payload, whole=True)
            yield reception

    def find_probe(
        self, capture: PacketCapture, key: int, *, cfo: float, false_alarm: float
    ) -> ProbeHit | None:
        length, rng = PROBE_SAMPLES, self._rng
        if len(capture) < length:
            return None
        least = _least_correlation(len(capture) - length + 1, false_alarm)
        for arrival in capture.keyed(key):
            if capture.start - 1 <= arrival.start and arrival.end <= capture.end + 1:
                snr = arrival.power_w / capture.floor_w(arrival.start, arrival.end, arrival)
                turned = math.pi * (arrival.cfo - cfo) * length or 1e-9
                kept = (
                    (1 - capture.deaf_share(arrival.start, arrival.end)) * math.sin(turned) / turned
                )
                noise = complex(rng.gauss(), rng.gauss()) / math.sqrt(2)
                if (correlation := abs(kept * math.sqrt(length * snr) + noise) ** 2) > least:
                    start = max(round(arrival.start - capture.start), 0)
                    return ProbeHit(start, (correlation - 1) / length)
        return ProbeHit(0, least / length) if rng.random() < false_alarm else None

    def combiner(self) -> PacketCombiner:
        def first(
            capture: PacketCapture, key: int, cfo: float, latest_start: int
        ) -> tuple[Reception, Packet, float] | None:
            return next(self._detect(capture, key, cfo, NARROW, latest_start), None)

        return PacketCombiner(first, partial(self._passes, tables.DESCRIPTOR), self._rng)

    def power(self, capture: PacketCapture) -> float:
        return capture.floor_w(capture.start, capture.end) * capture.scene.per_watt

    def heard_throughout(self, capture: PacketCapture) -> bool:
        return not capture.deaf_share(capture.start, capture.end)

    def noise_estimates(
        self,
        capture: PacketCapture,
        nulls: int,
        rng: np.random.Generator,
        cfo: float,
        channel_uses: int,
        draws: int = 1,
    ) -> NDArray[np.float64]:
        length = _size(fit_channel_uses(channel_uses, nulls), nulls)[0]
        starts = range(0, len(capture) - length + 1, length)
        floors = [self.power(capture[start : start + length]) for start in starts]
        return rng.gamma(nulls, np.repeat(floors, draws) / nulls, len(floors) * draws)

    def _detect(
        self, capture: PacketCapture, key: int, cfo: float, cfo_span: float, latest_start: int
    ) -> Iterator[tuple[Reception, Packet, float]]:
        """Each burst that is found: as measured, with what can be read of it, and its true SINR."""
        head = tables.LOCKED_HEAD if cfo_span <= NARROW else tables.SEARCHED_HEAD
        for arrival in capture.keyed(key):
            start, packet = round(arrival.start - capture.start), arrival.emission.packet
            placed = -GUARD // 2 <= start <= min(latest_start, len(capture) - _HEAD_SAMPLES)
            if not placed or abs(arrival.cfo - cfo) > cfo_span + NARROW / 2:
                continue
            if capture.deaf_share(arrival.start, arrival.start + _HEAD_SAMPLES):
                continue
            sinr, effective, floor_w = capture.quality(arrival)
            if self._passes(head, effective):
                if start + len(packet) > len(capture) + GUARD:
                    packet = replace(packet, parts=())
                yield self._measured(capture, arrival, sinr, effective, floor_w), packet, effective

    def _measured(
        self,
        capture: PacketCapture,
        arrival: Arrival,
        sinr: float,
        effective: float,
        floor_w: float,
    ) -> Reception:
        packet, per_watt = arrival.emission.packet, capture.scene.per_watt
        error = from_db(self._rng.gauss(0, tables.sinr_error_db(sinr, packet.channel_uses)))
        return Reception(
            start=round(arrival.start - capture.start),
            length=len(packet),
            cfo=arrival.cfo,
            signal_power=arrival.power_w * per_watt * error,
            sinr=min(sinr * error, MAX_SINR),
            interference=floor_w * per_watt,
            payload=None,
            effective_sinr=min(effective * error, MAX_SINR),
        )

    def _passes(self, step: tables.Threshold, sinr: float) -> bool:
        return to_db(sinr) > self._rng.gauss(*step)


@lru_cache(maxsize=1024)
def _size(channel_uses: int, nulls: int) -> tuple[int, float]:
    return burst_samples(channel_uses, nulls), burst_energy(channel_uses, nulls)


@lru_cache(maxsize=64)
def _least_correlation(lags: int, false_alarm: float) -> float:
    """The detector's threshold, as a correlation's power over what noise alone gives."""
    level = threshold(lags, false_alarm)
    return (DIMENSIONS - 1) * level / (1 - level)
