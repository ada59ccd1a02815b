"""What the policies that take turns have in common."""

import numpy as np

from policy.arrays import Floats
from policy.deterrence import tempted_pairs
from policy.errors import InfeasibleError
from policy.its import FULL, Agent, Criterion
from policy.network import Network
from policy.problem import Grant, Mode, Problem

_LINKS_NAMED = 5


def agents_of(problem: Problem, criterion: Criterion = "sum") -> list[Agent]:
    """Each link's side of ITS."""
    network = problem.network
    asked = (problem.min_rates, network.costs_w, problem.weights, network.max_powers_w)
    drawn = (problem.circuit_powers_w, problem.efficiencies)
    table = np.column_stack([*asked, *drawn])
    return [
        Agent(rate, cost_w, weight, cap_w, network.curve, criterion, circuit_w, efficiency)
        for rate, cost_w, weight, cap_w, circuit_w, efficiency in table.tolist()
    ]


def solo_modes(problem: Problem, shares: Floats) -> tuple[Mode, ...]:
    """A mode for each link, in which it sends alone and meets its demand in its share."""
    rates = problem.min_rates / shares
    pairs = zip(problem.network.powers_w(rates).tolist(), rates.tolist(), strict=True)
    return tuple((Grant(link, *pair),) for link, pair in enumerate(pairs))


def if_tempted(problem: Problem, shares: Floats, reason: str) -> str:
    """`reason`, unless no link has anything to gain in another's turn."""
    if shares.sum() < 1 - 1e-6:  # slots are left idle only when they are worth nothing
        return ""
    rates, circuits_w = problem.min_rates / shares, problem.circuit_powers_w * problem.efficiencies
    return reason if reason and tempted_pairs(problem.network, rates, circuits_w) else ""


def check_fit(agents: list[Agent], network: Network) -> None:
    """Raise `InfeasibleError` if the links need more than all of the slots."""
    total = sum(agent.min_share for agent in agents)
    if total > FULL:
        need = "more than all" if np.isinf(total) else f"{total:.1%}"
        raise InfeasibleError(
            f"the links need {need} of the slots at their top rates: {limits(agents, network)}"
        )


def limits(agents: list[Agent], network: Network, above: float = 0.0) -> str:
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
