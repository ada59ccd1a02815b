"""The SINR that the modem needs, by rate and burst length, as `specshare modem table` measured."""

import json
import math
from bisect import bisect_right
from dataclasses import asdict, dataclass
from functools import cache, cached_property, lru_cache
from importlib import resources
from itertools import accumulate

import numpy as np

from specshare_core.decibels import from_db, to_db

MIN_RATE, MAX_RATE = 0.25, 6.0
TARGET_LOSS = 0.01
FOUND_SINR_DB = -8.9
"""Half of all bursts are found at this SINR, by a receiver that knows their carrier."""
TABLE_FORMAT = 1

_RATES = np.linspace(MIN_RATE, MAX_RATE, 93).tolist()


@dataclass(frozen=True)
class RateCurve:
    """The measurements at one burst length."""

    channel_uses: int
    rates: list[float]
    sinr_db: list[float]

    def gap_db(self, rate: float) -> float:
        """The distance from Shannon's limit, which varies slowly enough to interpolate."""
        return _between(rate, self.rates, self._gaps_db)

    @cached_property
    def _gaps_db(self) -> list[float]:
        return [db - shannon_sinr_db(r) for r, db in zip(self.rates, self.sinr_db, strict=True)]


def shannon_sinr_db(rate: float) -> float:
    """10·log10(2^rate − 1)."""
    return to_db(math.expm1(rate * math.log(2)))


@cache
def measured_curves() -> tuple[RateCurve, ...]:
    """The committed table, shortest bursts first."""
    table = json.loads(resources.files("phy").joinpath("rate_table.json").read_text("utf-8"))
    if table["format"] != TABLE_FORMAT:
        raise ValueError(f"rate_table.json has format {table['format']}; reinstall specshare")
    return tuple(RateCurve(**curve) for curve in table["curves"])


def table_text(curves: tuple[RateCurve, ...]) -> str:
    """The table as its file holds it, a curve to a line."""
    rows = ",\n".join(f"  {json.dumps(asdict(curve))}" for curve in curves)
    return f'{{"format": {TABLE_FORMAT}, "loss": {TARGET_LOSS}, "curves": [\n{rows}\n]}}\n'


def required_sinr_db(rate: float, channel_uses: int) -> float:
    """The SINR in each channel use at which TARGET_LOSS of bursts are lost, for whatever reason.

    Below MIN_RATE the preamble and the header set the limit, so the need falls no further.
    """
    if not 0 < rate <= MAX_RATE * (1 + 1e-9):
        raise ValueError(f"the modem's rates go up to {MAX_RATE} bits per channel use, not {rate}")
    rate = max(rate, MIN_RATE)
    return shannon_sinr_db(rate) + _between(rate, *_gaps_db(channel_uses))


@lru_cache(maxsize=1024)
def _gaps_db(channel_uses: int) -> tuple[list[float], list[float]]:
    """Every rate that was measured, and the distance from Shannon's limit there at this length."""
    curves = measured_curves()[::-1]
    # What a code loses by being short goes as 1/√length.
    shortness = [curve.channel_uses**-0.5 for curve in curves]
    rates = sorted({rate for curve in curves for rate in curve.rates})
    gaps_db = ([curve.gap_db(rate) for curve in curves] for rate in rates)
    return rates, [_between(channel_uses**-0.5, shortness, each) for each in gaps_db]


def _between(x: float, xs: list[float], ys: list[float]) -> float:
    """`np.interp` for one number, which is many times faster without numpy."""
    after = bisect_right(xs, x)
    if not 0 < after < len(xs):
        return ys[0] if not after else ys[-1]
    part = (x - xs[after - 1]) / (xs[after] - xs[after - 1])
    return ys[after - 1] + part * (ys[after] - ys[after - 1])


def rate_at(sinr: float, channel_uses: int) -> float:
    """The rate that needs this SINR, which is linear. Below MIN_RATE it falls in proportion.

    >>> round(rate_at(from_db(required_sinr_db(2.0, 9072)), 9072), 3)
    2.0
    """
    sinrs_db = _required_at_rates_db(channel_uses)
    if to_db(sinr) < sinrs_db[0]:
        return MIN_RATE * max(sinr, 0.0) / from_db(sinrs_db[0])
    return _between(to_db(sinr), sinrs_db, _RATES)


@lru_cache(maxsize=1024)
def _required_at_rates_db(channel_uses: int) -> list[float]:
    return list(accumulate((required_sinr_db(rate, channel_uses) for rate in _RATES), max))
