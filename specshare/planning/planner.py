"""From a config to its plan."""

import numpy as np

from policy.arrays import Floats
from policy.errors import InfeasibleError
from policy.solve import Problem, Solution, solve
from specshare.config import Config, ConfigSource, load_config
from specshare.errors import InputError
from specshare.planning import advice
from specshare.planning.result import LinkPlan, Plan
from specshare.planning.scenario import build_scenario, present_links


def plan(config: ConfigSource, *, slot: int | None = None, seed: int = 0) -> Plan:
    """Plan for the links present at `slot`: by default, those that come first.

    `seed` draws the fading, if there is any, as a run with that seed does.
    Raises `InfeasibleError`, naming the limit that binds, if their demands cannot be met.
    """
    config = load_config(config).faded(seed)
    if slot is None:
        slot = min(link.enter for link in config.links)
    present = present_links(config, slot)
    if not present:
        raise InputError(f"{config.origin}: no link is present at slot {slot}; choose another")
    scenario = build_scenario(config)
    problem = scenario.problem.subset(present)
    solution = _solve_or_explain(config, problem)

    total_w = float(solution.mean_powers_w.sum())
    stationary_w = _mean_power_w(problem.under(name="stationary"))
    is_ideal = config.air.model == "ideal" and not config.air.control_loss
    return Plan(
        policy=config.policy.name,
        slot=slot,
        links=_link_plans(config, present, solution),
        transfers=_transfers(config, present, solution),
        discount=solution.discount,
        min_discount=solution.min_discount,
        deviation_proof=not solution.reason,
        reason=solution.reason,
        remedies=advice.remedies(problem) if solution.reason else (),
        its_rounds=solution.its_rounds,
        mean_power_w=total_w,
        ideal_mean_power_w=total_w if is_ideal else _ideal_power_w(scenario.ideal.subset(present)),
        stationary_mean_power_w=stationary_w,
        stationary_is_cheaper=stationary_w is not None and stationary_w < total_w * (1 - 1e-6),
        calibration=scenario.calibration,
        warnings=(*scenario.warnings, *advice.warnings(config, problem, solution)),
    )


def _link_plans(config: Config, present: list[int], solution: Solution) -> tuple[LinkPlan, ...]:
    """One for each of the config's links, all zeros for those that are absent."""
    powers_w, means_w = solution.powers_w, solution.mean_powers_w
    columns = (solution.shares, solution.rates, powers_w, means_w, solution.floors)
    rows = dict(zip(present, np.column_stack(columns).tolist(), strict=True))
    return tuple(LinkPlan(link.name, *rows.get(i, ())) for i, link in enumerate(config.links))


def _transfers(config: Config, present: list[int], solution: Solution) -> Floats:
    """k among all of the config's links."""
    transfers = np.zeros((len(config.links), len(config.links)))
    if solution.rule is not None:
        transfers[np.ix_(present, present)] = solution.rule.transfers
    return transfers


def _solve_or_explain(config: Config, problem: Problem) -> Solution:
    try:
        return solve(problem)
    except InfeasibleError as error:
        raise InfeasibleError(f"{config.origin}: {error}; {_way_out(problem)}") from None


def _way_out(problem: Problem) -> str:
    """The mildest change that makes an infeasible problem feasible."""
    problem = problem.under(discount=None)
    if _mean_power_w(problem) is not None:
        return "raise policy.discount, or leave it out"
    if _mean_power_w(problem.under(deterrence="off")) is not None:
        ways = ", or ".join(advice.remedies(problem))
        return f'use {ways}, or policy.deterrence = "auto" to go without where it fails'
    if _mean_power_w(problem.under(deterrence="off", name="ldf")) is not None:
        return 'lower min_rate, or use policy.name = "ldf"'
    return "lower min_rate, raise max_power_w where it binds, or remove a link"


def _ideal_power_w(problem: Problem) -> float | None:
    """Deterrence that the real plan insists on must not leave it without a yardstick."""
    if problem.settings.deterrence != "off":
        problem = problem.under(deterrence="auto")
    return _mean_power_w(problem)


def _mean_power_w(problem: Problem) -> float | None:
    try:
        return float(solve(problem).mean_powers_w.sum())
    except InfeasibleError:
        return None
