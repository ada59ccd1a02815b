"""Packet air: whole stations, with each burst replaced by its SINR and the modem's tables.

It shares its nodes, paths, faults and meter with IQ air. Only the samples are left out.
"""

from specshare.sim.packet.limits import left_out
from specshare.sim.packet.modem import PacketPhy
from specshare.sim.packet.radio import PacketRadio, meter_packets

__all__ = ["PacketPhy", "PacketRadio", "left_out", "meter_packets"]
