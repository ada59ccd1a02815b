"""The stations' control law, for links on ideal air that moves.

Where the gains hold still, links know them, and the law has nothing to correct.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mac import tuning
from mac.link.curve import BurstCurve
from mac.link.law import ControlLaw
from mac.link.path import PathEstimate
from mac.link.power_control import PowerControl, Turn
from mac.link.rate_control import RateControl
from mac.protocol.messages import MOST_MEASUREMENTS, LinkStatus
from policy.admission import RunningPlan
from policy.arrays import Floats, floats
from policy.base import Hold
from policy.problem import Problem
from specshare.sim.ideal.slots import Sent, by_link
from specshare_core.decibels import from_db, to_db, to_dbm, to_watts

_LEAST_STRIDE_SLOTS = 16  # about as long as a frame of stations, whose slots are half as many


class Steering:
    """Each link starts out knowing its mean gain, and from then on learns from its own bursts."""

    def __init__(
        self, problem: Problem, enters: Sequence[int], holds: Hold, slot_s: float, kept: float
    ) -> None:
        """`problem` has the gains at slot 0. A link is awake for the part `kept` of its slots."""
        self._curve, self._slot_s, self._kept = problem.network.curve, slot_s, kept
        self.stride = max(_LEAST_STRIDE_SLOTS, 2 * len(problem))
        """Slots from one step of the law to the next."""
        bursts, network, self._laws = BurstCurve.of(self._curve), problem.network, []
        for link, demand in enumerate((problem.min_rates * kept).tolist()):
            cost_dbm, cap_dbm = to_dbm(network.costs_w[link]), to_dbm(network.max_powers_w[link])
            power = PowerControl(bursts, cap_dbm)
            power.start_from(PathEstimate.of_mean_gain(cost_dbm))
            rate = RateControl(demand, enters[link], slot_s, self.stride)
            status = LinkStatus(link, cost_dbm, cap_dbm, tuning.FADING_DB[-1])
            self._laws.append(ControlLaw(link, demand, holds, power, rate, status))
        self._links: Sequence[int] = ()

    @property
    def statuses(self) -> dict[int, LinkStatus]:
        return {link: law.status for link, law in enumerate(self._laws) if law.status}

    def as_measured(self, problem: Problem) -> Problem:
        """With each link's own gain as that link has told it."""
        snr_per_w = problem.network.snr_per_w.copy()
        np.fill_diagonal(snr_per_w, [1 / to_watts(x.cost_dbm) for x in self.statuses.values()])
        return replace(problem, network=replace(problem.network, snr_per_w=snr_per_w))

    def inform(self, link: int, slot: int, cost_w: float) -> None:
        """Tell a link its mean gain, which it has had no burst to measure."""
        law, cost_dbm = self._laws[link], to_dbm(cost_w)
        law.power.start_from(PathEstimate.of_mean_gain(cost_dbm, slot * self._slot_s))
        if law.status and abs(cost_dbm - law.status.cost_dbm) > 1e-9:
            law.status = replace(law.status, cost_dbm=cost_dbm)

    def begin(self, epoch: RunningPlan) -> None:
        self._links, allocation = epoch.links, epoch.allocation
        shares: list[dict[Turn, float]] = [{} for _ in epoch.links]
        for mode, share in zip(allocation.modes, allocation.shares, strict=True):
            for grant in mode if share else ():
                turn, own = Turn(grant, len(mode) > 1), shares[grant.link]
                own[turn] = own.get(turn, 0.0) + share
        loudest_w = max((turn.grant.power_w for own in shares for turn in own), default=0.0)
        for link, own in zip(epoch.links, shares, strict=True):
            law = self._laws[link]
            law.adopt(own, law.status.cost_dbm if law.status else None, loudest_w)

    def trims(self, slot: int) -> Floats:
        """What each of the epoch's links multiplies its powers by, in the stride from this slot."""
        laws = [self._laws[link] for link in self._links]
        for law in laws:
            law.rate.charge(slot)
            law.steer((slot + self.stride / 2) * self._slot_s, efficiency=self._kept)
        return from_db(floats([law.trim_db for law in laws]))

    def learn(self, sent: Sent) -> None:
        """Take in a stride's transmissions."""
        own = sent[sent["own"] == 1]
        for link, rows in by_link(own["link"]):
            law, bursts = self._laws[link], own[rows]
            law.rate.credit(float(self._curve.rate(bursts["sinr"]).sum()))
            shared = {turn.grant.power_w: turn for turn in law.shares if turn.shared}
            for burst in bursts[:: -(-len(bursts) // MOST_MEASUREMENTS)].tolist():
                slot, _, power_w, sinr, *_, snr, granted_w = burst
                turn = shared.get(granted_w) or Turn(next(iter(law.shares)).grant, shared=False)
                measured = to_dbm(power_w), to_db(sinr), to_db(snr)
                law.power.measure(turn, (slot + 0.5) * self._slot_s, *measured)

    def held_back(self) -> list[int]:
        """The links that are behind, and that no power within their caps would help."""
        laws = ((link, self._laws[link]) for link in self._links)
        return [link for link, law in laws if law.strained and law.rate.behind_slots > 0]

    def review(self, slot: int) -> bool:
        """Whether any link's path has left the plan behind."""
        return sum(self._laws[link].review(slot * self._slot_s) for link in self._links) > 0
