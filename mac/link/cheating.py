"""How a link that breaks the rules sends in the others' slots, for experiments."""

from collections.abc import Sequence

from mac.config import NetworkConfig
from mac.link.power_control import Measured, OperatingPoint, PowerControl
from mac.reference_power import ReferencePower
from phy.rates import MIN_RATE
from policy.cheaters import Cheater, best_response_w
from policy.problem import Grant
from specshare_core.decibels import from_db, to_dbm, to_watts

_STOLEN = Grant(-1, 0.0, 0.0)  # names the path through another link's slot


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
        self._jammed = ReferencePower(frames=8, error_db=0.35)
        self.steals = cheater is not None and cheater.kind != "fake-distress"

    def cheat(self, own_rate: float) -> tuple[Grant, OperatingPoint] | None:
        """How to send in another link's slot, if at all."""
        assert self._cheater is not None
        direct_dbm = self._power.direct.mean_dbm
        jammed_dbm = self._jammed.mean_dbm if len(self._jammed) else direct_dbm
        power_w = self._cheater.power_w
        if self._cheater.kind == "best-response":
            cost_w, level = to_watts(direct_dbm), from_db(jammed_dbm - direct_dbm)
            power_w = float(
                best_response_w(self._curve, own_rate, cost_w, level, self._max_power_w)
            )
        if not power_w:
            return None
        level_dbm = to_dbm(min(power_w, self._max_power_w)) - self._power.overhead_db
        rate = self._power.rate(level_dbm - jammed_dbm)
        sent = max(rate, MIN_RATE)
        return _STOLEN, OperatingPoint(level_dbm, sent, sent, sent, rate)

    def take_stolen(self, bursts: Sequence[Measured]) -> list[Measured]:
        """Learn from the bursts in other links' slots, and return the rest."""
        stolen = (each for each in bursts if each.path == _STOLEN)
        if stolen_dbm := [x.level_dbm - x.sinr_db for x in stolen if x.sinr_db is not None]:
            self._jammed.add(stolen_dbm)
        return [each for each in bursts if each.path != _STOLEN]
