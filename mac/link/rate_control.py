"""The slow loop on a link's rate: it makes up for lost bursts, missed frames and long fades.

A station does not know when its run will end. So a link keeps a little ahead of its demand at all
times, and further ahead the more its path fades.
"""

from mac.config import LinkConfig
from mac.reference_power import ReferencePower

_HORIZON_SLOTS, _HORIZON_TURNS = 80, 20  # within which a deficit is made up
_HORIZON_PER_DB = 0.8  # more of that on a path that fades, so as not to chase each fade
_LEAD_TURNS = 1.5  # turns are whole, and one may be waiting for parity
_LEAD_FRAMES_PER_DB = 0.9
"""Of the fades' deviation. Slow fades cause long deficits, and fast ones a long wait for parity.
Fitted so that in Rician and Rayleigh fading a link is seldom more than three frames behind."""
_PATIENCE_FRAMES_PER_DB = 10
"""More horizon while the mean is in doubt: a fade that drags it has raised the power already."""
_MOST_DEFICIT_FRAMES = 40  # more is forgiven, so that a long outage is not followed by a long rush
_ADMISSION_FRAMES = 3  # the most that a link is owed for waiting to be admitted
_MOST_EXTRA_BITS = 1.0  # by which a burst's rate departs from the plan's


class RateControl:
    """Keeps a link's deficit, in bits per channel use times slots."""

    def __init__(self, link: LinkConfig, frame_slots: int, grouped: bool) -> None:
        """`grouped`: its slots lie together, so it may wait most of a frame for them."""
        self._link, self._frame_slots, self._grouped = link, frame_slots, grouped
        self._deficit = 0.0
        self._charged_to: int | None = None
        self._searched_slots: int | None = None

    def join(self, age_slots: int) -> None:
        """The slots that its station spent looking for the network are owed too, but only once."""
        if self._searched_slots is None:
            self._searched_slots = age_slots

    def rate(
        self, slot: int, share: float, top_rate: float, under_way: float, path: ReferencePower
    ) -> float:
        """What to aim at over all slots, in the frame that starts with `slot`.

        `top_rate` is that of its fastest grant. `under_way` is what has been sent, and is
        expected to be delivered.
        """
        demand, frame = self._link.min_rate, self._frame_slots
        self._charge(slot)
        fading_db = path.fading_db
        turn_slots = top_rate / demand
        lead_slots = _LEAD_TURNS * turn_slots + _LEAD_FRAMES_PER_DB * fading_db * frame
        lead_slots += self._grouped * max(1 - share, 0.0) * frame
        horizon = max(_HORIZON_SLOTS, _HORIZON_TURNS / share, 3 * frame)
        deficit = self._deficit - under_way
        slow_horizon = horizon + _HORIZON_PER_DB * fading_db * _HORIZON_SLOTS
        extra = (deficit + demand * lead_slots) / slow_horizon
        if deficit > 0:
            extra = max(
                extra, deficit / (horizon + _PATIENCE_FRAMES_PER_DB * path.doubt_db * frame)
            )
        most = _MOST_EXTRA_BITS * share / (1 + path.doubt_db)
        return demand + min(max(extra, -most, -demand / 2), most)

    def credit(self, delivered: float) -> None:
        self._deficit -= delivered

    def forgive(self, slot: int) -> None:
        """A link with nothing to send is owed nothing, and is ahead by nothing, at `slot`."""
        self._deficit, self._charged_to = 0.0, slot

    def _charge(self, slot: int) -> None:
        link, frame = self._link, self._frame_slots
        if self._charged_to is None:
            waited = _ADMISSION_FRAMES * frame + (self._searched_slots or 0)
            self._charged_to = max(link.enter, slot - waited)
        self._deficit += link.min_rate * max(slot - self._charged_to, 0)
        self._charged_to = max(slot, self._charged_to)
        most = link.min_rate * _MOST_DEFICIT_FRAMES * frame
        self._deficit = min(max(self._deficit, -most), most)
