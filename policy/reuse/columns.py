"""The cheapest mix of modes, by column generation.

A linear programme shares the slots among the modes found so far. Its duals price each link's bits
and a slot, and `pricing` looks for modes that are worth more than a slot at those prices.

The programme may also buy slots beyond the whole, at a price that rises until it buys none. So it
always has a solution, and links that cannot fit by turns need no search of their own. Under
proportional fairness each round minimises the criterion's tangent, which lies above it.
"""

from collections.abc import Sequence

import numpy as np

from policy.arrays import Floats, floats
from policy.errors import InfeasibleError
from policy.reuse.mix import Mix, Model
from policy.reuse.pricing import Prices, best_modes

_GAP = 3e-3  # what one more mode may promise, as a part of the cost: about 0.01 dB
_PATIENCE = 12  # rounds in which the cost must fall by that much
_MOST_ROUNDS = 150
_FIRST_RATES = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.5, 6.0)
_TYPICAL_RATE = 3.0
_NEW_MODES_PER_LINK = 3
_SPARE_MODES_PER_LINK = 5
_OUT_OF_REACH = 1e7  # a mode that costs this many times the mix only upsets the solver
_ROUNDING = 1e-9


def cheapest_mix(model: Model, known: Sequence[Mix] = ()) -> Mix:
    """The best mix that the search finds, helped by `known` ones, or `InfeasibleError`.

    It has at most a mode a link, and one more. It is the same every time.
    """
    network, rng = model.problem.network, np.random.default_rng(0)
    first = [_alone(model), *known]
    rates = np.vstack([mix.rates for mix in first])
    powers_w = np.vstack([mix.powers_w for mix in first])
    always = np.arange(len(rates))

    typical_rate = min(model.problem.min_rates.sum(), _TYPICAL_RATE)
    typical_w = model.supplies_w(network.powers_w(np.minimum(model.top_rates, typical_rate)))
    weights = model.slopes(typical_w)
    scale = ceiling = float(weights @ typical_w)
    history = []
    for _ in range(_MOST_ROUNDS):
        costs = model.supplies_w(powers_w) @ weights
        shares, prices = _share_out(model, rates, costs, weights, ceiling, scale)
        mix = Mix(shares, rates, powers_w)[shares > 0]
        cost, excess = float(shares @ costs), float(shares.sum()) - 1
        scale = cost + ceiling * max(excess, 0.0)

        found, profits = best_modes(model, prices, mix, rng)
        settled = profits.max() < _GAP * scale

        if excess > _ROUNDING:
            if settled and cost < _GAP * ceiling * excess:  # energy no longer holds it back
                break
            ceiling *= 8 if settled else 2
        else:
            history.append(model.cost_w(mix))
            stalled = len(history) > _PATIENCE and history[-1] > history[-_PATIENCE] * (1 - _GAP)
            tangent = model.slopes(mix.shares @ model.supplies_w(mix.powers_w))
            if stalled or (settled and np.allclose(tangent, weights, rtol=0.05, atol=0)):
                return mix
            weights = tangent

        spare = np.argsort(-prices.profits(model, rates, powers_w), kind="stable")
        spare = spare[: _SPARE_MODES_PER_LINK * len(network)]
        old = np.unique(np.concatenate([always, np.flatnonzero(shares), spare]))
        new = min(np.count_nonzero(profits > 0), _NEW_MODES_PER_LINK * len(network))
        rates = np.vstack([rates[old], found.rates[:new]])
        powers_w = np.vstack([powers_w[old], found.powers_w[:new]])
    if excess > _ROUNDING:
        raise InfeasibleError(f"the best mix of shared slots needs {1 + excess:.1%} of the slots")
    return mix


def _alone(model: Model) -> Mix:
    """Each link alone, at a few rates."""
    network = model.problem.network
    steps = np.unique(np.maximum(_FIRST_RATES, network.curve.best_rate))
    rates = np.vstack([np.diag(np.minimum(model.top_rates, step)) for step in steps])
    return Mix(np.zeros(len(rates)), rates, network.powers_w(rates))


def _share_out(
    model: Model, rates: Floats, costs: Floats, weights: Floats, ceiling: float, scale: float
) -> tuple[Floats, Prices]:
    """Solve the programme, in which a slot beyond the whole costs `ceiling`."""
    from scipy.optimize import linprog  # slow to import

    min_rates = model.problem.min_rates
    usable = costs < _OUT_OF_REACH * scale
    demands = np.column_stack([-(rates[usable] / min_rates).T, np.zeros(len(min_rates))])
    slots = np.append(np.ones(usable.sum()), -1.0)
    result = linprog(
        np.append(costs[usable], ceiling) / scale,
        np.vstack([demands, slots]),
        np.append(-np.ones(len(min_rates)), 1.0),
        method="highs-ds",
        options={"presolve": False},
    )
    if not result.success:
        raise InfeasibleError("no mix of shared slots was found")
    shares = np.zeros(len(costs))
    shares[usable] = result.x[:-1].clip(0)
    duals = -scale * floats(result.ineqlin.marginals).clip(max=0)
    return shares, Prices(duals[:-1] / min_rates, float(duals[-1]), weights)
