"""Figures of the measurements. They need no display."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import special

from calibration.gains import LINEAR_WITHIN_DB, GainSweep
from calibration.noise import Noise
from specshare_core.decibels import to_db

_MOST_POINTS = 8000
_USED, _UNUSED, _MARK, _LEVEL = "#0072b2", "#b0b0b0", "#d55e00", "#009e73"


def noise_figure(noises: Mapping[str, Noise]) -> Figure:
    """For each source: the spectrum, power over time, and the estimate's distribution."""
    figure = Figure(figsize=(14, 3.9 * len(noises)), layout="constrained")
    rows = figure.subfigures(len(noises), 1, squeeze=False)[:, 0]
    for row, (name, noise) in zip(rows, noises.items(), strict=True):
        row.suptitle(f"{name}: noise {to_db(noise.power):.2f} dBFS", parse_math=False)
        panels = (_spectrum, _over_time, _distribution)
        for axes, draw in zip(row.subplots(1, len(panels)), panels, strict=True):
            draw(axes, noise)
    return figure


def gain_figure(sweep: GainSweep, title: str, reference_dbm: float | None) -> Figure:
    """Received power against the TX gain setting, and how far it is from a straight line."""
    figure = Figure(figsize=(7, 6), layout="constrained")
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    gains_db, levels_dbfs = np.array(sweep.gains_db), np.array(sweep.levels_dbfs())
    offset_db, unit = (0.0, "dBFS") if reference_dbm is None else (reference_dbm, "dBm")
    received = [to_db(r.power) + offset_db if r.heard else np.nan for r in sweep.readings]
    above.plot(gains_db, received, "o-", color=_USED, markersize=4, label="received")
    noise = [to_db(reading.noise) + offset_db for reading in sweep.readings]
    above.plot(gains_db, noise, "--", color=_UNUSED, label="noise")
    if linear := sweep.linear():
        ends_db = gains_db[linear][[0, -1]]
        above.axvspan(*ends_db, color=_LEVEL, alpha=0.12, label="linear range")
        error_db = levels_dbfs - np.median(levels_dbfs[linear])
        below.plot(gains_db, error_db, "o-", color=_USED, markersize=4)
    below.axhspan(-LINEAR_WITHIN_DB, LINEAR_WITHIN_DB, color=_LEVEL, alpha=0.12)
    above.set_title(title, parse_math=False)
    above.set_ylabel(f"power ({unit})")
    above.legend()
    below.set(xlabel="TX gain setting (dB)", ylabel="error (dB)")
    return figure


def _decibels(power: NDArray[np.floating]) -> NDArray[np.floating]:
    return to_db(np.where(power > 0, power, np.nan))


def _spectrum(axes: Axes, noise: Noise) -> None:
    rate_hz = noise.recording.sample_rate_hz
    unit, scale = ("kHz", rate_hz / 1e3) if rate_hz else ("cycles per sample", 1.0)
    axes.set(
        title="Spectrum, DC removed", xlabel=f"offset ({unit})", ylabel="dBFS in the full band"
    )
    if noise.spectrum is not None:
        level_db = _decibels(noise.spectrum.power)
        axes.plot(noise.spectrum.cycles * scale, level_db, color=_USED, linewidth=0.7)
    else:
        axes.text(0.5, 0.5, "no quiet part is long enough", ha="center", transform=axes.transAxes)


def _over_time(axes: Axes, noise: Noise) -> None:
    rate_hz = noise.recording.sample_rate_hz
    cells = np.arange(0, noise.used.size, -(-noise.used.size // _MOST_POINTS))
    times = noise.survey.edges(cells) / (rate_hz or 1)
    level_db, used = _decibels(noise.survey.power(noise.dc)[cells]), noise.used[cells]
    for chosen, colour, label in [(~used, _UNUSED, "left out"), (used, _USED, "taken as noise")]:
        if chosen.any():
            axes.plot(times[chosen], level_db[chosen], ".", markersize=2, color=colour, label=label)
    if gaps := noise.measured_gaps:
        sizes = np.diff(gaps.spans).ravel()
        powers = np.add.reduceat(np.abs(gaps.samples - noise.dc) ** 2, sizes.cumsum() - sizes)
        points = gaps.spans[:, 0] / (rate_hz or 1), _decibels(powers / sizes)
        axes.plot(*points, ".", markersize=2, color=_USED, label="gaps, taken as noise")
    axes.set(title="Power over time", xlabel="time (s)" if rate_hz else "sample", ylabel="dBFS")
    axes.locator_params(axis="x", nbins=5)
    axes.margins(y=0.15)
    axes.legend(loc="upper center", ncols=2, markerscale=4, frameon=False)


def _distribution(axes: Axes, noise: Noise) -> None:
    quantizer, samples = noise.levels.quantizer, noise.estimator.samples
    ratios = noise.estimates / noise.power
    bins = int(np.clip(np.sqrt(ratios.size), 10, 100))
    heights, edges = np.histogram(ratios, bins, density=True)
    axes.stairs(heights, edges, fill=True, color=_USED, alpha=0.6, label="measured")
    grid = np.linspace(max(edges[0], 1e-3), edges[-1], 400)
    gamma = special.xlogy(samples, samples * grid) - samples * grid - special.gammaln(samples)
    axes.plot(grid, np.exp(gamma) / grid, color="black", linewidth=0.8, label="white noise")
    for level, style, colour, label in [
        (quantizer.threshold, "-", _MARK, f"threshold ({100 * quantizer.false_alarm:.3g}%)"),
        (quantizer.high, "--", _MARK, "high"),
        (quantizer.low, "--", _LEVEL, "low"),
    ]:
        axes.axvline(level / noise.power, linestyle=style, color=colour, label=label)
    axes.set(title=f"{ratios.size:,} estimates", xlabel="estimate / noise", ylabel="density")
    axes.legend(loc="best", fontsize="small")
