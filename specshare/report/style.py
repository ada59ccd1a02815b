"""How every figure looks: print-sized, in colours that survive colour blindness."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from specshare.report.subject import Trace

INK, GREY, FAINT = "#1f2933", "#7b8794", "#e4e7eb"
BLUE, RED, AMBER, PURPLE = "#3f7cb8", "#c8322b", "#e69500", "#aa4499"
WIDE_IN, NARROW_IN = 7.2, 4.8
"""Figure widths: a paper's full text width, and that of runs set side by side."""

_LINK_COLOURS = (BLUE, "#3fa796", "#8178c2", "#6cb4dc", "#86a848")
_LONGEST_LABEL = 18
_SETTINGS = {
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlepad": 4,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "figure.labelsize": 7.5,
    "font.size": 7.5,
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "legend.borderaxespad": 0.1,
    "legend.columnspacing": 1.4,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays text, in any script
    "svg.hashsalt": "specshare",  # else the ids are random
    "text.color": INK,
    "text.parse_math": False,  # a link may be named $x$
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, and the user's own matplotlibrc has no say."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure((width_in, height_in), layout="constrained")


def colour(trace: Trace) -> str:
    return _LINK_COLOURS[trace.index % len(_LINK_COLOURS)]


def short(name: str) -> str:
    """A name that fits beside an axis. The tables have it in full.

    >>> short("a"), short("from the roof to the cellar")
    ('a', 'from the …e cellar')
    """
    return name if len(name) <= _LONGEST_LABEL else f"{name[:9]}…{name[-8:]}"


def round_ticks(most: int) -> MaxNLocator:
    return MaxNLocator(most, steps=[1, 2, 5, 10])


def percent(fraction: float, _position: float) -> str:
    """A tick label, with no more digits than it needs."""
    return f"{100 * fraction:g}%"


def rows_height_in(rows: int) -> float:
    """The height of a plot with this many rows, which thin out as they grow in number."""
    return max(0.8, min(0.3 * rows, 0.9 + 0.11 * rows))


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    """Make the y axis a list, with the first name at y = 0, on top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def label_links(axes: Axes, traces: Sequence[Trace]) -> None:
    label_rows(axes, [short(trace.result.name) for trace in traces])


def slot_axis(axes: Axes, slots: int, ticks: int = 6) -> None:
    axes.set_xlim(0, slots)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def link_panels(traces: Sequence[Trace], width_in: float) -> tuple[Figure, list[Axes]]:
    """One small plot for each link, titled with its name."""
    rows = math.ceil(len(traces) / (3 if width_in >= WIDE_IN else 2))
    columns = math.ceil(len(traces) / rows)
    figure = new_figure(width_in, 0.6 + rows * (1.45 if rows == 1 else 1.0))
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(traces))]
    for axes, trace in zip(panels, traces, strict=True):
        axes.set_title(short(trace.result.name))
        axes.grid(axis="y")
        axes.yaxis.set_major_locator(round_ticks(5))
    return figure, panels
