"""Measured gains over time, from the file that `air.trace` names. docs/sites.md has the rules."""

from specshare.config.trace.choice import TraceRequest
from specshare.config.trace.gains import GainTrace

__all__ = ["GainTrace", "TraceRequest"]
