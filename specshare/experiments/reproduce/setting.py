"""The paper's default network, and the tools that its experiments share."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def canvas(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display, and its axes in reading order."""
    figure = Figure(figsize=(1.5 + 3.6 * columns, 1.2 + 2.4 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey="row", squeeze=False)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)
