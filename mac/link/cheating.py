"""How a link that breaks the rules sends in the others' slots, for experiments."""

from mac import tuning
from mac.config import NetworkConfig
from mac.link.path import PathEstimate
from mac.link.power_control import OperatingPoint, PowerControl, Turn
from phy.rates import MIN_RATE
from policy.cheaters import Cheater, best_response_w
from policy.problem import Grant
from specshare_core.decibels import from_db, to_dbm, to_watts

STOLEN = Turn(Grant(-1, 0.0, 0.0), shared=True)
"""Stands for another link's slot."""


class Cheating:
    def __init__(
        self,
        config: NetworkConfig,
        cheater: Cheater | None,
        power: PowerControl,
        max_power_w: float,
    ) -> None:
        self._curve, self._power, self._max_power_w = config.curve, power, max_power_w
        self._cheater = cheater
        self._jammed = PathEstimate()
        self.steals = cheater is not None and cheater.kind != "fake-distress"

    def point(self, own_rate: float, time_s: float) -> OperatingPoint | None:
        """How to send in another link's slot, if at all."""
        assert self._cheater is not None
        direct_dbm = self._power.direct.at(time_s).level_dbm
        jammed_dbm = self._jammed.at(time_s).level_dbm if self._jammed.known else direct_dbm
        power_w = self._cheater.power_w
        if self._cheater.kind == "best-response":
            cost_w, level = to_watts(direct_dbm), from_db(jammed_dbm - direct_dbm)
            power_w = float(
                best_response_w(self._curve, own_rate, cost_w, level, self._max_power_w)
            )
        if not power_w:
            return None
        level_dbm = to_dbm(min(power_w, self._max_power_w)) - self._power.curve.overhead_db
        rate = self._power.rate(level_dbm - jammed_dbm)
        sent = max(rate, MIN_RATE)
        return OperatingPoint(level_dbm, sent, sent, sent, rate)

    def measure(self, time_s: float, reference_dbm: float) -> None:
        """Take in a burst that was sent in another link's slot."""
        self._jammed.measure(time_s, reference_dbm, tuning.DATA_ERROR_DB)
