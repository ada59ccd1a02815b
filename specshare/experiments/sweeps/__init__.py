"""Grids and Monte Carlo over config keys."""

from specshare.experiments.sweeps.study import Sweep, sweep

__all__ = ["Sweep", "sweep"]
