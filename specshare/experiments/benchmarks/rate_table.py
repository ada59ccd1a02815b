"""Measuring the table behind `phy.rates`."""

import math
from collections.abc import Callable

import numpy as np

from phy.coding import CRC_BYTES, TOP_RATES
from phy.rates import MAX_RATE, MIN_RATE, RateCurve
from specshare.experiments.benchmarks.channel import Impairments
from specshare.experiments.benchmarks.trials import PacketTrial

RATES = (MIN_RATE, 0.375, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, MAX_RATE)
BURSTS_BY_CHANNEL_USES = {176: 1200, 352: 1200, 704: 1200, 1760: 900, 8800: 400, 44_000: 80}
"""Long bursts have steep waterfalls, so that few of them fix the SINR as closely."""
CHANNEL = Impairments(clock_error=40e-6)


def measure_table(effort: float, seed: int, tell: Callable[[str], None]) -> tuple[RateCurve, ...]:
    """Measure each rate at each length."""
    rng, curves = np.random.default_rng(seed), []
    for uses, bursts in BURSTS_BY_CHANNEL_USES.items():
        tell(f"Measuring bursts of {uses:,} channel uses")
        trials = [PacketTrial(size, uses, CHANNEL) for size in _payload_sizes(uses)]
        needs = [
            round(each.required_sinr_db(math.ceil(effort * bursts), rng), 2) for each in trials
        ]
        curves.append(RateCurve(uses, [round(each.rate, 4) for each in trials], needs))
    return tuple(curves)


def _payload_sizes(channel_uses: int) -> list[int]:
    """The usual rates, and each constellation's first, where the gap to Shannon has a peak."""
    firsts = {math.floor(rate * channel_uses / 8) + 1 - CRC_BYTES for rate in TOP_RATES[:-1]}
    return sorted(firsts | {round(rate * channel_uses / 8) for rate in RATES})
