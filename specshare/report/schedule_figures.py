"""Figures of who sent when, and of the rates that came of it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from specshare.display import style
from specshare.display.style import Chart
from specshare.report import series
from specshare.report.subject import Subject, Trace, names

_SLOTS_PER_INCH = 14
_MOST_POINTS = 240
_MOST_SLOTS_DRAWN = 1000
_MOST_MARKS = 200
_TURNS_IN_A_WINDOW = 25


def turns(subject: Subject, width_in: float) -> Chart:
    """The first slots one by one, beside each link's rate over the whole run."""
    traces, (scale, unit) = subject.traces, subject.rate_unit
    first = int(subject.rows["slot"][0])
    span = min(subject.run.slots - first, 10 * round(_SLOTS_PER_INCH * width_in / 10))
    figure = style.new_figure(width_in, 0.85 + style.rows_height_in(len(traces)))
    left, right = figure.subplots(
        1, 2, sharey=True, width_ratios=[3, 1], gridspec_kw={"wspace": 0.06}
    )
    for row, trace in enumerate(traces):
        _draw_turns(left, row, trace.rows[trace.rows["slot"] < first + span], trace.colour)
        _draw_demand(right, row, trace, scale)
    style.label_links(left, names(traces))
    style.slot_axis(left, first + span)
    left.set(xlabel="slot", xlim=(first, first + span), title="Who sends")
    left.spines.left.set_visible(False)
    longest = max(max(trace.result.rate, trace.result.min_rate) for trace in traces)
    right.set(xlabel=unit, xlim=(0, 1.55 * scale * longest), title="Delivered")
    right.xaxis.set_major_locator(style.round_ticks(round(width_in / 2)))
    right.tick_params(axis="y", length=0)
    handles, labels = left.get_legend_handles_labels()
    keys = dict(zip(labels, handles, strict=True))
    keys["asked"] = Line2D([], [], color=style.INK, marker="|", markersize=8, linestyle="")
    figure.legend(keys.values(), keys.keys(), loc="outside lower center", ncols=len(keys))
    return figure


def _draw_turns(axes: Axes, row: int, rows: series.Rows, colour: str) -> None:
    own = rows[rows["own"] != 0]
    axes.axhline(row + 0.1, color=style.FAINT, linewidth=0.6, zorder=0)
    axes.broken_barh([(s + 0.07, 0.86) for s in own["slot"]], (row - 0.17, 0.54), facecolor=colour)
    for label, slots, height, marker, shade in (
        ("distress", own["slot"][own["distress"] > 0], -0.3, "v", style.RED),
        ("not decoded", own["slot"][series.is_lost(own)], 0.1, "x", style.INK),
        ("cheating", rows["slot"][rows["own"] == 0], 0.1, ".", style.PURPLE),
    ):
        if len(slots):
            heights = np.full(len(slots), row + height)
            axes.plot(slots + 0.5, heights, marker, color=shade, ms=3.2, label=label, clip_on=False)


def _draw_demand(axes: Axes, row: int, trace: Trace, scale: float) -> None:
    result = trace.result
    asked = scale * result.min_rate
    got = result.rate if result.throughput_bps is None else result.throughput_bps / 1e3
    axes.barh(row + 0.1, got, 0.54, color=trace.colour)
    axes.vlines(asked, row - 0.3, row + 0.48, color=style.INK)
    text = f"{got / asked:.0%}" if trace.stay else result.status
    shade = style.RED if result.status in ("short", "refused") else style.INK
    style.label_bar(axes, row + 0.1, max(got, asked), text, shade)


def timeline(subject: Subject, width_in: float) -> Chart:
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
    picture[..., :3] = np.array([to_rgb(trace.colour) for trace in traces])[:, None, None]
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
    style.label_links(top, names(traces))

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


def rates(subject: Subject, width_in: float) -> Chart:
    """Each link's windowed and discounted rate, against its demand."""
    traces = [trace for trace in subject.traces if trace.stay]
    slots, discount = subject.run.slots, subject.run.summary.discount
    longest_wait = max(len(trace.stay) / max(len(trace.own_rows), 1) for trace in traces)
    window = series.round_number(
        min(slots / 5, max(slots / 100, _TURNS_IN_A_WINDOW * longest_wait))
    )
    scale, unit = subject.rate_unit
    figure, panels = style.link_panels(names(traces), width_in)
    for axes, trace in zip(panels, traces, strict=True):
        asked, ends = scale * trace.result.min_rate, series.edges(trace.stay, _MOST_POINTS)[1:]
        full = ends[ends >= trace.stay.start + window]
        windowed = scale * series.windowed_rate(trace.rows, full, window)
        discounted = scale * series.discounted_rate(trace.rows, trace.stay.start, ends, discount)
        axes.plot(full, windowed, color=trace.colour)
        axes.plot(ends, discounted, color=style.INK, linewidth=0.7, zorder=1.8)
        axes.axhline(asked, color=style.RED, linewidth=0.8, linestyle=(0, (4, 3)), zorder=1.6)
        seen = [0.8 * asked, 1.2 * asked, *windowed, discounted[-1]]  # not the first swings
        axes.set_ylim(max(0, min(seen) - 0.05 * asked), max(seen) + 0.05 * asked)
        style.slot_axis(axes, slots, ticks=2 if slots >= 100_000 else 4)
    average = f"discounted (δ = {discount:.6g})" if discount < 1 else "mean so far"
    keys = [f"last {window:,} slots", average, "asked"]
    figure.legend(panels[0].lines, keys, loc="outside upper right", ncols=3)
    figure.supxlabel("slot")
    figure.supylabel(unit)
    return figure
