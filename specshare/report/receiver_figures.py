"""Figures of what the receivers saw: estimates, lost bursts and packets."""

import numpy as np

from specshare.display import style
from specshare.display.style import Chart
from specshare.report import series
from specshare.report.subject import Subject, names
from specshare_core.decibels import to_db

_BINS = 70
_OUTLIERS = 0.002  # at each end, drawn in the end bins


def estimates(subject: Subject, width_in: float) -> Chart | None:
    """Each link's interference estimates as a histogram, with those over the threshold in red."""
    heard = [
        (trace, values)
        for trace in subject.traces
        if len(values := trace.own_rows["estimate"][np.isfinite(trace.own_rows["estimate"])])
    ]
    if not heard:
        return None
    # The paper's Gaussian error model gives negative estimates, which have no value in dB.
    in_db = all(values.min() > 0 for _, values in heard)
    threshold = 0.0 if in_db else 1.0
    samples = [to_db(values) if in_db else values for _, values in heard]
    ends = np.array([np.quantile(values, [_OUTLIERS, 1 - _OUTLIERS]) for values in samples])
    low, high = min(ends.min(), threshold), max(ends.max(), threshold)
    step = (high - low) / min(_BINS, 8 + 2 * np.sqrt(max(map(len, samples)))) or 0.01
    below, above = int((threshold - low) / step) + 1, int((high - threshold) / step) + 1
    bins = threshold + step * np.arange(-below, above + 1)

    figure = style.new_figure(width_in, 0.65 + 1.35 * style.rows_height_in(len(heard)))
    axes = figure.subplots()
    for row, ((trace, _), values) in enumerate(zip(heard, samples, strict=True)):
        counts, _ = np.histogram(values.clip(bins[0], bins[-1]), bins)
        base = row + 0.42
        tops = base - 0.84 * counts / counts.max()
        shade = trace.colour
        axes.stairs(tops[:below], bins[: below + 1], baseline=base, fill=True, color=shade)
        axes.stairs(tops[below:], bins[below:], baseline=base, fill=True, color=style.RED)
        over = f"{np.mean(values > threshold):.1%} over"
        axes.text(1.01, row, over, transform=axes.get_yaxis_transform(), va="center")
    axes.axvline(threshold, color=style.INK, linewidth=0.8)
    axes.text(
        threshold, 1.01, "threshold", transform=axes.get_xaxis_transform(), ha="center", va="bottom"
    )
    axes.set_xlabel("interference plus noise, over the threshold" + " (dB)" * in_db)
    axes.spines.left.set_visible(False)
    style.label_links(axes, [trace.result.name for trace, _ in heard])
    return figure


def block_errors(subject: Subject, width_in: float) -> Chart | None:
    """The fraction of bursts lost: by link with 95% intervals, and over time."""
    traces = [trace for trace in subject.traces if trace.result.slots]
    if not any(trace.result.lost for trace in traces):
        return None
    figure = style.new_figure(width_in, 0.7 + style.rows_height_in(len(traces)))
    left, right = figure.subplots(1, 2)
    for row, trace in enumerate(traces):
        lost, sent = trace.result.lost, trace.result.slots
        left.plot(series.wilson_interval(lost, sent), [row, row], color=trace.colour)
        left.plot(lost / sent, row, "o", color=trace.colour, markersize=4, clip_on=False)
    left.set(title="By link", xlabel="bursts not decoded", xlim=(0, None))
    left.xaxis.set_major_locator(style.round_ticks(6))
    left.xaxis.set_major_formatter(style.percent)
    left.grid(axis="x")
    style.label_links(left, names(traces))

    own = subject.rows[subject.rows["own"] != 0]
    bins = series.edges(range(subject.run.slots), 60, least_width=50)
    fractions = np.nan_to_num(series.fraction_of_rows(own, series.is_lost(own), bins))
    right.stairs(fractions, bins, fill=True, color=style.GREY)
    right.set(title="All links, over time", xlabel="slot")
    right.yaxis.set_major_formatter(style.percent)
    style.slot_axis(right, subject.run.slots, ticks=3)
    return figure


def packet_delay(subject: Subject, width_in: float) -> Chart | None:
    """The distribution of each link's packet delay."""
    packets = subject.run.packets
    traces = [trace for trace in subject.traces if trace.index in packets["link"]]
    if not traces:
        return None
    figure, panels = style.link_panels(names(traces), width_in)
    fractions = np.linspace(0, 1, 201)
    for axes, trace in zip(panels, traces, strict=True):
        delays_s = packets["delay_s"][packets["link"] == trace.index]
        quantiles_ms = 1e3 * np.quantile(delays_s, fractions, method="inverted_cdf")
        axes.step(quantiles_ms, fractions, where="pre", color=trace.colour)
        axes.set(xlim=(0, None), ylim=(0, 1.02), yticks=[0, 0.5, 1])
        axes.yaxis.set_major_formatter(style.percent)
    figure.supxlabel("delay (ms)")
    figure.supylabel("packets delivered")
    return figure
