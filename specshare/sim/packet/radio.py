"""A mock radio that sends and takes in packets, with the same queue, timing and stream faults."""

from collections.abc import Collection
from typing import Any

import numpy as np

from radio.air import Air, Burst, Emission
from radio.mock import MockRadio
from specshare.sim.packet.capture import Arrival, PacketCapture, Scene
from specshare.sim.packet.packets import Packet, PacketEmission

_NO_SAMPLES = np.zeros(0, np.complex64)


class PacketRadio(MockRadio):
    def _take_in(self, start: int, count: int, scale: float) -> Any:
        air, node = self.air, self.node
        rate_hz, origin_s = node.true_rate_hz, self.air_time_s(0)
        start_s, end_s = origin_s + start / rate_hz, origin_s + (start + count) / rate_hz
        tuned_hz, arrivals = node.carrier_hz - air.frequency_hz, []
        for emission, path in air.arrivals(node, start_s, end_s) if count else ():
            assert isinstance(emission, PacketEmission)
            first = (emission.start_s + path.delay_s - origin_s) * rate_hz
            cfo = (emission.offset_hz - tuned_hz) / rate_hz
            arrivals.append(Arrival(emission, path, first, first + len(emission.packet), cfo))
        arrivals.sort(key=lambda each: each.start)
        foreign = node.foreign(start_s, end_s) if count and node.interference else ()
        scene = Scene(
            arrivals, node.noise_w, foreign, tuple(self._deaf), origin_s, rate_hz, scale**2
        )
        node.heard_from_s = start_s
        air.advance(end_s)
        return PacketCapture(scene, start, start + count)

    def _send_out(self, start: float, samples: Any, label: str, scale: float) -> None:
        packet: Packet = samples
        node, rate_hz, start_s = self.node, self.node.true_rate_hz, self.air_time_s(start)
        burst = Burst(node, label, start_s, start_s + len(packet) / rate_hz)
        offset_hz = node.carrier_hz - self.air.frequency_hz + packet.cfo * rate_hz
        power_w = (packet.amplitude * scale) ** 2
        where = burst, _NO_SAMPLES, start_s, rate_hz, offset_hz, 0.0
        self.air.put(PacketEmission(*where, power_w, _NO_SAMPLES, packet=packet))


def meter_packets(air: Air, data_keys: Collection[int]) -> None:
    """Have the air's meter count packets. It knows honest links' data by these preambles' keys."""

    def record(emission: Emission) -> None:
        assert isinstance(emission, PacketEmission)
        if emission.signal is not None:
            packet, name = emission.packet, emission.burst.node.name
            energy_j = emission.power_w * packet.energy / emission.rate_hz
            span_s = emission.start_s, emission.end_s
            air.meter.record_whole(name, *span_s, energy_j, is_data=packet.key in data_keys)

    air.watchers[air.watchers.index(air.meter.record)] = record
