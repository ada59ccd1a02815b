"""What a burst carries at each SINR: by the modem's measured table, or at Shannon's limit."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from mac.link.path import in_decibels
from phy.layout import burst_energy
from phy.rates import MAX_RATE, MIN_RATE, required_sinr_db
from policy.arrays import Floats
from policy.curves import RateCurve
from specshare_core.decibels import from_db, to_db

_SCORES = [NormalDist().inv_cdf((quantile + 0.5) / 48) for quantile in range(48)]
_SINRS_DB = np.arange(-60.0, 100.0, 0.125)


@dataclass(frozen=True, eq=False)
class BurstCurve:
    """Rising rates, in bits per channel use, at rising SINRs. Below the first, nothing arrives."""

    sinrs_db: Floats
    rates: Floats
    overhead_db: float = 0.0
    """A power counts the preamble and the pilots, and a level does not."""
    cheapest_db: float = -math.inf
    """The SINR at which a bit costs least. To send more slowly than that saves nothing."""

    @classmethod
    def of(cls, curve: RateCurve) -> "BurstCurve":
        """For bursts with no overhead, such as those of ideal air."""
        return cls(_SINRS_DB, curve.rate(from_db(_SINRS_DB)))

    def rate(self, sinr_db: float) -> float:
        return float(np.interp(sinr_db, self.sinrs_db, self.rates, left=0.0))

    def sinr_db(self, rate: float) -> float:
        return float(np.interp(rate, self.rates, self.sinrs_db))

    def faded(self, fading_db: float) -> "BurstCurve":
        """The mean rate over such fades, at each mean SINR in dB.

        With incremental redundancy a burst's information is never wasted, so this is what a link
        gets on constant power.
        """
        rounded_db = round(8 * fading_db) / 8  # so that the curve can be kept
        return _faded(self, rounded_db) if rounded_db else self


@cache
def modem_bursts(channel_uses: int, nulls: int, best_rate: float) -> BurstCurve:
    rates = np.arange(MIN_RATE, MAX_RATE + 1e-9, 1 / 32)
    sinrs_db = np.maximum.accumulate([required_sinr_db(x, channel_uses) for x in rates.tolist()])
    overhead_db = to_db(burst_energy(channel_uses, nulls) / channel_uses)
    return BurstCurve(sinrs_db, rates, overhead_db, required_sinr_db(best_rate, channel_uses))


@lru_cache(maxsize=256)
def _faded(still: BurstCurve, fading_db: float) -> BurstCurve:
    fades_db = np.array([in_decibels(fading_db * score) for score in _SCORES])
    each = np.interp(_SINRS_DB[:, None] - fades_db, still.sinrs_db, still.rates, left=0.0)
    rates, cheapest_db = each.mean(axis=1), still.cheapest_db
    if cheapest_db > -math.inf:  # fades raise it, as weak bursts are lost whole
        efficiencies = np.where(cheapest_db <= _SINRS_DB, rates / from_db(_SINRS_DB), 0.0)
        cheapest_db = float(_SINRS_DB[efficiencies.argmax()])
    rising = slice(max(int(np.argmax(rates > 0)) - 1, 0), int(rates.argmax()) + 1)
    return BurstCurve(_SINRS_DB[rising], rates[rising], still.overhead_db, cheapest_db)
