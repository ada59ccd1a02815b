"""A link's power: the least at which its rate, averaged over the fades, is the one wanted.

Power follows a path's level, and not each fade. The size of a block follows the fades, as far as
they can be foreseen.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mac import tuning
from mac.link.curve import BurstCurve
from mac.link.path import Forecast, PathEstimate
from policy.problem import Grant
from specshare_core.decibels import from_db, to_db, to_dbm

_TRIMS_DB = np.arange(-60.0, 60.1, 0.5)


class Turn(NamedTuple):
    """One kind of slot that a link has."""

    grant: Grant
    shared: bool
    """It was planned under the interference of others."""


class OperatingPoint(NamedTuple):
    """How to send one burst. Rates are in bits per channel use."""

    level_dbm: float
    rate: float
    """For a new block."""
    parity_rate: float
    slowest_rate: float
    """To which a light load can slow down, and still save energy."""
    mean_rate: float
    """What a burst at this level carries, over the fades."""
    duty: float = 1.0
    """The part of the slot to use."""
    steady: bool = False
    """Its block is sized to decode at the first try."""


class PowerControl:
    """It holds the link's own path, and that path under the interference of each shared turn."""

    def __init__(self, curve: BurstCurve, ceiling_dbm: float, table_error_db: float = 0.0) -> None:
        self.curve, self.ceiling_dbm = curve, ceiling_dbm
        self.direct = PathEstimate()
        self._shared: dict[Grant, PathEstimate] = {}
        self._most_db: dict[Grant, float] = {}  # of interference that it makes up for
        self._table_error_db = table_error_db

    def start_from(self, path: PathEstimate) -> None:
        self.direct, self._shared = path, {}

    def path(self, turn: Turn) -> PathEstimate:
        """A shared turn that was not adopted stands for the path alone."""
        return self._shared.get(turn.grant, self.direct) if turn.shared else self.direct

    def measure(
        self, turn: Turn, time_s: float, level_dbm: float, sinr_db: float, snr_db: float
    ) -> None:
        """Take in a burst. `snr_db` is as if it had had the slot to itself."""
        if (path := self.path(turn)) is not self.direct:
            path.measure(time_s, level_dbm - sinr_db, tuning.DATA_ERROR_DB)
        alone_db = snr_db if turn.shared else sinr_db
        self.direct.measure(time_s, level_dbm - alone_db, tuning.DATA_ERROR_DB)

    def learn_table(self, decoded: bool) -> None:
        """Take in the fate of a block that was sized to decode at the first try."""
        least_db, _, most_db = tuning.TABLE_ERRORS_DB
        step_db = tuning.TABLE_STEP_DB * (1 - decoded - tuning.FIRST_TRY_LOSS)
        self._table_error_db = min(max(self._table_error_db + step_db, least_db), most_db)

    def rate(self, sinr_db: float) -> float:
        """What a burst carries at a measured SINR."""
        return self.curve.rate(sinr_db - self._table_error_db)

    def cost_dbm(self, path: Forecast, rate: float) -> float:
        """The reference power of a still path on which `rate` would take the same power."""
        curve = self.curve
        rate = min(max(rate, curve.rate(curve.cheapest_db), 1e-3), curve.rates[-1] - 1)
        fading_db = curve.faded(path.fading_db).sinr_db(rate) - curve.sinr_db(rate)
        return path.level_dbm + self._table_error_db + fading_db

    def adopt(
        self, shares: Mapping[Turn, float], planned_cost_dbm: float, loudest_w: float
    ) -> None:
        """Take up an epoch's turns. A new shared one starts under the interference of its plan,
        which took the link's cost to be `planned_cost_dbm`, and granted nobody over `loudest_w`.

        Links that try to drown each other gain nothing. So a link makes up for only a little more
        interference than was planned, unless it is still among the quiet ones.
        """
        old, self._shared, self._most_db = self._shared, {}, {}
        for grant in (turn.grant for turn in shares if turn.shared):
            slowest = max(grant.rate, self.curve.rate(self.curve.cheapest_db))
            sinr_db = self.curve.sinr_db(slowest) + to_db(grant.rate / slowest)
            planned_dbm = to_dbm(grant.power_w) - self.curve.overhead_db - sinr_db
            rise_db = max(planned_dbm - planned_cost_dbm, 0.0)
            self._most_db[grant] = (
                rise_db + tuning.MOST_UNPLANNED_DB + to_db(loudest_w / grant.power_w)
            )
            self._shared[grant] = old.get(grant) or self.direct.shifted(
                rise_db, min(rise_db, tuning.GUESS_DB)
            )

    def trim_db(
        self, shares: Mapping[Turn, float], rate: float, time_s: float
    ) -> tuple[float, bool]:
        """The factor on all granted powers that gives `rate` over all slots, and whether any does.

        `shares` has each turn's part of the slots.
        """
        rates, drowned = np.zeros(len(_TRIMS_DB)), False
        for turn, share in shares.items():
            path = self.path(turn).at(time_s)
            faded, reference_dbm = (
                self.curve.faded(path.fading_db),
                self._reference_dbm(turn, path, time_s),
            )
            drowned |= reference_dbm < path.level_dbm + self._table_error_db
            wanted_dbm = to_dbm(turn.grant.power_w) - self.curve.overhead_db + _TRIMS_DB
            levels_dbm = np.minimum(
                np.maximum(wanted_dbm, reference_dbm + faded.cheapest_db), self.ceiling_dbm
            )
            means = np.interp(levels_dbm - reference_dbm, faded.sinrs_db, faded.rates, left=0.0)
            rates += share * means * from_db(np.minimum(wanted_dbm - levels_dbm, 0.0))
        # The last hundredth of the top rate would take many decibels in fading.
        reachable = min(rate, 0.99 * float(rates[-1]))
        enough = int(np.argmax(rates >= reachable)) + 1
        trim_db = float(np.interp(reachable, rates[:enough], _TRIMS_DB[:enough]))
        return trim_db, reachable == rate and not drowned

    def point(
        self, turn: Turn, trim_db: float, time_s: float, haste: float = 0.0
    ) -> OperatingPoint:
        """With `haste`, it wastes some information so that blocks decode in fewer rounds."""
        path = self.path(turn).at(time_s)
        faded, reference_dbm = (
            self.curve.faded(path.fading_db),
            self._reference_dbm(turn, path, time_s),
        )
        wanted_dbm = to_dbm(turn.grant.power_w) + trim_db - self.curve.overhead_db
        cheapest_dbm = reference_dbm + faded.cheapest_db
        level_dbm = min(max(wanted_dbm, cheapest_dbm), self.ceiling_dbm)
        duty = min(from_db(wanted_dbm - level_dbm), 1.0)

        good_db, fair_db = (
            level_dbm - path.needs_dbm(calm + haste * (hasty - calm))
            for calm, hasty in (tuning.NEW_BLOCK_CHANCES, tuning.PARITY_CHANCES)
        )
        slowest_db = good_db - max(level_dbm - cheapest_dbm, 0.0)
        least = float(self.curve.rates[0])
        rate, parity, slowest = (max(self.rate(x), least) for x in (good_db, fair_db, slowest_db))
        mean_rate = faded.rate(level_dbm - path.level_dbm - self._table_error_db)
        return OperatingPoint(level_dbm, rate, parity, slowest, mean_rate, duty, path.steady)

    def _reference_dbm(self, turn: Turn, path: Forecast, time_s: float) -> float:
        """What the link makes up for."""
        level_dbm = path.level_dbm
        if turn.shared and turn.grant in self._most_db:
            most_db = self._most_db[turn.grant]
            level_dbm = min(level_dbm, self.direct.at(time_s).level_dbm + most_db)
        return level_dbm + self._table_error_db
