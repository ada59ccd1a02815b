"""Figures of what a run spent."""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from specshare.display import style
from specshare.display.style import Chart
from specshare.report import results
from specshare.report.baselines import Cost
from specshare.report.subject import Subject, names
from specshare.store import Summary
from specshare.text import format_energy_per_bit, format_power, format_si
from specshare_core.decibels import to_db

_LONGEST_BAR = 10  # times the run's own: a rival may need a thousand times the power
_SUPPLY_SHADES = (style.BLUE, style.AMBER, style.PURPLE, style.GREY)


def energy(subject: Subject, width_in: float) -> Chart:
    """The run's mean power, split into data and control, above the plans' mean powers."""
    summary, baselines = subject.run.summary, subject.baselines
    ideals = {"ideal plan": baselines.ideal, "ideal air, same throughput": baselines.ideal_air}
    plans: dict[str, Cost | None] = {name: cost for name, cost in ideals.items() if cost}
    plans |= {f"{name}, planned": cost for name, cost in baselines.planned.items()}
    figure = style.new_figure(width_in, 0.75 + 0.22 * (1 + len(plans)))
    axes = figure.subplots()
    _draw_measured(axes, [summary])
    limit_w = _LONGEST_BAR * summary.total_power_w or np.inf
    for row, (name, cost) in enumerate(plans.items(), start=1):
        length_w = min(cost.power_w if cost else 0.0, limit_w)
        axes.barh(row, length_w, 0.62, color=style.INK if name in ideals else "#b8c2cc")
        text = _cost(cost.power_w, cost.per_bit_j) if cost else "infeasible"
        style.label_bar(axes, row, length_w, text + ",\noff the scale" * (length_w == limit_w))
    style.label_rows(axes, [f"{style.short(summary.policy)}, measured", *plans])
    _power_axis(axes)
    return figure


def link_energy(subject: Subject, width_in: float) -> Chart | None:
    """Each link's mean power over its stay, beside its part of the ideal plan."""
    traces = [trace for trace in subject.traces if trace.result.mean_power_w > 0]
    if not traces:
        return None
    figure = style.new_figure(width_in, 0.65 + 0.8 * style.rows_height_in(len(traces)))
    axes, rows = figure.subplots(), np.arange(len(traces))
    measured_dbm = to_db(1e3 * np.array([trace.result.mean_power_w for trace in traces]))
    axes.plot(measured_dbm, rows, "o", color=style.BLUE, markersize=4.5, label="measured")
    if (ideal := subject.baselines.ideal) is not None:
        presence = [len(trace.stay) / subject.run.slots or np.nan for trace in traces]
        planned_w = ideal.link_powers_w[[trace.index for trace in traces]] / presence
        ideal_dbm = to_db(1e3 * np.where(planned_w > 0, planned_w, np.nan))
        axes.hlines(rows, ideal_dbm, measured_dbm, color=style.GREY, linewidth=0.7, zorder=1)
        axes.plot(ideal_dbm, rows, "|", color=style.INK, markersize=8, label="ideal plan")
    low, high = axes.get_xlim()
    axes.set(xlabel="mean power of each link (dBm)", xlim=(low - 1, high + 1))
    axes.grid()
    style.label_links(axes, names(traces))
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def supply_energy(subject: Subject, width_in: float) -> Chart | None:
    """Each link's supply energy per bit, by where it went."""
    traces = [trace for trace in subject.traces if trace.result.delivered_bits]
    if not (traces and results.draws_supply(subject.run.summary)):
        return None
    figure = style.new_figure(width_in, 0.75 + 0.9 * style.rows_height_in(len(traces)))
    axes, ends_j = figure.subplots(), np.zeros(len(traces))
    parts_j = [results.supply_parts_j(trace.result) for trace in traces]
    bits = np.array([trace.result.delivered_bits for trace in traces])
    for part, shade in zip(parts_j[0], _SUPPLY_SHADES, strict=True):
        lengths_j = np.array([link[part] for link in parts_j]) / bits
        axes.barh(range(len(traces)), lengths_j, 0.62, ends_j, color=shade, label=part)
        ends_j += lengths_j
    for row, end_j in enumerate(ends_j):
        style.label_bar(axes, row, end_j, format_si(end_j, "J"))
    axes.set(xlabel="supply energy per delivered bit", xlim=(0, 1.15 * ends_j.max()))
    style.si_ticks(axes.xaxis, "J")
    style.label_links(axes, names(traces))
    figure.legend(loc="outside upper right", ncols=4)
    return figure


@style.house_style()
def comparison(summaries: Mapping[str, Summary], width_in: float) -> Chart:
    """Several runs: what each spent, and what each of its links got."""
    figure = style.new_figure(width_in, 0.95 + 0.28 * len(summaries))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    _draw_measured(left, list(summaries.values()))
    _power_axis(left)
    style.label_rows(left, [style.short(label) for label in summaries])
    for row, summary in enumerate(summaries.values()):
        links = [link for link in summary.links if link.stay_slots]
        shades = [style.RED if link.status == "short" else style.BLUE for link in links]
        met = [results.met_fraction(link) for link in links]
        right.scatter(met, [row] * len(met), 18, shades, alpha=0.7, linewidths=0)
    right.axvline(1, color=style.INK, linewidth=0.7, zorder=0)
    low, high = right.get_xlim()
    right.set(xlabel="each link's rate over its demand", xlim=(min(low, 0.9), max(high, 1.1)))
    right.xaxis.set_major_locator(style.round_ticks(6))
    right.xaxis.set_major_formatter(style.percent)
    right.tick_params(axis="y", length=0)
    return figure


def _draw_measured(axes: Axes, summaries: Sequence[Summary]) -> None:
    rows = range(len(summaries))
    control_w = np.array([summary.control_power_w for summary in summaries])
    data_w = np.array([summary.total_power_w for summary in summaries]) - control_w
    axes.barh(rows, data_w, 0.62, color=style.BLUE, label="data")
    if control_w.any():
        axes.barh(rows, control_w, 0.62, left=data_w, color=style.AMBER, label="control")
        cast(Chart, axes.figure).legend(loc="outside upper right", ncols=2)
    for row, summary in enumerate(summaries):
        text = _cost(summary.total_power_w, summary.energy_per_bit_j)
        style.label_bar(axes, row, summary.total_power_w, text)


def _cost(power_w: float, per_bit_j: float | None) -> str:
    return format_power(power_w) + (f", {format_energy_per_bit(per_bit_j)}" if per_bit_j else "")


def _power_axis(axes: Axes) -> None:
    axes.set(xlabel="mean radiated power of all links", xlim=(0, 1.4 * axes.get_xlim()[1]))
    style.si_ticks(axes.xaxis, "W")
