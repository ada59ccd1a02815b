"""Whole runs and plans."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from specshare.config import Config, load_config
from specshare.experiments.benchmarks.figures import Figure
from specshare.experiments.benchmarks.timed_command import Finished, timed_command
from specshare.planning import plan
from specshare_core.decibels import to_db

_WHOLE_RUNS = ("mock", "office")
_GROWTH_LINKS = (3, 6, 12, 18)


def whole_run(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """Shipped configs: their energy, with control and start-up, and their cost to simulate."""
    for name in _WHOLE_RUNS:
        config = load_config(name)
        for figure in _figures_of(config, _run(config, math.ceil(1000 * effort), rng)):
            yield replace(figure, name=f"{name}: {figure.name}")


def _figures_of(config: Config, run: Finished) -> Iterator[Figure]:
    """Energy is the air's own meter. The goals for it are set for still air."""
    summary, still = run.result, not config.air.moves
    planned, links = plan(config, seed=summary["seed"]), summary["links"]
    power_w = summary["air_power_w"] or summary["total_power_w"]
    per_bit_j = power_w / (sum(link["rate"] for link in links) * config.channel.sample_rate_hz)
    over_plan = power_w / (planned.ideal_mean_power_w or math.nan)
    over_air = per_bit_j * planned.throughput_bps / (planned.ideal_air_mean_power_w or math.nan)
    least = min(link["rate"] / link["min_rate"] for link in links)
    control = summary["control_power_w"] / summary["total_power_w"]
    yield Figure("throughput", sum(link["throughput_bps"] for link in links) / 1e3, "kbit/s")
    yield Figure("least rate delivered", 100 * least, "% of demand", at_least=98)
    yield Figure("radiated energy", 1e12 * per_bit_j, "pJ/bit")
    yield Figure("energy over the ideal plan's", to_db(over_plan), "dB", 4.5 if still else None)
    yield Figure("energy over ideal air's, at equal throughput", to_db(over_air), "dB")
    yield Figure("control's part of the energy", 100 * control, "%", 10 if still else None)
    yield Figure("speed", summary["air_seconds"] / run.cpu_s, "times real time", at_least=1)
    yield Figure("peak memory", run.peak_mb, "MB", at_most=500)


def growth(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """IQ air as the links grow in number, with 1.5 bits per channel use between them."""
    for links in _GROWTH_LINKS:
        run = _run(_network("iq", links), math.ceil(360 * effort), rng)
        yield Figure(
            f"speed, {links} links", run.result["air_seconds"] / run.cpu_s, "times real time"
        )
        yield Figure(f"peak memory, {links} links", run.peak_mb, "MB")


def packet(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """`office` on packet air and on IQ air, in this process and once both are compiled."""
    from specshare.runtime.runner import measure

    speeds, seed = {}, int(rng.integers(2**31))
    for model in ("iq", "packet"):
        config, slots = (
            load_config("office").with_values({"air.model": model}),
            math.ceil(2000 * effort),
        )
        measure(config, slots=1, seed=seed)
        began_s = time.process_time()
        measure(config, slots=slots, seed=seed)
        speeds[model] = slots / (time.process_time() - began_s)
        yield Figure(f"office on {config.air.kind.title}", speeds[model], "slots/s")
    yield Figure("packet air over IQ air", speeds["packet"] / speeds["iq"], "times", at_least=6)


def ideal(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """The commands that need no waveform. Times include Python's start."""
    slots = math.ceil(2_000_000 * effort)
    run = _run(_network("ideal", 18), slots, rng)
    yield Figure(
        "ideal air, 18 links, with its log", slots / run.cpu_s, "slots/s", at_least=200_000
    )
    planned = timed_command(_network("ideal", 1000), "plan", "network.toml", "--json")
    yield Figure("plan for 1,000 obedient links", planned.cpu_s, "s", at_most=2)
    yield Figure(
        "--help", min(timed_command(None, "--help").cpu_s for _ in range(3)), "s", at_most=0.4
    )


def _network(model: str, links: int) -> Config:
    """Unequal demands, from one to two, on equal gains."""
    demands = np.linspace(1, 2, links) / links
    return load_config(
        {
            "policy": {"deterrence": "off"},
            "air": {"model": model, "noise_w": 0.05, "direct_gain": 1.0, "cross_gain": 0.5},
            "link": [{"name": f"l{i}", "min_rate": r} for i, r in enumerate(demands.tolist())],
        }
    )


def _run(config: Config, slots: int, rng: np.random.Generator) -> Finished:
    if config.air.kind.has_samples:
        from phy.modem import warm_up

        warm_up()  # compiling happens once for an installation, and is not part of a run
    options = ["--slots", str(slots), "--seed", str(rng.integers(2**31)), "--json"]
    return timed_command(config, "run", "network.toml", *options)
