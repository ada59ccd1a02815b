"""What stands for a waveform on packet air."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from radio.air import Emission


class Part(NamedTuple):
    """One block's share of a data burst."""

    age_slots: int
    """Since the block was first sent: 0 for a new one."""
    payload: bytes
    channel_uses: int
    planes: int
    """Its constellation's bits in each of I and Q."""


@dataclass(slots=True)
class Packet:
    """A burst, or with no channel uses a probe."""

    key: int
    samples: int
    energy: float
    """The sum of its samples' powers, at an `amplitude` of 1."""
    channel_uses: int = 0
    parts: tuple[Part, ...] = ()
    salt: int = 0
    amplitude: float = 1.0
    cfo: float = 0.0

    def __len__(self) -> int:
        return self.samples

    def scaled(self, amplitude: float, cfo: float = 0.0) -> "Packet":
        contents = self.key, self.samples, self.energy, self.channel_uses, self.parts, self.salt
        return Packet(*contents, self.amplitude * amplitude, self.cfo + cfo)


@dataclass(frozen=True, eq=False, kw_only=True)
class PacketEmission(Emission):
    """It holds no samples, and its `power_w` is that of one channel use."""

    packet: Packet

    @property
    def end_s(self) -> float:
        return self.start_s + self.packet.samples / self.rate_hz

    def garbled(self) -> "PacketEmission":
        return replace(self, packet=replace(self.packet, parts=()))
