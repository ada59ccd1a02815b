"""Figures of who sent when, and of the rates that came of it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from specshare.report import series, style
from specshare.report.subject import Subject, Trace

_SLOTS_PER_INCH = 14
_MOST_POINTS = 240
_MOST_SLOTS_DRAWN = 1000
_MOST_MARKS = 200
_TURNS_IN_A_WINDOW = 25


def turns(subject: Subject, width_in: float) -> Figure:
    """The first slots one by one, beside each link's rate over the whole run."""
    traces = subject.traces
    first = int(subject.rows["slot"][0])
    span = min(subject.run.slots - first, 10 * round(_SLOTS_PER_INCH * width_in / 10))
    figure = style.new_figure(width_in, 0.85 + style.rows_height_in(len(traces)))
    left, right = figure.subplots(
        1, 2, sharey=True, width_ratios=[3, 1], gridspec_kw={"wspace": 0.06}
    )
    for row, trace in enumerate(traces):
        _draw_turns(left, row, trace.rows[trace.rows["slot"] < first + span], style.colour(trace))
        _draw_demand(right, row, trace)
    style.label_links(left, traces)
    style.slot_axis(left, first + span)
    left.set(xlabel="slot", xlim=(first, first + span), title="Who sends")
    left.spines.left.set_visible(False)
    longest = max(max(trace.result.rate, trace.result.min_rate) for trace in traces)
    right.set(xlabel="bits per channel use", xlim=(0, 1.55 * longest), title="Rate delivered")
    right.xaxis.set_major_locator(style.round_ticks(4))
    right.tick_params(axis="y", length=0)
    handles, labels = left.get_legend_handles_labels()
    keys = dict(zip(labels, handles, strict=True))
    keys["rate asked"] = Line2D([], [], color=style.INK, marker="|", markersize=8, linestyle="")
    figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=len(keys))
    return figure


def _draw_turns(axes: Axes, row: int, rows: series.Rows, colour: str) -> None:
    own = rows[rows["own"] != 0]
    axes.axhline(row + 0.1, color=style.FAINT, linewidth=0.6, zorder=0)
    axes.broken_barh([(s + 0.07, 0.86) for s in own["slot"]], (row - 0.17, 0.54), facecolor=colour)
    for label, slots, height, marker, shade in (
        ("distress", own["slot"][own["distress"] > 0], -0.3, "v", style.RED),
        ("burst lost", own["slot"][series.is_lost(own)], 0.1, "x", style.INK),
        ("cheating", rows["slot"][rows["own"] == 0], 0.1, ".", style.PURPLE),
    ):
        if len(slots):
            heights = np.full(len(slots), row + height)
            axes.plot(slots + 0.5, heights, marker, color=shade, ms=3.2, label=label, clip_on=False)


def _draw_demand(axes: Axes, row: int, trace: Trace) -> None:
    result = trace.result
    axes.barh(row + 0.1, result.rate, 0.54, color=style.colour(trace))
    axes.vlines(result.min_rate, row - 0.3, row + 0.48, color=style.INK)
    axes.annotate(
        f"{result.rate / result.min_rate:.0%}" if trace.stay else result.status,
        (max(result.rate, result.min_rate), row + 0.1),
        xytext=(4, 0),
        textcoords="offset points",
        va="center",
        color=style.RED if result.status in ("short", "refused") else style.INK,
    )


def timeline(subject: Subject, width_in: float) -> Figure:
    """The whole run: each link's share of the slots as a shade, and distress underneath."""
    traces, slots = subject.traces, subject.run.slots
    exact = slots <= _MOST_SLOTS_DRAWN
    # A bin must hold several turns of each link, or it shows where its edges fell.
    binned = series.edges(range(slots), _MOST_POINTS, least_width=8 * len(traces))
    bins = np.arange(slots + 1) if exact else binned
    shares = np.array(
        [np.diff(np.searchsorted(t.own_rows["slot"], bins)) / np.diff(bins) for t in traces]
    )
    picture = np.zeros((len(traces), 6, len(bins) - 1, 4))  # the sixth of a row is a gap
    picture[..., :3] = to_rgb(style.BLUE)
    picture[:, :5, :, 3] = (shares / max(shares.max(), 1e-9))[:, None]

    height_in = style.rows_height_in(len(traces))
    figure = style.new_figure(width_in, 1.65 + height_in)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[height_in, 0.6])
    extent = (0, slots, len(traces) - 5 / 12, -5 / 12)
    top.imshow(np.concatenate(picture), extent=extent, aspect="auto", interpolation="none")
    shaded = f"Share of the slots (the darkest is {shares.max():.0%})"
    top.set_title("Every slot" if exact else shaded)
    top.spines[:].set_visible(False)
    top.tick_params(axis="x", length=0)
    style.label_links(top, traces)

    own = subject.rows[subject.rows["own"] != 0]
    bins = series.edges(range(slots), _MOST_POINTS // 2, least_width=min(50, slots // 20 + 1))
    distress = series.fraction_of_rows(own, own["distress"] > 0, bins)
    bottom.stairs(np.nan_to_num(distress), bins, fill=True, color=style.RED, alpha=0.75)
    bottom.set(title="Distress", xlabel="slot", ylim=(0, max(0.01, bottom.get_ylim()[1])))
    bottom.yaxis.set_major_formatter(style.percent)
    style.slot_axis(bottom, slots)
    if keys := _mark_events(top, bottom, subject):
        figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=2)
    return figure


def _mark_events(top: Axes, bottom: Axes, subject: Subject) -> dict[str, Line2D | Patch]:
    """Draw the epochs and faults, and return their legend. Amber would muddy the top's shades."""
    keys: dict[str, Line2D | Patch] = {}
    epochs = [e.slot for e in subject.run.events if e.kind == "epoch" and e.slot > 0]
    for slot in epochs[:: len(epochs) // _MOST_MARKS + 1]:
        for axes in (top, bottom):
            keys["new epoch"] = axes.axvline(slot, color=style.INK, linewidth=0.6, linestyle=":")
    for span in subject.fault_spans[:: len(subject.fault_spans) // _MOST_MARKS + 1]:
        keys["fault"] = bottom.axvspan(*span, color=style.AMBER, alpha=0.25, lw=0.8, zorder=0)
    return keys


def rates(subject: Subject, width_in: float) -> Figure:
    """Each link's windowed and discounted rate, against its demand."""
    traces = [trace for trace in subject.traces if trace.stay]
    slots, discount = subject.run.slots, subject.run.summary.discount
    longest_wait = max(len(trace.stay) / max(len(trace.own_rows), 1) for trace in traces)
    window = series.round_number(
        min(slots / 5, max(slots / 100, _TURNS_IN_A_WINDOW * longest_wait))
    )
    figure, panels = style.link_panels(traces, width_in)
    for axes, trace in zip(panels, traces, strict=True):
        asked, ends = trace.result.min_rate, series.edges(trace.stay, _MOST_POINTS)[1:]
        full = ends[ends >= trace.stay.start + window]
        windowed = series.windowed_rate(trace.rows, full, window)
        discounted = series.discounted_rate(trace.rows, trace.stay.start, ends, discount)
        axes.plot(full, windowed, color=style.colour(trace))
        axes.plot(ends, discounted, color=style.INK, linewidth=0.7, zorder=1.8)
        axes.axhline(asked, color=style.RED, linewidth=0.8, linestyle=(0, (4, 3)), zorder=1.6)
        seen = [0.8 * asked, 1.2 * asked, *windowed, discounted[-1]]  # not the first swings
        axes.set_ylim(max(0, min(seen) - 0.05 * asked), max(seen) + 0.05 * asked)
        style.slot_axis(axes, slots, ticks=2 if slots >= 100_000 else 4)
    names = [f"last {window:,} slots", f"discounted (δ = {discount:.6g})", "asked"]
    figure.legend(panels[0].lines, names, loc="outside upper right", ncols=3)
    figure.supxlabel("slot")
    figure.supylabel("bits per channel use")
    return figure
