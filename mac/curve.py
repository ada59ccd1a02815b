"""The modem's measured table, as the curve that ITS optimises over."""

from functools import cache

import numpy as np

from phy.modem import burst_energy
from phy.rates import MAX_RATE, MIN_RATE, TARGET_LOSS, required_sinr_db
from policy.curves import MeasuredCurve
from specshare_core.decibels import from_db


@cache
def modem_curve(channel_uses: int, nulls: int) -> MeasuredCurve:
    """Delivered rate against all of a burst's energy, over the noise in its channel uses.

    So a link's `cost_w` times the curve is its `power_w`, preamble and pilots included.
    """
    rates = np.arange(MIN_RATE, MAX_RATE + 1e-9, 0.125)
    overhead = burst_energy(channel_uses, nulls) / channel_uses
    sinrs = [from_db(required_sinr_db(float(rate), channel_uses)) * overhead for rate in rates]
    return MeasuredCurve(rates * (1 - TARGET_LOSS), sinrs)
