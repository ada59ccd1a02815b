"""The slow loop on a link's rate: it makes up for lost bursts, missed frames and long fades.

A link's *deficit* is its demand so far, less what it has delivered. The link aims at

    rate = demand + (deficit + lead) / catch-up time.

The lead has two parts. A run may end while the link waits for a turn, or for parity, so it keeps a
few turns ahead, and regains those quickly. And if fades add a variance v to the deficit in each
slot, then over a catch-up time H it swings by √(v·H/2). That part is regained slowly, since to
chase fades costs energy.
"""

import math

from mac import tuning
from mac.link.path import Forecast

_NEPERS_PER_DB = math.log(10) / 10


class RateControl:
    """Rates are in bits per channel use, and deficits in those times slots."""

    def __init__(
        self, demand: float, enter: int, slot_s: float, frame_slots: int, grouped: bool = False
    ) -> None:
        """`grouped`: its slots lie together, so it may wait most of a frame for them."""
        self._demand, self._enter, self._slot_s = demand, enter, slot_s
        self._frame_slots, self._grouped = frame_slots, grouped
        self._deficit = 0.0
        self._charged_to: int | None = None

    @property
    def behind_slots(self) -> float:
        return self._deficit / self._demand

    def charge(self, slot: int, searched_slots: int = 0) -> None:
        """Count the demand up to `slot`. At first, that includes the time for which its station
        searched for the network."""
        if self._charged_to is None:
            waited = tuning.ADMISSION_FRAMES * self._frame_slots + searched_slots
            self._charged_to = max(self._enter, slot - waited)
        self._deficit += self._demand * max(slot - self._charged_to, 0)
        self._charged_to = max(slot, self._charged_to)
        most = self._demand * tuning.MOST_DEFICIT_FRAMES * self._frame_slots
        self._deficit = min(max(self._deficit, -most), most)

    def credit(self, delivered: float) -> None:
        self._deficit -= delivered

    def forgive(self, slot: int) -> None:
        """A link with nothing to send is owed nothing, and is ahead by nothing, at `slot`."""
        self._deficit, self._charged_to = 0.0, slot

    def target(self, share: float, turn_slots: float, under_way: float, path: Forecast) -> float:
        """The rate to aim at, over all slots.

        The link sends in `share` of them, and its longest turn carries `turn_slots` of its demand.
        `under_way` has been sent, and is expected to arrive.
        """
        demand, variance = self._demand, self._variance(share, turn_slots, path)
        urgent = max(
            tuning.CATCH_UP_SLOTS, tuning.CATCH_UP_TURNS * max(turn_slots, self._frame_slots)
        )
        catch_up = max(urgent, tuning.CATCH_UP_SWINGS * variance)
        wait_slots = tuning.LEAD_TURNS * turn_slots
        wait_slots += self._grouped * max(1 - share, 0.0) * self._frame_slots
        deficit = self._deficit - under_way + demand * wait_slots
        lead = demand * tuning.LEAD_SIGMAS * math.sqrt(variance * urgent / 2)
        extra = (min(deficit, 0.0) + lead) / catch_up + max(deficit, 0.0) / urgent
        most = tuning.MOST_EXTRA_RATE * share
        return demand + min(max(extra, -most, -demand / 2), most)

    def haste(self, turn_slots: float) -> float:
        """From 0 for a link that will still be ahead at its next turn, to 1 for one far behind."""
        return min(max((self.behind_slots + turn_slots) / tuning.HASTE_SLOTS, 0.0), 1.0)

    def _variance(self, share: float, turn_slots: float, path: Forecast) -> float:
        """What one slot adds to the variance of the deficit, counted in slots of demand."""
        nats = self._demand / share * math.log(2)
        sensitivity = _NEPERS_PER_DB * -math.expm1(-nats) / nats  # of the log rate, to a dB
        fade_slots = max(turn_slots, path.coherence_s / self._slot_s)
        doubt_db = min(path.doubt_db, tuning.MOST_MARGIN_DB)
        return sensitivity**2 * (path.fading_db**2 * fade_slots + doubt_db**2 * tuning.DOUBT_SLOTS)
