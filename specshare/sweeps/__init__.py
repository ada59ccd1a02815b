"""Grids and Monte Carlo over config keys."""

from specshare.sweeps.study import Sweep, sweep

__all__ = ["Sweep", "sweep"]
