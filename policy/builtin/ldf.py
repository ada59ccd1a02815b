"""The paper's scheme: ITS picks the shares, and LDF each slot's owner from the distress bits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from policy import deterrence as pricing
from policy import its
from policy.arrays import Bools, Floats, floats
from policy.base import Allocation, Hold, Policy, State
from policy.errors import InfeasibleError
from policy.ldf import ONE, Ldf, Schedule, choose_discount, lagged_discount
from policy.problem import Problem
from policy.scheduler import LdfScheduler, players
from policy.turns import agents_of, check_fit, if_tempted, solo_modes

_LEAST_CONTINUATION = 1e-3
_PATIENCE_ON_AIR = 10  # runs on radios are short, so their turns must drift less from the shares


@dataclass
class LdfPolicy(Policy):
    """Links take turns, and where it can be done, none gains by sending out of turn.

    An allocation's parameters are empty for obedient links. Otherwise they are the lag, the
    transfers off the diagonal row by row, and ρ: one for all links, or one each.
    """

    schedule: Schedule = "sustained"
    criterion: its.Criterion = "sum"
    deterrence: pricing.Mode = "auto"
    discount: float | None = None

    def __post_init__(self) -> None:
        self.holds: Hold = "rate" if self.schedule == "paper" else "demand"

    @property
    def insists(self) -> bool:
        """Whether a run may not start without deterrence. One that is under way goes on."""
        return self.deterrence in ("energy", "paper")

    def allocate(self, problem: Problem) -> Allocation:
        settled, rounds = self._settle(problem)
        shares = settled.shares
        reason = settled.reason if self.insists else if_tempted(problem, shares, settled.reason)
        modes = solo_modes(problem, shares)
        plan = Allocation(modes, tuple(shares.tolist()), reason=reason, its_rounds=rounds)
        return self._with_game(plan, settled.transfers, problem.network.false_alarms, problem)

    def scheduler(self, allocation: Allocation) -> LdfScheduler:
        modes, shares = players(allocation)
        k, rho, lag_slots = _game(allocation, len(modes))
        rule = Ldf(shares, allocation.discount, k, rho, self.schedule, lag_slots=lag_slots)
        return LdfScheduler(modes, rule)

    def reallocate(
        self, problem: Problem, old: Allocation, state: State, origins: Sequence[int | None]
    ) -> Allocation | None:
        """The "paper" schedule plans for each link's continuation throughput, x·r."""
        if self.schedule != "paper":
            return None
        demands = problem.min_rates.copy()
        pairs = zip(state, old.shares, strict=False)  # the state ends with any idle time
        left = tuple(max(x / ONE, _LEAST_CONTINUATION * share) for x, share in pairs)
        senders = 1 + max(grant.link for mode in old.modes for grant in mode)
        continuations = replace(old, shares=left).mean_rates(senders)
        for link, origin in enumerate(origins):
            if origin is not None:
                demands[link] = continuations[origin]
        # Its guarantee spans the epochs, so it keeps its discount while that is high enough.
        discount = self.discount or max(old.discount, 1 - 1 / (len(problem) + 1))
        try:
            return replace(self, discount=discount).allocate(replace(problem, min_rates=demands))
        except InfeasibleError:
            return None

    def _settle(self, problem: Problem) -> tuple[pricing.Settlement, int]:
        """ITS and deterrence together, and the rounds of ITS that they took."""
        network, agents, rounds = problem.network, agents_of(problem, self.criterion), 0
        check_fit(agents, network)

        def share_out(floors: Floats) -> Floats:
            nonlocal rounds
            found = its.allocate(agents, floors)
            rounds += found.rounds
            return found.shares

        mode, circuits_w = self.deterrence, problem.circuit_powers_w * problem.efficiencies
        settled = pricing.settle(
            network, problem.min_rates, share_out, mode, self.discount, circuits_w
        )
        return settled, rounds

    def _with_game(self, plan: Allocation, k: Floats, rho: Floats, problem: Problem) -> Allocation:
        """`plan` with the transfers between its modes, and a discount that suits them."""
        if problem.measured:  # short on the air, and rounded so that no floor rises
            k, rho = _half_precision(k, toward=0), _half_precision(rho, toward=1)
        if k.any():
            rhos = rho[:1] if np.ptp(rho) == 0 else rho
            parameters = (problem.lag_slots, *k[_others(len(k))].tolist(), *rhos.tolist())
            plan = replace(plan, parameters=parameters)
        plan = replace(plan, discount=self._discount(plan, problem))
        self.scheduler(plan)  # refuses a discount that is too low
        return plan

    def _discount(self, plan: Allocation, problem: Problem) -> float:
        """The user's or our own, raised where late feedback needs it."""
        _, shares = players(plan)
        k, rho, _ = _game(plan, len(shares))
        if problem.lag_slots == 1 and not problem.measured:
            return self.discount or choose_discount(shares, 1, k, rho)
        least = lagged_discount(shares, k, rho, problem.lag_slots)
        if self.discount and self.discount >= least:
            return self.discount
        if not self.discount:
            least = max(least, 1 - (1 - choose_discount(shares, 1, k, rho)) / _PATIENCE_ON_AIR)
        return 1 - 2.0 ** max(math.floor(math.log2(1 - least)), -24)  # exact in few bytes


def _game(allocation: Allocation, players: int) -> tuple[Floats, Floats, int]:
    """k, ρ and the lag. Idle time, if any, is the last player and has no part in them."""
    k, rho, links = np.zeros((players, players)), np.zeros(players), len(allocation.modes)
    if not allocation.parameters:
        return k, rho, 1
    lag_slots, numbers = allocation.parameters[0], floats(allocation.parameters[1:])
    k[:links, :links][_others(links)], rho[:links] = np.split(numbers, [links * (links - 1)])
    return k, rho, int(lag_slots)


def _others(links: int) -> Bools:
    return ~np.eye(links, dtype=bool)


def _half_precision(values: Floats, toward: int) -> Floats:
    """Values that are not negative, rounded down (toward 0) or up (toward 1)."""
    near = values.astype(np.float16)
    wrong_way = near < values if toward else near > values
    return floats(np.where(wrong_way, np.nextafter(near, np.float16(toward)), near))
