"""How every figure looks: print-sized, in colours that survive colour blindness."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, StrMethodFormatter

INK, GREY, FAINT = "#1f2933", "#7b8794", "#e4e7eb"
BLUE, RED, AMBER, PURPLE = "#3f7cb8", "#c8322b", "#e69500", "#aa4499"
WIDE_IN, NARROW_IN = 7.2, 4.8
"""Figure widths: a paper's full text width, and that of runs set side by side."""
MOST_LINKS = 24
"""In one figure."""

_LINK_COLOURS = (BLUE, "#3fa796", "#8178c2", "#6cb4dc", "#86a848")
_LONGEST_LABEL = 18
_SCREEN_DPI, _PRINT_DPI = 200, 300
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
    "text.color": INK,
    "text.parse_math": False,  # a link may be named $x$
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}


class Chart(Figure):
    """A matplotlib figure that needs no pyplot to show in a notebook, and saves fit for print."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        salt = matplotlib.rcParams["svg.hashsalt"] or "specshare"  # else the ids are random
        # Publishers refuse Type 3 fonts. SVG's text stays text, in any script.
        with matplotlib.rc_context(
            {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": salt}
        ):
            super().savefig(*args, **kwargs)

    def encoded(self, kind: str, dpi: int = _PRINT_DPI, creator: str = "specshare") -> bytes:
        """A png, svg or pdf file. It has no date, so that drawing it again changes nothing."""
        metadata: dict[str, dict[str, str | None]] = {
            "png": {"Software": creator},
            "svg": {"Creator": creator, "Date": None},
            "pdf": {"Creator": creator, "CreationDate": None},
        }
        buffer = io.BytesIO()
        with house_style():
            self.savefig(buffer, format=kind, dpi=dpi, metadata=metadata[kind])
        return buffer.getvalue()

    def png(self) -> bytes:
        """For a screen."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a table has the name in full
            return self.encoded("png", _SCREEN_DPI)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        return self.png(), {"width": round(100 * self.get_figwidth())}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw inside this, and the user's own matplotlibrc has no say."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def new_figure(width_in: float, height_in: float) -> Chart:
    return Chart((width_in, height_in), layout="constrained")


def colour(link: int) -> str:
    """A link's colour, by its place in the config."""
    return _LINK_COLOURS[link % len(_LINK_COLOURS)]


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


def si_ticks(axis: Axis, unit: str, most: int = 5) -> None:
    axis.set_major_locator(round_ticks(most))
    axis.set_major_formatter(EngFormatter(unit))


def label_bar(axes: Axes, row: float, length: float, text: str, shade: str = INK) -> None:
    axes.annotate(text, (length, row), (4, 0), textcoords="offset points", va="center", color=shade)


def rows_height_in(rows: int) -> float:
    """The height of a plot with this many rows, which thin out as they grow in number."""
    return max(0.8, min(0.3 * rows, 0.9 + 0.11 * rows))


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    """Make the y axis a list, with the first name at y = 0, on top."""
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def label_links(axes: Axes, names: Sequence[str]) -> None:
    label_rows(axes, [short(name) for name in names])


def slot_axis(axes: Axes, slots: int, ticks: int = 6) -> None:
    axes.set_xlim(0, slots)
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def link_panels(names: Sequence[str], width_in: float) -> tuple[Chart, list[Axes]]:
    """One small plot for each link, titled with its name."""
    rows = math.ceil(len(names) / (3 if width_in >= WIDE_IN else 2))
    columns = math.ceil(len(names) / rows)
    figure = new_figure(width_in, 0.6 + rows * (1.45 if rows == 1 else 1.0))
    panels = [figure.add_subplot(rows, columns, place + 1) for place in range(len(names))]
    for axes, name in zip(panels, names, strict=True):
        axes.set_title(short(name))
        axes.grid(axis="y")
        axes.yaxis.set_major_locator(round_ticks(5))
    return figure, panels
