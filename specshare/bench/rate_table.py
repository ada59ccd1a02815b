"""Measuring the table behind `phy.rates`."""

import json
import math
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from phy.rates import MAX_RATE, MIN_RATE, TABLE_FORMAT, TARGET_LOSS, RateCurve
from specshare.bench.channel import Impairments
from specshare.bench.trials import Trial

RATES = (MIN_RATE, 0.375, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 2.85, 3.25, 4, 4.45, 5, 5.5, MAX_RATE)
BURSTS_BY_CHANNEL_USES = {176: 1500, 352: 1500, 704: 1500, 1760: 1200, 8800: 600, 44_000: 200}
"""Long bursts have steep waterfalls, so that few of them fix the SINR as closely."""
CHANNEL = Impairments(clock_error=40e-6)


def measure_table(effort: float, seed: int, advance: Callable[[], None]) -> list[RateCurve]:
    """Measure each rate at each length, and call `advance` after each."""
    rng, curves = np.random.default_rng(seed), []
    for uses, bursts in BURSTS_BY_CHANNEL_USES.items():
        trials = [Trial(round(rate * uses / 8), uses, CHANNEL) for rate in RATES]
        needs = []
        for trial in trials:
            needs.append(round(trial.required_sinr_db(math.ceil(effort * bursts), rng), 2))
            advance()
        curves.append(RateCurve(uses, [round(trial.rate, 4) for trial in trials], needs))
    return curves


def table_text(curves: list[RateCurve]) -> str:
    """The contents of phy/rate_table.json."""
    rows = ",\n".join(f"  {json.dumps(asdict(curve))}" for curve in curves)
    return f'{{"format": {TABLE_FORMAT}, "loss": {TARGET_LOSS}, "curves": [\n{rows}\n]}}\n'
