"""A transmitter's two slow loops: one on power, one on rate."""

from dataclasses import dataclass

from phy.rates import TARGET_LOSS

_FOLLOW = 0.3
_JUMP_DB = 0.5
_DOUBT_DB = 1.0  # a greeting is a short burst, and measures the need only roughly
_MARGIN_STEP_DB = 0.15
_MARGIN_RANGE_DB = (-1.0, 8.0)


@dataclass
class PowerLoop:
    """What the link's bursts need, from the receiver's reports."""

    need_dbm: float
    """The level that gives 0 dB SINR."""
    margin_db: float = 0.15
    """What the modem's table is off by, on this channel."""
    measured: bool = False

    @property
    def cost_dbm(self) -> float:
        """Add the table's SINR to this for a burst's level."""
        return self.need_dbm + self.margin_db + (0.0 if self.measured else _DOUBT_DB)

    def measure(self, need_dbm: float) -> None:
        """Take in a frame's bursts. Under the stationary policy this is its power iteration."""
        jumped = not self.measured or abs(need_dbm - self.need_dbm) > _JUMP_DB
        self.need_dbm += (need_dbm - self.need_dbm) * (1.0 if jumped else _FOLLOW)
        self.measured = True

    def score(self, delivered: int, garbled: int) -> None:
        """Move the margin so that it settles where TARGET_LOSS of the bursts fail."""
        step_db = _MARGIN_STEP_DB * (garbled - delivered * TARGET_LOSS / (1 - TARGET_LOSS))
        self.margin_db = min(
            max(self.margin_db + step_db, _MARGIN_RANGE_DB[0]), _MARGIN_RANGE_DB[1]
        )


@dataclass
class RateLoop:
    """Makes up for lost bursts and missed frames by sending a little faster.

    Amounts are in bits a channel use times slots.
    """

    debt: float = 0.0

    def rate(self, demand: float, horizon_slots: float, turns: float) -> float:
        """The rate that meets `demand` and clears the debt, given `turns` of the next slots."""
        return (demand * horizon_slots + self.debt) / turns

    def owe(self, amount: float, limit: float) -> None:
        """Debt past `limit` is forgiven, so that a long outage is not followed by a long sprint."""
        self.debt = min(max(self.debt + amount, -limit), limit)
