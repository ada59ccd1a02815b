"""The paper's entry and exit: 12 links grow to 18, under its schedule and under ours."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from policy.arrays import Floats, floats
from specshare.config import Config, load_config
from specshare.experiments.reproduce.claims import Claim, Outcome
from specshare.experiments.reproduce.setting import CLAIMED, DISCOUNT, canvas
from specshare.runtime.ideal import run_ideal

_SLOTS, _SLOTS_SHOWN, _WINDOW = 5000, 700, 200
_SHOWN = ("pu1", "pu5", "pu9", "pu11", "su1", "su2", "su3", "su4")


@dataclass(frozen=True)
class _History:
    """A run as [link, slot] arrays."""

    config: Config
    rates: Floats
    powers_w: Floats

    @classmethod
    def of(cls, config: Config) -> "_History":
        rows = np.concatenate([batch.transmissions for batch in run_ideal(config, _SLOTS, seed=0)])
        rates, powers_w = np.zeros((2, len(config.links), _SLOTS))
        rates[rows["link"], rows["slot"]] = rows["rate"]
        powers_w[rows["link"], rows["slot"]] = rows["power_w"]
        return cls(config, rates, powers_w)

    @property
    def stays(self) -> list[slice]:
        return [slice(link.enter, link.exit or _SLOTS) for link in self.config.links]

    def discounted(self, values: Floats) -> Floats:
        """The running sum (1 − δ)·Σ δ^t·value, with t counted from each link's entry."""
        ages = np.arange(_SLOTS) - floats([[link.enter] for link in self.config.links])
        return floats(np.cumsum((1 - DISCOUNT) * DISCOUNT ** np.maximum(ages, 0) * values, axis=1))

    def windowed(self, values: Floats) -> Floats:
        """A moving average that stays within each link's stay."""
        means = np.zeros_like(values)
        for link, stay in enumerate(self.stays):
            means[link, stay] = uniform_filter1d(values[link, stay], _WINDOW, mode="reflect")
        return means

    def worst_rate_percent(self) -> float:
        """The least that any link got of its demand, over its own stay."""
        parts = zip(self.rates, self.stays, self.config.links, strict=True)
        return 100 * min(float(rates[stay].mean()) / link.min_rate for rates, stay, link in parts)

    def draw(self, axes: Axes, values: Floats, title: str) -> None:
        for link, stay, series in zip(self.config.links, self.stays, values, strict=True):
            if link.name in _SHOWN:
                slots = np.arange(_SLOTS_SHOWN)[stay]
                style = "-" if link.role == "primary" else "--"
                color = f"C{_SHOWN.index(link.name)}"
                axes.plot(slots, series[slots], style, color=color, lw=1.2, label=link.name)
        axes.set_title(title, fontsize="medium")


def entry_exit() -> Outcome:
    """Discounted averages hide what comes after the first hundred slots. Windowed ones show it."""
    config = load_config("entry-exit")
    ours = _History.of(config)
    paper = _History.of(
        config.with_values({"policy.schedule": "paper", "policy.discount": DISCOUNT})
    )
    rates, powers_w = paper.discounted(paper.rates), paper.discounted(paper.powers_w)

    figure, panels = canvas(rows=2, columns=3)
    paper.draw(panels[0], rates, '"paper", discounted from entry')
    paper.draw(panels[1], paper.windowed(paper.rates), f'"paper", over {_WINDOW} slots')
    ours.draw(panels[2], ours.windowed(ours.rates), f'"sustained", over {_WINDOW} slots')
    paper.draw(panels[3], powers_w, "")
    paper.draw(panels[4], paper.windowed(paper.powers_w), "")
    ours.draw(panels[5], ours.windowed(ours.powers_w), "")
    demands = sorted({link.min_rate for link in config.links if link.name in _SHOWN})
    for axes in panels[:3]:
        ends = [_SLOTS_SHOWN] * len(demands)
        axes.plot(ends, demands, "k*", markersize=5, zorder=4, label=CLAIMED)
    panels[0].set_ylabel("rate (bit/s/Hz)")
    panels[3].set_ylabel("mean power (W)")
    figure.supxlabel("slot", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=9)

    first = [i for i, link in enumerate(config.links) if not link.enter and link.exit is None]
    met = 100 * rates[first] / floats([[config.links[i].min_rate] for i in first])
    kept = float(np.max(100 * powers_w[first, -1] / powers_w[first, 99]))
    return [
        Claim(
            "discounted rate by slot 50, mean of incumbents (%)", "100", float(met[:, 50].mean())
        ),
        Claim("discounted rate in the end, worst incumbent (%)", "100", float(met[:, -1].min())),
        Claim("discounted energy in the end against slot 100, worst (%)", "100", kept),
        Claim('rate over its stay, worst link, "paper" (%)', "100", paper.worst_rate_percent()),
        Claim('rate over its stay, worst link, "sustained" (%)', None, ours.worst_rate_percent()),
    ], figure
