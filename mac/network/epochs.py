"""How an epoch is opened, on every air: who is admitted, with how much room, and what is said."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mac import tuning
from mac.protocol.messages import LinkStatus
from policy import admission
from policy.admission import Change, Decision, Roster, RunningPlan
from policy.arrays import Floats, floats
from policy.base import Policy
from policy.problem import Problem

_LINKS_NAMED = 4  # in the reason for an epoch


@dataclass(frozen=True)
class Needs:
    """What makes links need more of the slots than their demands alone would get them."""

    stays_slots: Floats
    """By link, and infinite for one that never leaves. Turns are whole, so it needs one more."""
    spreads_db: Floats | None = None
    """By link, if they follow their paths by measurement. Each then needs turns often enough to do
    that, and room below the top rate to make up for its fades, its drift and its lost bursts."""


class Epochs:
    def __init__(self, policy: Policy, names: Sequence[str], primary: Sequence[bool]) -> None:
        self._policy, self._names, self._primary = policy, names, primary
        self._roster = Roster(names)

    def decide(
        self, problem: Problem, wanting: Sequence[int], previous: RunningPlan | None, needs: Needs
    ) -> Decision:
        """It changes nothing, so it may run beside the station. Spare turns refuse nobody."""
        decision = admission.decide(self._policy, problem, wanting, self._primary, previous)
        links = list(decision.links)
        if self._policy.holds != "demand" or not links:
            return decision
        shares = decision.allocation.link_shares(len(links))
        spare = _spare_shares(problem, links, shares, needs)
        if not np.any(spare):
            return decision
        min_rates = problem.min_rates.copy()
        min_rates[links] *= 1 + spare / np.maximum(shares, 1e-12)
        padded = replace(problem, min_rates=min_rates)
        roomy = admission.decide(self._policy, padded, links, self._primary, previous)
        return decision if roomy.refusals else replace(roomy, refusals=decision.refusals)

    def moves(self, was: Mapping[int, LinkStatus], now: Mapping[int, LinkStatus]) -> list[str]:
        """A clause for each link whose status has changed."""
        return [
            f"{self._names[i]} is falling behind"
            if now[i].strained
            else f"{self._names[i]}'s gain moved {was[i].cost_dbm - now[i].cost_dbm:+.1f} dB"
            for i in now
            if i in was and now[i] != was[i]
        ]

    def announce(
        self,
        decision: Decision,
        before: Collection[int],
        wanting: Collection[int],
        gone: Mapping[int, str],
        reasons: Sequence[str],
    ) -> list[Change]:
        """The events with which an epoch begins. `gone` says why a link was lost, if it was."""
        why, more = ", ".join(reasons[:_LINKS_NAMED]), len(reasons) - _LINKS_NAMED
        detail = f"{len(decision.links)} of {len(self._names)} links: {why}"
        detail += f", and {more} more" if more > 0 else ""
        if decision.allocation.reason:
            detail += f"; not deviation-proof: {decision.allocation.reason}"
        return [*self._roster.changes(decision, before, wanting, gone), ("epoch", "", detail)]


def _spare_shares(problem: Problem, links: list[int], shares: Floats, needs: Needs) -> Floats:
    wanted = shares
    if needs.spreads_db is not None:
        swings_db = needs.spreads_db[links] + tuning.NEW_CHANNEL_DB
        top_rates = problem.network.curve.max_rate - tuning.HEADROOM_RATE_PER_DB * swings_db
        least = min(1 / tuning.LONGEST_WAIT_SLOTS, 1 / (2 * len(links)))
        wanted = np.maximum(np.maximum(shares, least), problem.min_rates[links] / top_rates)
    spare = np.where(
        (shares > 0) & (shares < 1), wanted - shares + 1 / needs.stays_slots[links], 0.0
    )
    return floats(spare * min(tuning.MOST_SPARE_SHARE / max(math.fsum(spare), 1e-12), 1.0))
