"""A link's part in ITS: it tells the timekeeper its share at each price, and when it leaves."""

from dataclasses import replace

from mac.config import NetworkConfig
from mac.link.power_control import PowerLoop
from mac.protocol.messages import Enter, Exit
from policy.bids import bid
from policy.its import Agent
from specshare_core.decibels import to_watts

NEW_CHANNEL_DB = 2.0
"""A change in the need that is worth a new epoch."""

_REFINE_DB = 0.4  # the same, for a first bid that rested on a greeting
_NOTICE_FRAMES = 3


class Bidder:
    def __init__(self, terms: NetworkConfig, link: int, max_power_w: float) -> None:
        self._terms, self._link, self._own = terms, link, terms.links[link]
        self._max_power_w = max_power_w
        self._standing: tuple[Enter, PowerLoop] | None = None

    def agent(self, loop: PowerLoop) -> Agent:
        own, terms = self._own, self._terms
        cost_w = to_watts(loop.need_dbm + loop.margin_db)
        criterion = terms.rules.criterion
        return Agent(own.min_rate, cost_w, own.weight, self._max_power_w, terms.curve, criterion)

    def requests(self, slot: int, loop: PowerLoop | None) -> list[Enter | Exit]:
        """What the timekeeper should know at `slot`. `loop` is None until the link is measured."""
        soon, leaves = slot + _NOTICE_FRAMES * self._terms.frame_slots, self._own.exit
        requests: list[Enter | Exit] = []
        if leaves is not None and soon >= leaves:
            requests.append(Exit(self._link, leaves))
        if loop is not None and self._own.present(max(slot, min(soon, self._own.enter))):
            requests.append(self._entry(loop))
        return requests

    def _entry(self, loop: PowerLoop) -> Enter:
        if self._standing is not None:
            entry, basis = self._standing
            better_known = loop.measured and not basis.measured
            if abs(loop.need_dbm - basis.need_dbm) <= (
                _REFINE_DB if better_known else NEW_CHANNEL_DB
            ):
                return entry
        entry = Enter(self._link, self._own.enter, bid(self.agent(loop)))
        self._standing = entry, replace(loop)
        return entry
