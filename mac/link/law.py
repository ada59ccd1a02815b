"""The control law of a link, which is the same on every air.

From its bursts a link estimates its path. From its deficit it picks a rate, and from those two
a power. When its path has left the plan behind, it asks for a new one.
"""

from collections.abc import Mapping

from mac import tuning
from mac.link.power_control import OperatingPoint, PowerControl, Turn
from mac.link.rate_control import RateControl
from mac.protocol.messages import LinkStatus
from policy.base import Hold


class ControlLaw:
    def __init__(
        self,
        link: int,
        demand: float,
        holds: Hold,
        power: PowerControl,
        rate: RateControl,
        status: LinkStatus | None = None,
    ) -> None:
        self.power, self.rate = power, rate
        self._link, self._demand, self._holds = link, demand, holds
        self.shares: Mapping[Turn, float] = {}
        """Each of its turns in this epoch, with its part of the slots."""
        self.trim_db = 0.0
        """What the granted powers are multiplied by."""
        self._haste = 0.0
        self.strained = False
        """No power that it may use gives the rate that it aims at."""
        self.turn_rate = 1.5
        """The planned rate of its turns. Until there is a plan, a typical one."""
        self.status = status
        """What plans should know of it. This stays the same until the path really moves."""

    def adopt(
        self, shares: Mapping[Turn, float], planned_cost_dbm: float | None, loudest_w: float
    ) -> None:
        """Begin an epoch, with the link's cost as it was planned for, and its highest power."""
        self.shares, self.strained = shares, False
        if shares and planned_cost_dbm is not None:
            planned = sum(turn.grant.rate * share for turn, share in shares.items())
            self.turn_rate = min(
                planned, self._demand if self._holds == "demand" else planned
            ) / sum(shares.values())
            self.power.adopt(shares, planned_cost_dbm, loudest_w)

    def steer(self, time_s: float, under_way: float = 0.0, efficiency: float = 1.0) -> None:
        """Set the powers for some slots around this time.

        `under_way` has been sent and is not yet credited. `efficiency` is the part of what bursts
        carry that is of use.
        """
        if self._holds == "power" or not self.shares:
            return
        share = sum(self.shares.values())
        rate = self.turn_rate * share
        if self._holds == "demand":
            top_rate = max(turn.grant.rate for turn in self.shares)
            planned = sum(turn.grant.rate * part for turn, part in self.shares.items())
            path = self.power.direct.at(time_s)
            rate = self.rate.target(share, top_rate / planned, under_way, path)
            self._haste = self.rate.haste(top_rate / planned)
        self.trim_db, reached = self.power.trim_db(self.shares, rate / efficiency, time_s)
        self.strained = not reached

    def point(self, turn: Turn, time_s: float) -> OperatingPoint:
        return self.power.point(turn, self.trim_db, time_s, self._haste)

    def review(self, time_s: float) -> bool:
        """Renew the status if it is out of date. Returns whether it was."""
        old, new = self.status, self._status(time_s)
        if old is not None:
            doubt_db = self.power.direct.at(time_s).doubt_db
            moved_db = max(
                abs(new.cost_dbm - old.cost_dbm) - 2 * doubt_db, new.spread_db - old.spread_db
            )
            if moved_db <= tuning.NEW_CHANNEL_DB and new.strained <= old.strained:
                return False
        self.status = new
        return True

    def _status(self, time_s: float) -> LinkStatus:
        power, path = self.power, self.power.direct.at(time_s)
        max_power_dbm = power.ceiling_dbm + power.curve.overhead_db
        cost_dbm = power.cost_dbm(path, self.turn_rate)
        strained = self.strained and self.rate.behind_slots > 0
        return LinkStatus(
            self._link, cost_dbm, max_power_dbm, min(path.spread_db, tuning.FADING_DB[-1]), strained
        )
