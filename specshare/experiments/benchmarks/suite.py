"""All the benchmarks, by name."""

from collections.abc import Callable, Iterator

import numpy as np

from specshare.experiments.benchmarks import modem, radios, runs, station
from specshare.experiments.benchmarks.figures import Curve, Figure

Part = Callable[[float, np.random.Generator], Iterator[Figure | Curve]]

PARTS: dict[str, Part] = {
    "energy": modem.energy,
    "curves": modem.curves,
    "impairments": modem.impairments,
    "speed": modem.speed,
    "run": runs.whole_run,
    "station": station.station,
    "growth": runs.growth,
    "packet": runs.packet,
    "ideal": runs.ideal,
    "air-time": radios.air_time,
    "wall-clock": radios.wall_clock,
}


def measure(part: str, effort: float, seed: int) -> list[Figure | Curve]:
    """One part's results, which do not depend on which others are run."""
    return list(PARTS[part](effort, np.random.default_rng(seed)))
