"""The slow loop that keeps a link's rate on air that moves."""

from collections import deque
from dataclasses import dataclass, field
from statistics import median

_FASTEST_SLOTS, _SLOWEST_SLOTS = 200, 1000
_PART_OF_AGE = 0.15
_LEAST_TURNS = 20  # in a time constant, so that waiting for a turn does not move the power
_MOST_DOUBLINGS = 10.0
_LEAD_SWINGS, _KEPT_SWINGS = 3.0, 256


@dataclass
class SlowLoop:
    """A critically damped PI loop from the bits that a link is short to the log of its power.

    Following the fades would cost energy, so its time constant grows with the link's time on the
    air, within limits. A run may end in a fade, so the link keeps ahead by three typical swings of
    its deficit. They are medians, so that one passer-by does not leave a lead behind.
    """

    deficit_bits: float = 0.0
    settled: float = 0.0
    """The integral part, in doublings of power."""
    usual_bits: float = 0.0
    swings_bits: deque[float] = field(default_factory=lambda: deque(maxlen=_KEPT_SWINGS))
    """Of the deficit, about its usual value."""
    age_slots: int = 0
    trim: float = 1.0
    """What the granted powers are multiplied by."""

    def update(
        self, short_bits: float, slots: int, share: float, rate: float, headroom: float
    ) -> None:
        """After `slots` slots. `headroom` is the doublings from the planned power to the cap."""
        self.age_slots += slots
        tau = min(max(self.age_slots * _PART_OF_AGE, _FASTEST_SLOTS), _SLOWEST_SLOTS)
        tau = max(tau, _LEAST_TURNS / share, 3 * slots)
        bits_per_doubling = share * (1 - 2**-rate) * tau
        most = min(headroom, _MOST_DOUBLINGS)
        # What no power can make up is forgotten in the end, or it would be repaid for ever.
        limit_bits = _MOST_DOUBLINGS * bits_per_doubling / 2
        self.deficit_bits = _within(self.deficit_bits + short_bits, limit_bits, limit_bits)
        error = (self.deficit_bits + self._lead_bits(slots, tau)) / bits_per_doubling
        self.settled = _within(self.settled + error * slots / tau, _MOST_DOUBLINGS, most)
        self.trim = 2 ** _within(self.settled + 2 * error, _MOST_DOUBLINGS, most)

    def _lead_bits(self, slots: int, tau: float) -> float:
        self.usual_bits += (self.deficit_bits - self.usual_bits) * slots / tau
        self.swings_bits.append(abs(self.deficit_bits - self.usual_bits))
        return _LEAD_SWINGS * median(self.swings_bits)


def _within(value: float, below: float, above: float) -> float:
    return min(max(value, -below), above)
