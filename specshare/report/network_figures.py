"""Figures of the network: where its radios stand, how its gains move, and who shares with whom."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from scipy.sparse import csr_array

from specshare.display import style
from specshare.display.style import Chart
from specshare.report.series import Floats
from specshare.report.subject import Subject, names
from specshare.sim.channel import TrueChannel
from specshare_core.decibels import to_db

_TIME_BINS, _SAMPLES_PER_BIN = 240, 12
_MOST_LABELLED = 10  # links, beyond which numbers do not fit into the cells
_LEAST_DRAWN = 0.05  # of the slots, for two links to be joined on the floor plan
_SHADES = LinearSegmentedColormap.from_list("shared", ["white", style.BLUE])


def floor_plan(subject: Subject, width_in: float) -> Chart | None:
    """Each link as an arrow, seen from above as the run starts, among the walls and the routes.

    A link is joined to the one that it shares most slots with.
    """
    run, traces = subject.run, subject.traces
    config = run.config.faded(run.seed)
    if not (positions_m := config.positions_m):
        return None
    links = [config.links[trace.index] for trace in traces]
    ends_m = np.array([[positions_m[link.tx][:2], positions_m[link.rx][:2]] for link in links])
    walls_m = np.array([[wall.from_m, wall.to_m] for wall in config.air.walls]).reshape(-1, 2, 2)
    colours = {
        end: t.colour for t, link in zip(traces, links, strict=True) for end in (link.tx, link.rx)
    }
    routes_m = {
        radio.name: _route_m(np.array(radio.waypoints), run.summary.air_seconds)
        for radio in config.radios
        if radio.waypoints and radio.name in colours
    }
    points_m = np.concatenate([*ends_m, *walls_m, *routes_m.values()])
    span_x, span_y = np.ptp(points_m, axis=0) + 1e-3
    shape = min(max(span_y / span_x, 0.2), 0.25 + 0.025 * (len(traces) + 2 * len(walls_m)), 0.6)
    figure = style.new_figure(width_in, 0.8 + shape * width_in)
    axes = figure.subplots()
    for trace, (tx_m, rx_m) in zip(traces, ends_m, strict=True):
        arrow = {"arrowstyle": "-|>", "color": trace.colour, "shrinkA": 0, "shrinkB": 2, "lw": 1.2}
        axes.annotate("", tuple(rx_m), tuple(tx_m), arrowprops=arrow)
        axes.plot(*tx_m, "o", color=trace.colour, markersize=4.5)
        axes.plot(*rx_m, "o", color=trace.colour, markersize=4.5, markerfacecolor="white")
        _name_link(axes, style.short(trace.result.name), tx_m, rx_m)
    keys = {
        "transmitter": Line2D([], [], color=style.INK, marker="o", ms=4.5, ls=""),
        "receiver": Line2D([], [], color=style.INK, marker="o", ms=4.5, ls="", mfc="white"),
    }
    if len(walls_m):
        walls = LineCollection(list(walls_m), colors=style.GREY, linewidths=2.2, zorder=0.8)
        axes.add_collection(walls)
        keys["wall"] = Line2D([], [], color=style.GREY, lw=2.2)
    for name, route_m in routes_m.items():
        axes.plot(*route_m.T, "--x", color=colours[name], lw=0.8, markevery=[-1], zorder=0.9)
        keys["route, to the run's end"] = Line2D([], [], color=style.INK, ls="--", lw=0.8)
    together, middles_m = sent_together(subject), ends_m.mean(axis=1)
    np.fill_diagonal(together, 0)
    for pair in {tuple(sorted(pair)) for pair in enumerate(together.argmax(axis=1).tolist())}:
        if together[pair] >= _LEAST_DRAWN:
            [keys["shares most slots with"]] = axes.plot(
                *middles_m[list(pair)].T, ":", color=style.AMBER, zorder=0.9
            )
    axes.set(xlabel="x (m)", ylabel="y (m)")
    margin_m = 0.08 * max(span_x, span_y)
    axes.update_datalim([points_m.min(axis=0) - margin_m, points_m.max(axis=0) + margin_m])
    axes.margins(0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.grid()
    figure.legend(keys.values(), keys.keys(), loc="outside upper right", ncols=min(len(keys), 4))
    return figure


def _route_m(waypoints: Floats, until_s: float) -> Floats:
    """The corners that were reached by then, and the place at that moment."""
    knots_s, *ground_m = waypoints.T[:3]
    times_s = np.append(knots_s[knots_s < until_s], until_s)
    return np.column_stack([np.interp(times_s, knots_s, axis_m) for axis_m in ground_m])


def _name_link(axes: Axes, name: str, tx_m: Floats, rx_m: Floats) -> None:
    """Behind its transmitter, and so clear of its own arrow."""
    away = (tx_m - rx_m) / (np.hypot(*(tx_m - rx_m)) or 1.0)
    side = "center" if abs(away[0]) < 0.5 else "left" if away[0] > 0 else "right"
    offset = (5 * away[0], 8 * away[1])
    axes.annotate(name, tuple(tx_m), offset, textcoords="offset points", ha=side, va="center")


def sent_together(subject: Subject) -> Floats:
    """`[i, j]`: the part of all slots in which the i-th and the j-th link drawn both sent."""
    slots = [trace.own_rows["slot"] for trace in subject.traces]
    links = np.repeat(np.arange(len(slots)), [len(own) for own in slots])
    sends = csr_array((np.ones(len(links)), (links, np.concatenate(slots))))
    sends.resize(len(slots), sends.shape[1])
    together: Floats = (sends @ sends.T).toarray() / subject.run.slots
    return together


def sharing(subject: Subject, width_in: float) -> Chart | None:
    """How much of the time each two links send together."""
    if not subject.shares_slots:
        return None
    together, labels = sent_together(subject), [style.short(x) for x in names(subject.traces)]
    count = len(labels)
    figure = style.new_figure(width_in, min(1.1 + 0.3 * count, 4.2))
    axes = figure.subplots()
    pairs = np.where(np.eye(count, dtype=bool), np.nan, together)
    shades = _SHADES.with_extremes(bad=style.FAINT)
    image = axes.imshow(pairs, cmap=shades, vmin=0, aspect="auto", interpolation="none")
    if count <= _MOST_LABELLED:
        for (row, column), part in np.ndenumerate(together):
            axes.text(column, row, f"{part:.0%}" if part else "", ha="center", va="center")
    else:
        figure.colorbar(image, format=FuncFormatter(style.percent), aspect=30)
    axes.set_xticks(range(count), labels)
    if count * max(map(len, labels)) > 10 * width_in:
        axes.set_xticks(range(count), labels, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_title("Slots in which both send")
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    style.label_rows(axes, labels)
    return figure


def gains(subject: Subject, width_in: float) -> Chart | None:
    """Each link's true gain over time: its mean in each short stretch, and its range there."""
    run, traces = subject.run, subject.traces
    seconds = run.summary.air_seconds
    if run.summary.air in ("hardware", "external") or not (run.config.air.moves and seconds):
        return None
    channel = TrueChannel(run.config, run.seed)
    times_s = np.linspace(0, seconds, _TIME_BINS * _SAMPLES_PER_BIN).reshape(_TIME_BINS, -1)
    middles_s = times_s.mean(axis=1)
    figure, panels = style.link_panels(names(traces), width_in)
    for axes, trace in zip(panels, traces, strict=True):
        gain = channel.gains(times_s, trace.index, trace.index)
        low_db, high_db = to_db(gain.min(axis=1)), to_db(gain.max(axis=1))
        axes.fill_between(middles_s, low_db, high_db, color=trace.colour, alpha=0.3, linewidth=0)
        axes.plot(middles_s, to_db(gain.mean(axis=1)), color=trace.colour, linewidth=0.8)
        axes.set_xlim(0, seconds)
    figure.supxlabel("air time (s)")
    figure.supylabel("gain (dB)")
    return figure
