"""From a config to its plan."""

from dataclasses import dataclass

import numpy as np

from policy import guard
from policy.arrays import Floats
from policy.base import Allocation, Policy, Scheduler
from policy.builtin.ldf import LdfPolicy
from policy.builtin.punish_forgive import PunishingScheduler
from policy.errors import InfeasibleError
from policy.ldf import ONE, Ldf, least_discount
from policy.problem import Problem
from policy.scheduler import LdfScheduler
from specshare.config import Config, ConfigSource, load_config
from specshare.config.policies import PolicySource, policy_for, with_policy
from specshare.errors import InputError
from specshare.planning import advice, remedies
from specshare.planning.result import LinkPlan, Plan
from specshare.planning.rivals import mean_powers_w, rival_names, rival_powers_w
from specshare.planning.scenario import Scenario, build_scenario, present_links


def plan(
    config: ConfigSource,
    *,
    slot: int | None = None,
    seed: int = 0,
    policy: PolicySource | None = None,
) -> Plan:
    """Plan for the links present at `slot`: by default, those that come first.

    `seed` draws the fading, if there is any, as a run with that seed does. `policy` replaces the
    config's: a name, or a `Policy` class or instance.
    Raises `InfeasibleError`, naming the limit that binds, if their demands cannot be met.
    """
    config = with_policy(load_config(config), policy).faded(seed)
    draft = _draft(config, slot)
    problem, allocation, rule = draft.problem, draft.allocation, draft.rule

    total_w = float(allocation.mean_powers_w(len(problem)).sum())
    ideal_w: float | None = total_w
    if config.air.model != "ideal" or config.air.control_loss:
        ideal_w = _total_w(mean_powers_w(draft.policy, draft.scenario.ideal.subset(draft.present)))
    rivals_w: dict[str, float | None] = {config.policy.name: total_w}
    for name in {"stationary", "reuse"}.intersection(rival_names(len(problem))) - set(rivals_w):
        rivals_w[name] = _total_w(rival_powers_w(config, name, problem))
    stationary_w = rivals_w["stationary"]
    return Plan(
        policy=config.policy.name,
        slot=draft.slot,
        links=_link_plans(config, draft),
        transfers=_transfers(config, draft),
        discount=allocation.discount,
        min_discount=0.0 if rule is None else least_discount(rule.transfers, rule.false_alarms),
        deviation_proof=not allocation.reason,
        reason=allocation.reason,
        remedies=remedies.for_deterrence(config, problem) if allocation.reason else (),
        its_rounds=allocation.its_rounds,
        mean_power_w=total_w,
        ideal_mean_power_w=ideal_w,
        stationary_mean_power_w=stationary_w,
        stationary_is_cheaper=stationary_w is not None and stationary_w < total_w * (1 - 1e-6),
        calibration=draft.scenario.calibration,
        warnings=_warnings(config, draft),
        reuse_mean_power_w=rivals_w.get("reuse"),
    )


def preflight(config: Config) -> tuple[str, ...]:
    """The warnings and the errors of `plan`, without the time that its comparisons take."""
    return _warnings(config, _draft(config, None))


@dataclass(frozen=True)
class _Draft:
    scenario: Scenario
    slot: int
    present: list[int]
    problem: Problem
    """Of the links that are present."""
    policy: Policy
    allocation: Allocation
    rule: Ldf | None
    """If LDF takes the turns."""


def _draft(config: Config, slot: int | None) -> _Draft:
    if slot is None:
        slot = min(link.enter for link in config.links)
    present = present_links(config, slot)
    if not present:
        raise InputError(f"{config.origin}: no link is present at slot {slot}; choose another")
    policy, scenario = policy_for(config), build_scenario(config)
    problem = scenario.problem.subset(present)
    try:
        allocation = guard.allocate(policy, problem)
    except InfeasibleError as error:
        way_out = remedies.for_refusal(config, problem)
        raise InfeasibleError(
            f"{config.origin}: these rates cannot all be met: {error}; {way_out}"
        ) from None
    if isinstance(policy, LdfPolicy) and policy.insists and allocation.reason:
        ways = ", or ".join(remedies.for_deterrence(config, problem))
        raise InfeasibleError(
            f"{config.origin}: cheating cannot be deterred, and policy.deterrence insists on it: "
            f'{allocation.reason}; use {ways}, or policy.deterrence = "auto" to go without'
        )
    rule = _ldf_rule(guard.CheckedScheduler(policy, allocation).inner)
    return _Draft(scenario, slot, present, problem, policy, allocation, rule)


def _ldf_rule(scheduler: Scheduler) -> Ldf | None:
    if isinstance(scheduler, PunishingScheduler):
        return scheduler.turns.rule
    return scheduler.rule if isinstance(scheduler, LdfScheduler) else None


def _warnings(config: Config, draft: _Draft) -> tuple[str, ...]:
    advised = advice.warnings(config, draft.problem, draft.allocation, draft.rule)
    return (*draft.scenario.warnings, *advised)


def _link_plans(config: Config, draft: _Draft) -> tuple[LinkPlan, ...]:
    """One for each of the config's links, all zeros for those that are absent."""
    count, allocation, rule = len(draft.present), draft.allocation, draft.rule
    shares, means_w = allocation.link_shares(count), allocation.mean_powers_w(count)
    sending = np.maximum(shares, 1e-300)
    floors = rule.floors[:count] / ONE if rule and _by_turns(draft) else np.zeros(count)
    columns = (shares, allocation.mean_rates(count) / sending, means_w / sending, means_w, floors)
    rows = dict(zip(draft.present, np.column_stack(columns).tolist(), strict=True))
    return tuple(LinkPlan(link.name, *rows.get(i, ())) for i, link in enumerate(config.links))


def _transfers(config: Config, draft: _Draft) -> Floats:
    """k among all of the config's links."""
    transfers, present = np.zeros((len(config.links), len(config.links))), draft.present
    if draft.rule and _by_turns(draft):
        transfers[np.ix_(present, present)] = draft.rule.transfers[: len(present), : len(present)]
    return transfers


def _by_turns(draft: _Draft) -> bool:
    """Whether LDF's players are the links. Otherwise its transfers are between groups of them."""
    senders = [[grant.link for grant in mode] for mode in draft.allocation.modes]
    alone = [[link] for link in range(len(draft.present))]
    return senders == alone and min(draft.allocation.shares) > 0


def _total_w(powers_w: Floats | None) -> float | None:
    return None if powers_w is None else float(powers_w.sum())
