"""The slow loop on a link's power: it follows the channel, and corrects the modem's table."""

import math
from dataclasses import dataclass

from phy.rates import TARGET_LOSS

_MEMORY_BURSTS = 15
_JUMP_DB = 1.1  # over √bursts: about four standard errors of a measured SINR
_DOUBT_DB = 1.0  # a greeting is a short burst, and measures the need only roughly
_MARGIN_STEP_DB = 0.15
_MARGIN_RANGE_DB = (-1.0, 8.0)


@dataclass
class PowerLoop:
    """What the link's bursts need, from the receiver's reports."""

    need_dbm: float
    """The level that gives 0 dB SINR."""
    margin_db: float = 0.15
    """What the modem's table is off by here. It settles where TARGET_LOSS of bursts fail."""
    _bursts: int = 0
    _doubt_db: float = _DOUBT_DB
    _jump_db: float = 0.0

    @property
    def measured(self) -> bool:
        return self._bursts > 0

    @property
    def cost_dbm(self) -> float:
        """Add the table's SINR to this for a burst's level."""
        return self.need_dbm + self.margin_db + self._doubt_db

    def measure(self, need_dbm: float, bursts: int, delivered: int, garbled: int) -> None:
        """Take in a frame's bursts. Under the stationary policy this is its power iteration."""
        change_db = need_dbm - self.need_dbm
        steady = self.measured and abs(change_db) <= _JUMP_DB / math.sqrt(bursts)
        self._bursts = min(self._bursts, _MEMORY_BURSTS) * steady + bursts
        # Two links that each answer the other's last move would swing against each other for ever.
        swings = change_db * self._jump_db < 0
        self._jump_db = 0.0 if steady else change_db
        self.need_dbm += change_db * bursts / self._bursts * (0.5 if swings else 1.0)
        # While the need still climbs from its first guess, a burst just short of it is lost whole.
        self._doubt_db = 0.0 if steady else min(max(change_db, 0.0), self._doubt_db)
        if steady:  # otherwise the losses say nothing of the table
            surplus = min(garbled, 2) - delivered * TARGET_LOSS / (1 - TARGET_LOSS)
            if garbled > delivered + 1:  # far down the waterfall, as on a multipath channel
                surplus *= 2
            lowest_db, highest_db = _MARGIN_RANGE_DB
            self.margin_db = min(
                max(self.margin_db + _MARGIN_STEP_DB * surplus, lowest_db), highest_db
            )
