"""Ideal air: the paper's equations for any policy, a slot at a time, with no waveforms."""

from policy.ideal.air import IdealAir, Sent, by_link
from policy.ideal.slots import Behaviour, Gains

__all__ = ["Behaviour", "Gains", "IdealAir", "Sent", "by_link"]
