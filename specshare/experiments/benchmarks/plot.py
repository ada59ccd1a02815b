"""The picture of the modem's curves."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from specshare.experiments.benchmarks.figures import Curve
from specshare.experiments.benchmarks.modem import PACKET_BYTES, shannon_eb_n0_db


def plot_curves(curves: Sequence[Curve], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    waterfall, by_rate = figure.subplots(1, 2)
    for curve, marker in zip(curves, "ox^", strict=False):
        seen = [(db, loss) for db, loss in zip(curve.eb_n0_db, curve.loss, strict=True) if loss]
        waterfall.plot(*zip(*seen, strict=True), marker=marker, markersize=4)
        by_rate.plot(
            curve.rates, curve.required_eb_n0_db, marker=marker, markersize=4, label=curve.channel
        )
    rates = np.linspace(0.2, 6, 60)
    by_rate.plot(rates, [shannon_eb_n0_db(rate) for rate in rates], "k--", label="Shannon's limit")
    waterfall.axhline(0.01, color="grey", linewidth=0.8)
    waterfall.set(xlabel="Eb/N0 (dB)", ylabel="packets lost", yscale="log", ylim=(1e-3, 1.2))
    waterfall.set_title(f"{PACKET_BYTES:,}-byte packets at 1 bit per channel use", loc="left")
    by_rate.set(xlabel="payload bits per channel use", ylabel="Eb/N0 (dB)")
    by_rate.set_title("Energy for 1% loss, overhead included", loc="left")
    by_rate.legend(frameon=False)
    for axes in (waterfall, by_rate):
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
