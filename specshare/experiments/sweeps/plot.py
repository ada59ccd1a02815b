"""A sweep's figure: one metric and the feasible fraction, against the first varied key."""

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from specshare.experiments.sweeps.intervals import CONFIDENCE
from specshare.experiments.sweeps.trial import is_power

Row = Mapping[str, Any]

_MARKERS = "osD^v"
_MOST_LABELS = 12
_LOG_SPAN = 30


def draw(points: Sequence[Row], keys: Sequence[str], metric: str) -> bytes:
    """A PNG with a line for each combination of the other keys."""
    lines: dict[str, list[Row]] = defaultdict(list)
    for row in points:
        lines[", ".join(f"{key} = {row[key]}" for key in keys[1:])].append(row)
    with rc_context({"text.parse_math": False, "axes.formatter.use_mathtext": False}):
        figure = Figure(figsize=(7, 5.5), layout="constrained")
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        for index, (label, rows) in enumerate(lines.items()):
            x = [row[keys[0]] if keys else "all trials" for row in rows]
            numeric = all(type(value) in (int, float) for value in x)
            style = _MARKERS[index % len(_MARKERS)] + ("-" if numeric else "")
            x = x if numeric else list(map(str, x))
            _error_bars(top, x, rows, metric, style, label)
            _error_bars(bottom, x, rows, "feasible", style, label)
        top.set_title(_title(points[0]["trials"], metric))
        top.set_ylabel(metric)
        _fit_scale(top, [row[metric] for row in points])
        bottom.set(xlabel=keys[0] if keys else "", ylabel="feasible fraction", ylim=(-0.1, 1.1))
        if 1 < len(lines) <= _MOST_LABELS:
            top.legend(fontsize="small")
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=150)
    return image.getvalue()


def _title(trials: int, metric: str) -> str:
    if trials == 1:
        return "One trial a point" + (", shown where it is feasible" if is_power(metric) else "")
    among = "the feasible among " if is_power(metric) else ""
    return f"Mean of {among}{trials} trials, with {CONFIDENCE:.0%} intervals"


def _error_bars(
    axes: Axes, x: Sequence[Any], rows: Sequence[Row], name: str, style: str, label: str
) -> None:
    value, low, high = (
        np.array([row[name + end] for row in rows]) for end in ("", "_low", "_high")
    )
    reach = np.abs([value - low, high - value]) if rows[0]["trials"] > 1 else None
    axes.errorbar(x, value, reach, fmt=style, label=label, capsize=3, markersize=4)
    axes.grid(visible=True, alpha=0.3)


def _fit_scale(axes: Axes, values: Sequence[float]) -> None:
    known = [value for value in values if np.isfinite(value)]
    if known and 0 < min(known) * _LOG_SPAN < max(known):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")
