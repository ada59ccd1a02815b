"""What other policies, and other airs, would spend on the same links."""

from dataclasses import replace

from policy import guard
from policy.arrays import Floats
from policy.base import Allocation, Policy
from policy.errors import InfeasibleError
from policy.problem import Problem
from policy.registry import BUILT_IN

_SEARCHING = ("reuse", "csma")
_MOST_LINKS_SEARCHED = 24


def rival_names(links: int) -> list[str]:
    """The built-in policies that plan this many links in a moment."""
    return [name for name in BUILT_IN if links <= _MOST_LINKS_SEARCHED or name not in _SEARCHING]


def try_allocate(policy: Policy, problem: Problem) -> Allocation | None:
    """The policy's plan, or None if it is infeasible."""
    try:
        return guard.allocate(policy, problem)
    except InfeasibleError:
        return None


def supply_powers_w(problem: Problem, allocation: Allocation) -> Floats:
    """What each link's amplifier and circuits draw, averaged over all slots."""
    amplifiers_w = allocation.mean_powers_w(len(problem)) / problem.efficiencies
    return amplifiers_w + allocation.link_shares(len(problem)) * problem.circuit_powers_w


def with_all_the_time(problem: Problem, data_fraction: float) -> Problem:
    """The same throughputs, on air that has no guards and no control to leave time for.

    `data_fraction` is the channel uses of data slots per sample, on the air that has them.
    """
    return replace(problem, min_rates=problem.min_rates * data_fraction)
