"""The paper's comparisons between policies, on a fixed set of links."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from policy.arrays import Floats, floats
from policy.base import Policy
from policy.problem import Problem
from specshare.display.style import INK, Chart
from specshare.experiments.reproduce.claims import Claim, Outcome
from specshare.experiments.reproduce.setting import (
    CLAIMED,
    POLICIES,
    STYLES,
    canvas,
    mark_onset,
    mark_point,
    mean_power_w,
    onset,
    sending_powers_w,
    symmetric,
)

_COMPARED = ("stationary", "punish-forgive", "ldf")
_SLOTS_SHOWN, _DISTRESS_SLOT = 20, 4


def policies() -> Outcome:
    """Each policy's powers, slot by slot, for rates of 1 and 2 with distress in one slot."""
    problem = symmetric((1.0, 2.0), 0.5)
    figure, panels = canvas(columns=len(_COMPARED))
    slots = np.arange(_SLOTS_SHOWN)
    for axes, policy in zip(panels, _COMPARED, strict=True):
        first_w, second_w = _powers_by_slot(problem, POLICIES[policy]).T
        axes.bar(slots, first_w, color="#56B4E9", label="link 1")
        axes.bar(slots, second_w, bottom=first_w, color="#E69F00", label="link 2")
        axes.axvline(_DISTRESS_SLOT, color="black", ls=":", label="distress")
        axes.set(xlabel="slot", xticks=slots[::4], title=STYLES[policy]["label"])
    panels[0].set_ylabel("power, stacked (W)")
    for axes, claimed_w in ((panels[0], [0.5, 0.5 + 0.9]), (panels[-1], [0.15, 0.75])):
        axes.hlines(claimed_w, -0.5, _SLOTS_SHOWN - 0.5, INK, "--", label=CLAIMED, lw=0.7)
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4)

    stationary_w = sending_powers_w(problem, "stationary")
    ldf_w = sending_powers_w(problem, "ldf")
    equal_w = sending_powers_w(problem, "round-robin")
    return [
        Claim("stationary power of link 1 (W)", "0.5", stationary_w[0]),
        Claim("stationary power of link 2 (W)", "0.9", stationary_w[1]),
        Claim("LDF power of link 1 (W)", "0.15", ldf_w[0]),
        Claim("LDF power of link 2 (W)", "0.75", ldf_w[1]),
        Claim("power of link 1 with equal shares (W)", None, equal_w[0]),
        Claim("power of link 2 with equal shares (W)", None, equal_w[1]),
    ], figure


def cross_gain() -> Outcome:
    """Two links at 1 bit/s/Hz, as they interfere more."""

    def network(gain: float) -> Problem:
        return symmetric((1.0, 1.0), gain)

    gains = np.linspace(0, 1.2, 61)
    figure, axes = _compare(network, gains, "cross gain", "Two links at 1 bit/s/Hz")
    mark_onset(axes, 0.3, "LDF wins")
    mark_onset(axes, 1, "stationary fails")
    mark_point(axes, 0.9, 0.1 * mean_power_w(network(0.9), "stationary"), "90% saved")
    figure.legend(loc="outside right center")
    beats = onset(lambda gain: _saving(network(gain)) > 0, 0, 1)
    fails = onset(lambda gain: math.isinf(mean_power_w(network(gain), "stationary")), 0, 2)
    ninety = onset(lambda gain: _saving(network(gain)) > 0.9, 0, 1)
    return [
        Claim("cross gain from which LDF beats stationary", "0.3", beats),
        Claim("cross gain from which stationary is infeasible", "1", fails),
        Claim("energy saved at cross gain 0.9 (%)", "90", 100 * _saving(network(0.9))),
        Claim("cross gain at which 90% is saved", None, ninety),
    ], figure


def links() -> Outcome:
    """More and more links at 1 bit/s/Hz, with cross gain 0.2."""

    def network(count: float) -> Problem:
        return symmetric((1.0,) * int(count), 0.2)

    counts = floats(range(2, 19))
    figure, axes = _compare(network, counts, "links", "1 bit/s/Hz each, cross gain 0.2")
    axes.set_xticks(counts[::2])
    mark_onset(axes, 6, "the most that stationary serves")
    mark_point(axes, 18, 0.8, "0.8 W")
    figure.legend(loc="outside right center")
    feasible = [n for n in counts.tolist() if math.isfinite(mean_power_w(network(n), "stationary"))]
    cheaper = [n for n in feasible if _saving(network(n)) < 0]
    at_seven = _saving(network(7))
    return [
        Claim("most links that stationary serves", "6", max(feasible)),
        Claim("most links at which stationary is the cheaper", None, max(cheaper)),
        Claim(
            "energy saved with 7 links (%)", "90", "no rival" if at_seven == 1 else 100 * at_seven
        ),
        Claim("LDF mean power per link with 18 links (W)", "0.8", mean_power_w(network(18), "ldf")),
    ], figure


def rate() -> Outcome:
    """Two links with cross gain 0.5, as they ask for more."""

    def network(min_rate: float) -> Problem:
        return symmetric((min_rate, min_rate), 0.5)

    rates = np.linspace(0.1, 2.5, 97)
    figure, axes = _compare(network, rates, "rate per link (bit/s/Hz)", "Two links, cross gain 0.5")
    mark_onset(axes, 1.6, "stationary fails")
    mark_point(axes, 2.5, 0.8, "0.8 W")
    figure.legend(loc="outside right center")
    fails = onset(lambda each: math.isinf(mean_power_w(network(each), "stationary")), 0.1, 3)
    return [
        Claim("rate from which stationary is infeasible", "1.6", fails),
        Claim("LDF mean power per link at rate 2.5 (W)", "0.8", mean_power_w(network(2.5), "ldf")),
    ], figure


def _saving(problem: Problem) -> float:
    return 1 - mean_power_w(problem, "ldf") / mean_power_w(problem, "stationary")


def _compare(
    network: Callable[[float], Problem], values: Floats, label: str, title: str
) -> tuple[Chart, Axes]:
    figure, (axes,) = canvas()
    problems = [network(value) for value in values]
    curves = {name: floats([mean_power_w(each, name) for each in problems]) for name in _COMPARED}
    for policy, powers_w in curves.items():
        axes.semilogy(values, powers_w, **STYLES[policy])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    beyond = values[np.isinf(curves["stationary"])]
    axes.axvspan(beyond[0], beyond[-1], color="0.93", zorder=0, label="only LDF is feasible")
    axes.set(xlabel=label, ylabel="mean power per link (W)", title=title)
    return figure, axes


def _powers_by_slot(problem: Problem, policy: Policy) -> Floats:
    """[slot, link]."""
    scheduler = policy.scheduler(policy.allocate(problem))
    state, powers_w = scheduler.start(), np.zeros((_SLOTS_SHOWN, len(problem)))
    for slot in range(_SLOTS_SHOWN):
        mode, state = scheduler.pick(state)
        for grant in mode:
            powers_w[slot, grant.link] = grant.power_w
        if slot == _DISTRESS_SLOT and scheduler.heeds(mode):
            state = scheduler.distress(state, mode[0].link, 0)
    return powers_w
