"""One epoch's plan, under any of the four policies."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from policy.arrays import Floats, floats
from policy.bids import bid, clear
from policy.deterrence import Mode, Settlement, settle, tempted_pairs
from policy.errors import InfeasibleError
from policy.its import FULL, Agent, Criterion, allocate
from policy.ldf import ONE, Ldf, Schedule, choose_discount, least_discount
from policy.network import Network
from policy.rivals import PUNISH_SLOTS, punished_fraction, stationary_powers_w

PolicyName = Literal["ldf", "stationary", "punish-forgive", "round-robin"]

_LINKS_NAMED = 5


@dataclass(frozen=True)
class Settings:
    """What all links have agreed on in advance."""

    name: PolicyName = "ldf"
    schedule: Schedule = "sustained"
    criterion: Criterion = "sum"
    deterrence: Mode = "auto"
    discount: float | None = None
    lanes: int = 1
    punish_slots: int = PUNISH_SLOTS
    one_bid: bool = False
    """Whether ITS takes one bid a link, as on the air, and not rounds until it is exact."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A network, and what its links ask for."""

    network: Network
    min_rates: Floats
    weights: Floats
    settings: Settings = Settings()

    def agents(self) -> list[Agent]:
        network, criterion = self.network, self.settings.criterion
        values = np.array([self.min_rates, network.costs_w, self.weights, network.max_powers_w])
        return [
            Agent(rate, cost_w, weight, max_power_w, network.curve, criterion)
            for rate, cost_w, weight, max_power_w in values.T.tolist()
        ]

    def under(self, **settings: Any) -> "Problem":
        """The same links, with some of the settings changed."""
        return replace(self, settings=replace(self.settings, **settings))

    def subset(self, links: list[int]) -> "Problem":
        """The problem of these links alone."""
        network = self.network.subset(links)
        return Problem(network, self.min_rates[links], self.weights[links], self.settings)


@dataclass(frozen=True, eq=False)
class Solution:
    """Who sends how often, how fast and how loud."""

    shares: Floats
    """The part of the slots in which each link sends: all ones under the stationary policy."""
    rates: Floats
    powers_w: Floats
    mean_powers_w: Floats
    discount: float
    reason: str = ""
    """Why a link could gain by cheating. Empty if none can."""
    rule: Ldf | None = None
    """The schedule, under LDF and punish-forgive."""
    together_w: Floats | None = None
    """The powers at which all links send at once, under stationary and punish-forgive."""
    its_rounds: int = 0

    @property
    def floors(self) -> Floats:
        """μ."""
        return np.zeros(len(self.shares)) if self.rule is None else self.rule.floors / ONE

    @property
    def min_discount(self) -> float:
        """The least discount a slot at which the schedule exists."""
        rule = self.rule
        if rule is None:
            return 0.0
        return float(least_discount(rule.transfers, rule.false_alarms) ** (1 / rule.lanes))


def solve(problem: Problem) -> Solution:
    """Plan for the policy that the settings name, or raise `InfeasibleError`."""
    return {
        "ldf": _ldf,
        "stationary": _stationary,
        "punish-forgive": _punish_forgive,
        "round-robin": _round_robin,
    }[problem.settings.name](problem)


def _ldf(problem: Problem) -> Solution:
    network, settings = problem.network, problem.settings
    settled, rounds = _settle(problem)
    if settled.reason and settings.deterrence in ("energy", "paper"):
        raise InfeasibleError(f"deterrence cannot be had: {settled.reason}")
    shares, k, rho = settled.shares, settled.transfers, network.false_alarms
    discount = settings.discount or choose_discount(shares, settings.lanes, k, rho)
    rule = Ldf(shares, discount, k, rho, settings.schedule, settings.lanes)
    return replace(_turns(problem, shares, discount, settled.reason), rule=rule, its_rounds=rounds)


def _settle(problem: Problem) -> tuple[Settlement, int]:
    """ITS and deterrence together, and the rounds of ITS that they took."""
    agents, settings = problem.agents(), problem.settings
    total = sum(agent.min_share for agent in agents)
    if total > FULL:
        need = "more than all" if np.isinf(total) else f"{total:.1%}"
        limits = _limits(agents, problem.network)
        raise InfeasibleError(f"the links need {need} of the slots at their top rates: {limits}")
    bids = [bid(agent) for agent in agents] if settings.one_bid else []
    rounds = 1 if bids else 0

    def share_out(floors: Floats) -> Floats:
        nonlocal rounds
        if bids:
            return clear(bids, floors)
        allocation = allocate(agents, floors)
        rounds += allocation.rounds
        return allocation.shares

    lane_discount = None if settings.discount is None else settings.discount**settings.lanes
    mode = settings.deterrence
    return settle(problem.network, problem.min_rates, share_out, mode, lane_discount), rounds


def _stationary(problem: Problem) -> Solution:
    """These powers are a Nash equilibrium: with less, a link misses its rate."""
    powers_w = stationary_powers_w(problem.network, problem.min_rates)
    always = np.ones(len(powers_w))
    discount = problem.settings.discount or choose_discount(always)
    return Solution(always, problem.min_rates, powers_w, powers_w, discount, together_w=powers_w)


def _punish_forgive(problem: Problem) -> Solution:
    together_w = stationary_powers_w(problem.network, problem.min_rates)
    turns = _ldf(problem.under(deterrence="off"))
    distress = float(turns.shares @ problem.network.false_alarms)
    punished = punished_fraction(distress, problem.settings.punish_slots)
    return replace(
        turns,
        mean_powers_w=(1 - punished) * turns.mean_powers_w + punished * together_w,
        reason=turns.reason and "cheating pays, and this policy's punishment is not sized to it",
        together_w=together_w,
    )


def _round_robin(problem: Problem) -> Solution:
    agents, count = problem.agents(), len(problem.network)
    if max(agent.min_share for agent in agents) * count > FULL:
        limits = _limits(agents, problem.network, above=1 / count)
        raise InfeasibleError(f"round robin gives each link {1 / count:.1%} of the slots: {limits}")
    shares = np.full(count, 1 / count)
    discount = problem.settings.discount or choose_discount(shares)
    return _turns(problem, shares, discount, "cheating pays, and round robin does not answer it")


def _turns(problem: Problem, shares: Floats, discount: float, reason: str) -> Solution:
    """A TDMA solution. `reason` stands only if some link has anything to gain."""
    rates = floats(problem.min_rates / shares)
    powers_w = problem.network.powers_w(rates)
    reason = reason if reason and tempted_pairs(problem.network, rates) else ""
    return Solution(shares, rates, powers_w, shares * powers_w, discount, reason)


def _limits(agents: list[Agent], network: Network, above: float = 0.0) -> str:
    """The links that need most slots, each with the limit that keeps it from needing fewer."""
    needy = [pair for pair in zip(agents, network.names, strict=True) if pair[0].min_share > above]
    needy.sort(key=lambda pair: -pair[0].min_share)
    named = []
    for agent, name in needy[:_LINKS_NAMED]:
        capped = agent.top_rate < network.curve.max_rate
        limit = "max_power_w" if capped else "the modem's top rate"
        if agent.top_rate:
            allows = f"{limit} allows {agent.top_rate:.3g} bit/s/Hz"
            named.append(f"{name!r} needs {agent.min_share:.1%} ({allows})")
        else:
            named.append(f"{name!r} cannot reach the modem's lowest rate within its max_power_w")
    more = f", and {len(needy) - _LINKS_NAMED} more" if len(needy) > _LINKS_NAMED else ""
    return ", ".join(named) + more
