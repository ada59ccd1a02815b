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
from specshare.band_guard import band_warnings, check_band
from specshare.config import Config, ConfigSource, load_config
from specshare.config.plausibility import doubts
from specshare.config.policies import PolicySource, built_in, policy_for, with_policy
from specshare.config.stations import channel_uses_per_s
from specshare.errors import InputError
from specshare.planning import advice, duty_cycle, reach, remedies
from specshare.planning.result import LinkPlan
from specshare.planning.rivals import rival_names, supply_powers_w, try_allocate, with_all_the_time
from specshare.planning.scenario import Scenario, build_scenario, present_links
from specshare.planning.shown import Plan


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

    links = _link_plans(config, draft)
    ideal_w, ideal_air_w = _ideal_powers_w(config, draft)
    allocations: dict[str, Allocation | None] = {config.policy.name: allocation}
    for name in {"stationary", "reuse"}.intersection(rival_names(len(problem))) - set(allocations):
        lawful = not duty_cycle.limited(config)  # links that share slots send for longer
        allocations[name] = try_allocate(built_in(config, name), problem) if lawful else None
    feasible = {name: each for name, each in allocations.items() if each is not None}
    radiated_w = {name: float(x.mean_powers_w(len(problem)).sum()) for name, x in feasible.items()}
    supply_w = {name: float(supply_powers_w(problem, x).sum()) for name, x in feasible.items()}
    total_w, own_supply_w = radiated_w[config.policy.name], supply_w[config.policy.name]
    total_rate = float(allocation.mean_rates(len(problem)).sum())
    return Plan(
        policy=config.policy.name,
        slot=draft.slot,
        links=links,
        transfers=_transfers(config, draft),
        discount=allocation.discount,
        min_discount=0.0 if rule is None else least_discount(rule.transfers, rule.false_alarms),
        deviation_proof=not allocation.reason,
        reason=allocation.reason,
        remedies=remedies.for_deterrence(config, problem) if allocation.reason else (),
        its_rounds=allocation.its_rounds,
        mean_power_w=total_w,
        ideal_mean_power_w=ideal_w,
        stationary_mean_power_w=radiated_w.get("stationary"),
        stationary_is_cheaper=supply_w.get("stationary", np.inf) < own_supply_w * (1 - 1e-6),
        calibration=draft.scenario.calibration,
        warnings=_warnings(config, draft),
        reuse_mean_power_w=radiated_w.get("reuse"),
        throughput_bps=sum(link.throughput_bps for link in links),
        energy_per_bit_j=_per_bit_j(config, total_w, total_rate),
        ideal_air_mean_power_w=ideal_air_w,
        supply_power_w=own_supply_w,
        stationary_supply_power_w=supply_w.get("stationary"),
        reuse_supply_power_w=supply_w.get("reuse"),
    )


def preflight(config: Config) -> tuple[str, ...]:
    """The warnings and the errors of `plan`, without the time that its comparisons take."""
    draft = _draft(config, None)
    reach.require(config)
    return _warnings(config, draft)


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
    check_band(config)
    chosen, scenario = policy_for(config), build_scenario(config)
    policy = duty_cycle.within_duty_cycle(config, chosen)
    problem = scenario.problem.subset(present)
    try:
        allocation = guard.allocate(policy, problem)
    except InfeasibleError as error:
        way_out = remedies.for_refusal(config, problem)
        refusal = InfeasibleError(
            f"{config.origin}: these rates cannot all be met: {error}; {way_out}"
        )
        for doubt in doubts(config):
            refusal.add_note(f"warning: {doubt}")
        raise refusal from None
    duty_cycle.check_takes_turns(config, chosen, problem)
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
    return (
        *doubts(config),
        *reach.warnings(config),
        *draft.scenario.warnings,
        *band_warnings(config),
        *duty_cycle.warnings(config),
        *advised,
    )


def _ideal_powers_w(config: Config, draft: _Draft) -> tuple[float | None, float | None]:
    """At Shannon's limit: for the same rates, and for the same throughputs."""
    count, ideal = len(draft.present), draft.scenario.ideal.subset(draft.present)
    if not config.air.kind.has_stations:
        lossy = config.air.control_loss
        both = [try_allocate(draft.policy, ideal) if lossy else draft.allocation] * 2
    else:
        unhurried = with_all_the_time(ideal, _uses_per_s(config) / config.channel.sample_rate_hz)
        both = [try_allocate(draft.policy, problem) for problem in (ideal, unhurried)]
    same_rates_w, same_throughputs_w = (
        None if each is None else float(each.mean_powers_w(count).sum()) for each in both
    )
    return same_rates_w, same_throughputs_w


def _uses_per_s(config: Config) -> float:
    framed = config.air.kind.has_stations
    return channel_uses_per_s(config) if framed else config.channel.sample_rate_hz


def _per_bit_j(config: Config, power_w: float, rate: float) -> float | None:
    return power_w / (rate * config.channel.sample_rate_hz) if rate else None


def _link_plans(config: Config, draft: _Draft) -> tuple[LinkPlan, ...]:
    """One for each of the config's links, all zeros for those that are absent."""
    count, allocation, rule = len(draft.present), draft.allocation, draft.rule
    shares, means_w = allocation.link_shares(count), allocation.mean_powers_w(count)
    rates, supplies_w = allocation.mean_rates(count), supply_powers_w(draft.problem, allocation)
    floors = rule.floors[:count] / ONE if rule and _by_turns(draft) else np.zeros(count)
    delivered_per_s = _uses_per_s(config) * (1 - config.air.control_loss)
    plans = [LinkPlan(link.name) for link in config.links]
    rows = np.column_stack([shares, rates, means_w, floors, supplies_w]).tolist()
    for index, (share, rate, mean_w, floor, supply_w) in zip(draft.present, rows, strict=True):
        plans[index] = LinkPlan(
            name=config.links[index].name,
            share=share,
            rate=rate / (share or 1),
            power_w=mean_w / (share or 1),
            mean_power_w=mean_w,
            floor=floor,
            throughput_bps=rate * delivered_per_s,
            energy_per_bit_j=_per_bit_j(config, mean_w, rate),
            supply_power_w=supply_w,
        )
    return tuple(plans)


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
