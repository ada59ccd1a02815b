"""What the built-in policies would spend on the same links. No user's code is loaded for it."""

from policy import guard
from policy.arrays import Floats
from policy.base import Policy
from policy.errors import InfeasibleError
from policy.problem import Problem
from policy.registry import BUILT_IN
from specshare.config import Config
from specshare.config.policies import built_in

_SEARCHING = ("reuse", "csma")
_MOST_LINKS_SEARCHED = 24


def rival_names(links: int) -> list[str]:
    """The built-in policies that plan this many links in a moment."""
    return [name for name in BUILT_IN if links <= _MOST_LINKS_SEARCHED or name not in _SEARCHING]


def rival_powers_w(config: Config, name: str, problem: Problem) -> Floats | None:
    """Each link's mean power under a built-in policy, or None if that is infeasible."""
    return mean_powers_w(built_in(config, name), problem)


def mean_powers_w(policy: Policy, problem: Problem) -> Floats | None:
    """The same under any policy."""
    try:
        return guard.allocate(policy, problem).mean_powers_w(len(problem))
    except InfeasibleError:
        return None
