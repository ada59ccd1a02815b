"""Figures of what a run spent."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from specshare.report import style
from specshare.report.subject import Subject
from specshare.store import Summary
from specshare.text import format_power

_LONGEST_BAR = 10  # times the run's own: a rival may need a thousand times the power


def energy(subject: Subject, width_in: float) -> Figure:
    """The run's mean power, split into data and control, above the plans' mean powers."""
    summary, marks = subject.run.summary, subject.yardsticks
    plans = {"ideal plan": marks.ideal_w} if marks.planned_w else {}
    plans |= {f"{name}, planned": power_w for name, power_w in marks.planned_w.items()}
    figure = style.new_figure(width_in, 0.75 + 0.24 * (1 + len(plans)))
    axes = figure.subplots()
    _draw_measured(axes, [summary])
    limit_w = _LONGEST_BAR * summary.total_power_w or np.inf
    for row, power_w in enumerate(plans.values(), start=1):
        length_w = min(power_w or 0.0, limit_w)
        axes.barh(row, length_w, 0.62, color=style.INK if row == 1 else "#b8c2cc")
        text = "infeasible" if power_w is None else format_power(power_w)
        _label_bar(axes, row, length_w, f"{text},\noff the scale" if length_w == limit_w else text)
    style.label_rows(axes, [f"{summary.policy}, measured", *plans])
    _power_axis(axes)
    return figure


def link_energy(subject: Subject, width_in: float) -> Figure | None:
    """Each link's mean power over its stay, beside its part of the ideal plan."""
    traces = [trace for trace in subject.traces if trace.result.mean_power_w > 0]
    if not traces:
        return None
    figure = style.new_figure(width_in, 0.65 + 0.8 * style.rows_height_in(len(traces)))
    axes, rows = figure.subplots(), np.arange(len(traces))
    measured_dbm = 30 + 10 * np.log10([trace.result.mean_power_w for trace in traces])
    axes.plot(measured_dbm, rows, "o", color=style.BLUE, markersize=4.5, label="measured")
    if (ideal_w := subject.yardsticks.ideal_link_w) is not None:
        planned_w = ideal_w[[trace.index for trace in traces]]
        ideal_dbm = 30 + 10 * np.log10(np.where(planned_w > 0, planned_w, np.nan))
        axes.hlines(rows, ideal_dbm, measured_dbm, color=style.GREY, linewidth=0.7, zorder=1)
        axes.plot(ideal_dbm, rows, "|", color=style.INK, markersize=8, label="ideal plan")
    low, high = axes.get_xlim()
    axes.set(xlabel="mean power of each link (dBm)", xlim=(low - 1, high + 1))
    axes.grid()
    style.label_links(axes, traces)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def comparison(subjects: Sequence[Subject], width_in: float) -> Figure:
    """Several runs: what each spent, and what each of its links got."""
    figure = style.new_figure(width_in, 0.95 + 0.28 * len(subjects))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=[3, 2])
    _draw_measured(left, [subject.run.summary for subject in subjects])
    _power_axis(left)
    style.label_rows(left, [style.short(subject.label) for subject in subjects])
    for row, subject in enumerate(subjects):
        results = [trace.result for trace in subject.traces if trace.stay]
        shades = [style.RED if link.status == "short" else style.BLUE for link in results]
        met = [link.rate / link.min_rate for link in results]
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
        cast(Figure, axes.figure).legend(loc="outside upper right", ncols=2)
    for row, summary in enumerate(summaries):
        _label_bar(axes, row, summary.total_power_w, format_power(summary.total_power_w))


def _label_bar(axes: Axes, row: int, length: float, text: str) -> None:
    axes.annotate(text, (length, row), xytext=(4, 0), textcoords="offset points", va="center")


def _power_axis(axes: Axes) -> None:
    axes.set(xlabel="mean power of all links", xlim=(0, 1.18 * axes.get_xlim()[1]))
    axes.xaxis.set_major_locator(style.round_ticks(6))
    axes.xaxis.set_major_formatter(EngFormatter("W"))
