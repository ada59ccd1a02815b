"""Grids and Monte Carlo over config keys."""

from specshare.experiments.sweeps.result import Sweep
from specshare.experiments.sweeps.study import sweep

__all__ = ["Sweep", "sweep"]
