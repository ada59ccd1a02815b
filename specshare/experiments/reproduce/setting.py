"""The paper's default network, and the tools that its experiments share."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from policy.arrays import floats
from policy.base import Policy
from policy.builtin.ldf import LdfPolicy
from policy.builtin.punish_forgive import PunishForgivePolicy
from policy.builtin.round_robin import RoundRobinPolicy
from policy.builtin.stationary import StationaryPolicy
from policy.curves import ShannonCurve
from policy.detectors import GaussianDetector
from policy.errors import InfeasibleError
from policy.network import Network
from policy.problem import Problem
from specshare.display.style import INK, WIDE_IN, Chart, new_figure

CLAIMED = "the paper's claim"
NOISE_W = 0.05
DISCOUNT = 0.95
DETECTOR = GaussianDetector(NOISE_W, error_variance=0.1, threshold_w=1.0)

POLICIES: dict[str, Policy] = {
    "stationary": StationaryPolicy(DISCOUNT),
    "punish-forgive": PunishForgivePolicy("paper", discount=DISCOUNT),
    "round-robin": RoundRobinPolicy(DISCOUNT),
    "ldf": LdfPolicy("paper", deterrence="off", discount=DISCOUNT),
}
STYLES: dict[str, dict[str, Any]] = {
    "stationary": {"color": "#D55E00", "label": "stationary"},
    "punish-forgive": {"color": "#CC79A7", "label": "punish-forgive", "ls": "--", "zorder": 3},
    "round-robin": {"color": "#009E73", "label": "round robin", "ls": "--", "zorder": 3},
    "ldf": {"color": "#0072B2", "label": "LDF"},
}


def symmetric(min_rates: Sequence[float], cross_gain: float) -> Problem:
    """Uncapped links with direct gain 1 and one cross gain."""
    count = len(min_rates)
    gains = np.where(np.eye(count, dtype=bool), 1.0, cross_gain)
    names = [str(link + 1) for link in range(count)]
    caps_w = np.full(count, np.inf)
    network = Network(gains / NOISE_W, [DETECTOR] * count, caps_w, ShannonCurve(), names)
    return Problem(network, floats(min_rates), np.ones(count), np.zeros(count), np.ones(count))


def sending_powers_w(problem: Problem, policy: str) -> list[float]:
    """Each link's power while it sends."""
    allocation, count = POLICIES[policy].allocate(problem), len(problem)
    return list((allocation.mean_powers_w(count) / allocation.link_shares(count)).tolist())


def mean_power_w(problem: Problem, policy: str) -> float:
    """A link's mean power, averaged over the links. Infinite if the policy is infeasible."""
    try:
        return float(POLICIES[policy].allocate(problem).mean_powers_w(len(problem)).mean())
    except InfeasibleError:
        return math.inf


def onset(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The value between `low` and `high` from which on `holds` is true, to nine places."""
    while high - low > 1e-9:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def canvas(rows: int = 1, columns: int = 1) -> tuple[Chart, list[Axes]]:
    """A figure that needs no display, and its axes in reading order."""
    figure = new_figure(min(3.2 + 2.4 * columns, WIDE_IN), 1.0 + 1.8 * rows)
    grid = figure.subplots(rows, columns, sharex=True, sharey="row", squeeze=False)
    for axes in grid.flat:
        axes.grid()
    return figure, list(grid.flat)


def mark_point(axes: Axes, x: float, y: float, text: str) -> None:
    """Show a value that the paper claims, beside the curve that is obtained."""
    axes.plot(x, y, "*", color=INK, markersize=7, zorder=4, label=_key(axes))
    axes.annotate(text, (x, y), (-5, 0), textcoords="offset points", ha="right", va="center")


def mark_onset(axes: Axes, x: float, text: str) -> None:
    """Show where the paper claims that something begins."""
    axes.axvline(x, color=INK, linewidth=0.7, linestyle=":")
    place = axes.get_xaxis_transform()
    axes.plot(x, 0, "*", color=INK, ms=7, transform=place, clip_on=False, label=_key(axes))
    axes.annotate(text, (x, 1), (3, -3), place, "offset points", rotation=90, va="top")


def _key(axes: Axes) -> str:
    """The marks' entry in a legend, for the first of them only."""
    return "" if CLAIMED in axes.get_legend_handles_labels()[1] else CLAIMED
