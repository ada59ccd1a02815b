"""A sweep's figure: one metric and the feasible fraction, against the first varied key."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import EngFormatter, LogLocator

from specshare.display import style
from specshare.experiments.sweeps.intervals import CONFIDENCE
from specshare.experiments.sweeps.labels import Label, key_label, metric_label, value_label
from specshare.experiments.sweeps.trial import is_cost

Row = Mapping[str, Any]

_MARKERS = "osD^v"
_SHADES = (style.BLUE, style.AMBER, "#3fa796", style.PURPLE, style.RED, style.GREY)
_MOST_LABELS = 12
_LOG_SPAN = 30


@style.house_style()
def draw(points: Sequence[Row], keys: Sequence[str], metric: str, width_in: float) -> style.Chart:
    """A line for each combination of the other keys."""
    lines: dict[str, list[Row]] = defaultdict(list)
    for row in points:
        lines[", ".join(value_label(key, row[key]) for key in keys[1:])].append(row)
    figure = style.new_figure(width_in, 1.6 + 0.35 * width_in)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[4, 1])
    x = [row[keys[0]] if keys else "all trials" for row in points]
    numeric = all(type(value) in (int, float) for value in x)
    for index, (label, rows) in enumerate(lines.items()):
        x = [row[keys[0]] if keys else "all trials" for row in rows]
        look = {
            "fmt": _MARKERS[index % len(_MARKERS)] + ("-" if numeric else ""),
            "color": _SHADES[index % len(_SHADES)],
            "label": label,
        }
        x = x if numeric else list(map(str, x))
        _error_bars(top, x, rows, metric, look)
        _error_bars(bottom, x, rows, "feasible", look)
    top.set_title(_title(points[0]["trials"], metric), fontweight="normal")
    _fit_scale(top, [row[metric] for row in points])
    _name_axis(top.yaxis, metric_label(metric))
    if keys:
        varied = key_label(keys[0])
        _name_axis(bottom.xaxis, varied if numeric else Label(str(varied)))
    bottom.set(ylabel="feasible", ylim=(-0.15, 1.15), yticks=[0, 1])
    bottom.yaxis.set_major_formatter(style.percent)
    figure.align_ylabels()
    if 1 < len(lines) <= _MOST_LABELS:
        top.legend()
    return figure


def _title(trials: int, metric: str) -> str:
    if trials == 1:
        return "One trial per point" + (", shown where it is feasible" if is_cost(metric) else "")
    among = "the feasible among " if is_cost(metric) else ""
    return f"Mean of {among}{trials} trials, with {CONFIDENCE:.0%} intervals"


def _error_bars(axes: Axes, x: Sequence[Any], rows: Sequence[Row], name: str, look: Row) -> None:
    value, low, high = (
        np.array([row[name + end] for row in rows]) for end in ("", "_low", "_high")
    )
    reach = np.abs([value - low, high - value]) if rows[0]["trials"] > 1 else None
    axes.errorbar(x, value, reach, capsize=2, elinewidth=0.6, markersize=4, mfc="none", **look)
    axes.grid(visible=True)


def _fit_scale(axes: Axes, values: Sequence[float]) -> None:
    known = [value for value in values if np.isfinite(value)]
    if known and 0 < min(known) * _LOG_SPAN < max(known):
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator())
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")


def _name_axis(axis: Axis, label: Label) -> None:
    """The unit goes on the ticks if it takes a prefix, and otherwise into the name."""
    axis.set_label_text(label.words if label.takes_prefix else str(label))
    if label.takes_prefix:
        axis.set_major_formatter(EngFormatter(label.unit))
