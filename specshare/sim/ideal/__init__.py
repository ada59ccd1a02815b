"""Ideal air: the paper's equations for any policy, a slot at a time, with no waveforms."""

from specshare.sim.ideal.air import IdealAir
from specshare.sim.ideal.slots import Behaviour, Gains, Sent, by_link

__all__ = ["Behaviour", "Gains", "IdealAir", "Sent", "by_link"]
