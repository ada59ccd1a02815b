"""A finished sweep, and how it shows itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from specshare.config.base import suggestion
from specshare.display import notebook_html
from specshare.errors import InputError
from specshare.experiments.sweeps.labels import key_label, metric_label
from specshare.text import UNKNOWN, Table

if TYPE_CHECKING:
    from specshare.display.style import Chart

Row = dict[str, Any]

_POINTS_SHOWN = 100
_ALWAYS_SHOWN = ("throughput_bps", "energy_per_bit_j")


@dataclass(frozen=True)
class Sweep:
    """A finished sweep. `pandas.DataFrame` takes either list as it is."""

    folder: Path
    trials: list[Row] = field(repr=False)
    """The rows of trials.csv: the varied keys, the seed and the metrics of each run."""
    points: list[Row] = field(repr=False)
    """The rows of points.csv: each metric's mean, with its `_low` and `_high` bounds."""
    varied: tuple[str, ...] = ()
    metric: str = "total_power_w"

    def figures(self, width_in: float = 7.2, metrics: Sequence[str] = ()) -> "dict[str, Chart]":
        """A figure for each of `metrics`, by default the sweep's own, against the first key."""
        from specshare.experiments.sweeps.plot import draw  # workers never load matplotlib

        known = [name for name in self.points[0] if f"{name}_low" in self.points[0]]
        for metric in metrics:
            check_metric(metric, known)
        return {
            metric: draw(self.points, self.varied, metric, width_in)
            for metric in metrics or [self.metric]
        }

    def _repr_html_(self) -> str:
        return notebook_html([points_table(self), *self.figures().values()])


def check_metric(metric: str, known: Sequence[str]) -> None:
    if metric not in known:
        raise InputError(f"there is no metric {metric!r}; {suggestion(metric, known)}")


def points_table(sweep: Sweep) -> Table:
    """Each point's metric with its interval, and its throughput and energy per bit."""
    names = list(dict.fromkeys([sweep.metric, *_ALWAYS_SHOWN]))
    first, *others = (metric_label(name).words for name in names)
    rows = []
    for point in sweep.points[:_POINTS_SHOWN]:
        mean, *rest = (_cell(name, point[name]) for name in names)
        low, high = (_cell(sweep.metric, point[sweep.metric + end]) for end in ("_low", "_high"))
        interval = UNKNOWN if low == UNKNOWN else f"{low} to {high}"
        values = (str(point[key]) for key in sweep.varied)
        rows.append([*values, f"{point['feasible']:.0%}", mean, interval, *rest])
    keys = [str(key_label(key)) for key in sweep.varied]
    more = len(sweep.points) - len(rows)
    footnote = f"... and {more} more" if more else ""
    return Table([*keys, "feasible", first, "95% interval", *others], rows, len(keys), footnote)


def _cell(metric: str, value: float) -> str:
    return UNKNOWN if math.isnan(value) else metric_label(metric).format(value)
