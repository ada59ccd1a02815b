"""A link's power: the least at which its rate, averaged over the fades, is the one wanted.

With incremental redundancy a burst's information is never wasted, so power follows the mean gain
and not each fade. The averaging is over the link's own recent measurements, not over a model.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mac.reference_power import ReferencePower
from phy.rates import MAX_RATE, MIN_RATE, required_sinr_db
from policy.problem import Grant
from specshare_core.decibels import from_db, to_db, to_dbm

_WINDOW_FRAMES, _LATEST_BURSTS, _GUESS_BURSTS, _ERROR_DB = 48, 3, 4, 0.35
_TRIMS_DB = np.arange(-40.0, 40.1, 0.5)
_MOST_SHARED_TRIM_DB = 6.0  # links that outshout each other gain nothing
_MOST_RISE_DB = 1.5  # in a frame: what looks like a step may be the first fade

_NEW_BLOCK_CHANCE, _PARITY_CHANCE = 0.1, 0.3
"""That a burst brings more than was planned for. A surplus is lost, and a shortfall is not."""

_FIRST_TRY_LOSS, _MARGIN_STEP_DB = 0.015, 0.1
_MARGIN_RANGE_DB = (-1.0, 8.0)
_UNHEARD_SINR_DB = -9.0  # typical of a burst that fades too far to be found
_DOUBT_DB = 0.5  # a short control burst measures the path only roughly

_Levels = NDArray[np.float64]


class Measured(NamedTuple):
    path: Grant | None
    level_dbm: float
    sinr_db: float | None = None
    """None if the burst was not found."""
    snr_db: float | None = None


@dataclass(frozen=True)
class OperatingPoint:
    """How to send under one grant. Rates are in bits per channel use."""

    level_dbm: float
    rate: float
    """For a new block."""
    parity_rate: float
    slowest_rate: float
    """To which a light load can slow down, and still save energy."""
    mean_rate: float
    """What a burst at this level carries, over the fades."""
    duty: float = 1.0
    """The part of the slot to use. Sending slower than the modem's best rate saves nothing."""


class PowerControl:
    """Paths are named by their grant where it was planned under interference, and else by None."""

    def __init__(
        self, channel_uses: int, best_rate: float, overhead_db: float, ceiling_dbm: float
    ) -> None:
        """A power counts the preamble and the pilots, `overhead_db`, and a level does not."""
        self._rates = np.arange(MIN_RATE, MAX_RATE + 1e-9, 1 / 32)
        table_db = [required_sinr_db(float(rate), channel_uses) for rate in self._rates]
        self._sinrs_db = np.maximum.accumulate(table_db)
        self._best_sinr_db = required_sinr_db(best_rate, channel_uses)
        self.overhead_db, self._ceiling_dbm = overhead_db, ceiling_dbm
        self.direct = ReferencePower(_WINDOW_FRAMES, _ERROR_DB, _LATEST_BURSTS)
        self._paths: dict[Grant | None, ReferencePower] = {None: self.direct}
        self.measured = False
        self._last_dbm = math.inf  # the last frame's mean power
        self._stale_frames = 0  # since the last measurement
        self.margin_db = 0.15
        """What the modem's table is off by on this path."""

    def guess(self, reference_dbm: float, like: ReferencePower | None = None) -> None:
        """Start again from what control bursts measured. The way back, `like`, fades alike."""
        self.direct.restart(reference_dbm + _DOUBT_DB, _GUESS_BURSTS)
        if like is not None:
            self.direct.resemble(like)
        self._paths, self.measured = {None: self.direct}, False
        self._last_dbm = math.inf

    def measure(self, bursts: Sequence[Measured]) -> None:
        """Take in one report's measurements."""
        for grant, path in self._paths.items():
            own = [each for each in bursts if each.path == grant]
            levels_dbm = [x.level_dbm - x.sinr_db for x in own if x.sinr_db is not None]
            if not path.still:  # leaving out the deepest fades would make the path look too good
                unheard = [x.level_dbm - _UNHEARD_SINR_DB for x in own if x.sinr_db is None]
                levels_dbm = unheard[: len(levels_dbm) + 2] + levels_dbm
            if grant is None:
                levels_dbm += [
                    x.level_dbm - x.snr_db for x in bursts if x.path and x.snr_db is not None
                ]
                self.measured |= bool(levels_dbm)
            if levels_dbm:
                path.add(levels_dbm)
                self._stale_frames = 0

    def learn_margin(self, path: Grant | None, decoded: bool) -> None:
        """Take in a first try's fate. On a path that fades, that says nothing of the table."""
        if self._paths.get(path, self.direct).still:
            step_db = _MARGIN_STEP_DB * (-_FIRST_TRY_LOSS if decoded else 1 - _FIRST_TRY_LOSS)
            self.margin_db = float(np.clip(self.margin_db + step_db, *_MARGIN_RANGE_DB))

    def rate(self, sinr_db: float) -> float:
        """What a burst carries at a measured SINR."""
        return float(self._rates_at(np.array(sinr_db - self.margin_db)))

    def cost_dbm(self, rate: float) -> float:
        """The reference power of a still path on which `rate` would take the same power."""
        levels_dbm = self.direct.mean_dbm + _TRIMS_DB
        rates = self._mean_rates(self.direct, levels_dbm)
        rate = min(max(rate, 2 * MIN_RATE), MAX_RATE - 1)  # clear of the table's ends
        sinr_db = float(np.interp(rate, self._rates, self._sinrs_db))
        return _invert(rate, rates, levels_dbm) - sinr_db - (0.0 if self.measured else _DOUBT_DB)

    def trim_db(self, shares: Mapping[tuple[Grant, bool], float], rate: float) -> float:
        """The factor on all granted powers that gives `rate` over all slots, once a frame.

        `shares` has each grant's part of the slots, and says whether it is under interference.
        """
        self._stale_frames += 1
        granted = {grant for grant, shared in shares if shared}
        self._paths = {k: path for k, path in self._paths.items() if k is None or k in granted}
        rates = np.zeros(len(_TRIMS_DB))
        for (grant, shared), share in shares.items():
            path = self._path(grant, shared)
            levels_dbm, duties = self._spread(path, to_dbm(grant.power_w) + _TRIMS_DB)
            rates += share * duties * self._mean_rates(path, levels_dbm)
        trim_db = _invert(rate, rates, _TRIMS_DB)
        if granted:
            trim_db = min(trim_db, _MOST_SHARED_TRIM_DB)
        planned_dbm = to_dbm(sum(grant.power_w * share for (grant, _), share in shares.items()))
        rise_db = _MOST_RISE_DB / (1 + self.direct.doubt_db)
        self._last_dbm = min(planned_dbm + trim_db, self._last_dbm + rise_db)
        return self._last_dbm - planned_dbm

    def point(self, grant: Grant, shared: bool, trim_db: float) -> OperatingPoint:
        path = self._path(grant, shared)
        levels_dbm, duties = self._spread(path, np.array([to_dbm(grant.power_w) + trim_db]))
        level_dbm = float(levels_dbm[0])
        good_db = level_dbm - path.forecast_dbm(_NEW_BLOCK_CHANCE, self._stale_frames)
        fair_db = level_dbm - path.forecast_dbm(_PARITY_CHANCE, self._stale_frames)
        slowest_db = good_db - max(level_dbm - self._cheapest_dbm(path), 0.0)
        rate, parity_rate, slowest_rate = (
            max(self.rate(x), MIN_RATE) for x in (good_db, fair_db, slowest_db)
        )
        mean_rate = float(self._mean_rates(path, levels_dbm)[0])
        return OperatingPoint(
            level_dbm, rate, parity_rate, slowest_rate, mean_rate, float(duties[0])
        )

    def _path(self, grant: Grant, shared: bool) -> ReferencePower:
        if shared and grant not in self._paths:
            planned_db = float(np.interp(grant.rate, self._rates, self._sinrs_db))
            planned_db += to_db(min(max(grant.rate, 1e-3) / MIN_RATE, 1.0))
            planned_dbm = to_dbm(grant.power_w) - self.overhead_db - planned_db
            path = self._paths[grant] = ReferencePower(_WINDOW_FRAMES, _ERROR_DB, _LATEST_BURSTS)
            path.restart(planned_dbm)
            path.resemble(self.direct)
        return self._paths[grant if shared else None]

    def _spread(self, path: ReferencePower, powers_dbm: _Levels) -> tuple[_Levels, _Levels]:
        """The level and the duty at which to spend each power."""
        levels_dbm = powers_dbm - self.overhead_db
        cheapest_dbm = self._cheapest_dbm(path)
        bursts_dbm = np.minimum(np.maximum(levels_dbm, cheapest_dbm), self._ceiling_dbm)
        return bursts_dbm, np.minimum(from_db(levels_dbm - bursts_dbm), 1.0)

    def _cheapest_dbm(self, path: ReferencePower) -> float:
        """Where a bit costs least. Fades raise that level, as weak bursts are lost whole."""
        still_dbm = path.mean_dbm + self.margin_db + self._best_sinr_db
        if path.still:
            return still_dbm
        rises_db = np.arange(0.0, 10.0, 0.5)
        rates = self._mean_rates(path, still_dbm + rises_db)
        return still_dbm + float(rises_db[np.argmax(rates / from_db(rises_db))])

    def _mean_rates(self, path: ReferencePower, levels_dbm: _Levels) -> _Levels:
        rates = self._rates_at(levels_dbm[:, None] - path.quantiles_dbm - self.margin_db)
        return np.asarray(rates.mean(axis=1))

    def _rates_at(self, sinrs_db: _Levels) -> _Levels:
        return np.asarray(np.interp(sinrs_db, self._sinrs_db, self._rates, left=0.0))


def _invert(rate: float, rates: _Levels, levels_db: _Levels) -> float:
    """The least level at which the rising `rates` reach `rate`, or else their top."""
    top = int(np.argmax(rates)) + 1
    return float(np.interp(rate, rates[:top], levels_db[:top]))
