"""Shared slots: links that hardly hear each other send together, and LDF schedules the groups."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from policy import its
from policy.base import Allocation
from policy.builtin.ldf import LdfPolicy
from policy.builtin.stationary import all_at_once
from policy.errors import InfeasibleError, PolicyError
from policy.problem import Problem
from policy.reuse import Mix, Model, cheapest_mix, deter, simplify
from policy.turns import agents_of, limits, solo_modes
from specshare_core.decibels import from_db

MAX_LINKS = 200
"""Beyond this the search takes minutes."""

_WORTH_A_MODE = 5e-4  # of the cost
_WORTH_A_MODE_ON_AIR = 1e-2
_MARGIN_ON_AIR = from_db(1.0)  # about the error of a measured gain


@dataclass
class ReusePolicy(LdfPolicy):
    """The cheapest mix of slots, each with its own senders and powers.

    Turns and sending all at once are two such mixes, so it never plans more energy than `ldf` or
    `stationary`. Where turns are the cheapest, it is `ldf`.
    """

    def allocate(self, problem: Problem) -> Allocation:
        if len(problem) > MAX_LINKS:
            raise PolicyError(
                f"reuse plans up to {MAX_LINKS} links at a time, not {len(problem):,}; use ldf"
            )
        model = Model(problem, self.criterion)
        turns, at_once = _turns(model), _at_once(model)
        shared = _search(model, turns, at_once)
        if not turns:
            return self._plan(model, shared)
        if model.cost_w(shared) > model.cost_w(turns) * (1 - _worth_a_mode(problem)):
            by_turns = super().allocate(problem)
            # The floors of deterrence may make it the dearer after all.
            deterred = Mix.of(by_turns.modes, by_turns.shares, len(problem))
            if not at_once or model.cost_w(deterred) <= model.cost_w(at_once):
                return by_turns
            shared = at_once
        plan = self._plan(model, shared)
        if plan.reason and self.insists and not (by_turns := super().allocate(problem)).reason:
            return by_turns
        return plan

    def _plan(self, model: Model, mix: Mix) -> Allocation:
        """With transfers, where they deter and the discount allows them."""
        plan, problem = Allocation(mix.modes, tuple(mix.shares.tolist())), model.problem
        reason = '"paper" deterrence is for turns: in a shared slot, more power is always more rate'
        if self.deterrence != "paper":
            found = deter(model, mix, with_transfers=self.deterrence != "off")
            try:
                deterred = replace(plan, reason=found.reason)
                return self._with_game(deterred, found.transfers, found.false_alarms, problem)
            except InfeasibleError as error:
                reason = f"with the transfers that deter, {error}"
        none = np.zeros((len(mix), len(mix)))
        return self._with_game(replace(plan, reason=reason), none, none[0], problem)


def _worth_a_mode(problem: Problem) -> float:
    return _WORTH_A_MODE_ON_AIR if problem.measured else _WORTH_A_MODE


def _turns(model: Model) -> Mix | None:
    """What ITS gives obedient links, if they fit."""
    problem = model.problem
    with suppress(InfeasibleError):
        shares = its.allocate(agents_of(problem, model.criterion)).shares
        return Mix.of(solo_modes(problem, shares), shares, len(problem))
    return None


def _at_once(model: Model) -> Mix | None:
    """The stationary policy, if it is feasible and every burst fills its slot."""
    problem = model.problem
    if not model.conflicts.any() and problem.min_rates.min() >= problem.network.curve.best_rate:
        with suppress(InfeasibleError):
            return Mix.of([all_at_once(problem)], [1.0], len(problem))
    return None


def _search(model: Model, turns: Mix | None, at_once: Mix | None) -> Mix:
    """The cheapest of these two and of what the search finds.

    On the air the search first takes every cross gain to be a little higher than was measured. That
    keeps it from modes in which a small error would set the senders' power controls racing.
    """
    problem, known = model.problem, list(filter(None, [turns, at_once]))
    agents = agents_of(problem)
    if max(agent.min_share for agent in agents) > its.FULL:
        needs = limits(agents, problem.network, above=its.FULL)
        raise InfeasibleError(f"not even all of the slots are enough: {needs}")
    refusal = None
    for margin in (_MARGIN_ON_AIR, 1.0) if problem.measured else (1.0,):
        wary = replace(model, margin=margin)
        try:
            mix = cheapest_mix(
                wary, list(filter(None, (wary.mix(x.shares, x.rates) for x in known)))
            )
        except InfeasibleError as error:
            refusal = error
            continue
        mix = simplify(wary, mix, _worth_a_mode(problem))
        known.append(model.mix(mix.shares, mix.rates) or mix)
        break
    if not known:
        raise InfeasibleError(f"{refusal}; by turns, {limits(agents, problem.network)}")
    return min(known, key=model.cost_w)
