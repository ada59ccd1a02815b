"""Fault injection: what a config's [[fault]] tables and `control_loss` do to simulated air."""

from specshare.sim.faults.clock import FaultClock
from specshare.sim.faults.plan import FaultPlan

__all__ = ["FaultClock", "FaultPlan"]
