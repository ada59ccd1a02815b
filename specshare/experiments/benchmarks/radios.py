"""The shipped hardware configs, through the real driver libraries on emulated devices."""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from specshare.config import Config, load_config
from specshare.config.stations import network_config
from specshare.experiments.benchmarks.figures import Figure
from specshare.runtime.runner import measure
from specshare.store import Summary

_LEAST_USES_PER_S = {"pluto-pair": 400_000, "hackrf-pair": 200_000, "mixed": 200_000}
_SLOW_USB = {"radio.emulated_usb_bytes_per_s": 16e6, "radio.emulated_round_trip_s": 0.0015}


def air_time(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """The channel uses that a file's bytes amount to, per second of air.

    They are counted at the rates delivered, since a short run gets ahead of its demand.
    """
    for name, least in _LEAST_USES_PER_S.items():
        config = load_config(name)
        frames = math.ceil(20 * effort / _frame_s(config))
        with tempfile.TemporaryDirectory() as folder:
            summary = _run(_sending_files(config, Path(folder), 40 * effort + 10), frames, rng)
        uses_per_s = (summary.throughput_bps or 0.0) / sum(link.rate for link in summary.links)
        yield Figure(f"{name} carries", uses_per_s, "channel uses/s", at_least=least)
        yield Figure(f"{name}'s frame", _frame_s(config), "s")


def wall_clock(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """A minute of pluto-pair in real time over a slow USB: as it is, and with stalls of 200 ms.

    Each radio stalls once. A network that did not recover would lose half of its rate.
    """
    config = load_config("pluto-pair").with_values({"air.wall_clock": True} | _SLOW_USB)
    frames = math.ceil(60 * effort / _frame_s(config))
    stalls = {
        "radio.emulated_stall_s": 0.2,
        "radio.left.emulated_stall_every_s": 32 * effort + 3,
        "radio.right.emulated_stall_every_s": 48 * effort + 3,
    }
    for name, changes, goal in (("steady", {}, 98), ("with stalls", stalls, 85)):
        summary = _run(config.with_values(changes), frames, rng)
        least = min(link.rate / link.min_rate for link in summary.links)
        yield Figure(f"least rate delivered, {name}", 100 * least, "% of demand", at_least=goal)
        yield Figure(f"collisions, {name}", summary.collisions, "", at_most=0)


def _frame_s(config: Config) -> float:
    return network_config(config).layout.samples / config.channel.sample_rate_hz


def _sending_files(config: Config, folder: Path, seconds: float) -> Config:
    """Each link gets a file that lasts it at least this long."""
    source, traffic = folder / "source", {}
    source.write_bytes(bytes(math.ceil(seconds * config.channel.sample_rate_hz / 8)))
    for link in config.links:
        ends = {"kind": "file", "source": source, "sink": folder / f"{link.name}.sink"}
        traffic[f"link.{link.name}.traffic"] = ends
    return config.with_values(traffic)


def _run(config: Config, frames: int, rng: np.random.Generator) -> Summary:
    slots = frames * network_config(config).layout.slots
    return measure(config, slots=slots, seed=int(rng.integers(2**31)), emulate=True)
