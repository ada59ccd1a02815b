"""Changes that would get a user what the plan could not give, found by trying them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from policy.builtin.ldf import LdfPolicy
from policy.detectors import EnergyDetector
from policy.ldf import least_discount, round_up
from policy.problem import Problem
from policy.registry import BUILT_IN
from specshare.config import Config
from specshare.config.policies import built_in
from specshare.planning.duty_cycle import limited
from specshare.planning.rivals import rival_names, try_allocate
from specshare_core.decibels import from_db

_MOST_LINKS_SEARCHED = 24
_MOST_SAMPLES = 4096
_CROSS_GAIN_STEPS_DB = (1, 2, 3, 4, 6, 10, 15, 20, 30, 40)

Change = tuple[str, Problem]


def for_refusal(config: Config, problem: Problem) -> str:
    """The mildest change that makes demands fit."""
    if limited(config):
        return "lower min_rate, or use longer frames or a band with no duty cycle"
    own = config.policy.name

    def fits(name: str) -> bool:
        policy = built_in(config, name, discount=None, deterrence="off")
        return try_allocate(policy, problem) is not None

    if own in BUILT_IN and config.policy.discount is not None and fits(own):
        return "raise policy.discount, or leave it out"
    for name in ("ldf", "reuse"):
        if name != own and name in rival_names(len(problem)) and fits(name):
            return f'lower min_rate, or use policy.name = "{name}"'
    return "lower min_rate, raise max_power_w where it binds, or remove a link"


def for_deterrence(config: Config, problem: Problem) -> tuple[str, ...]:
    """Changes that would each make the network deviation-proof."""
    if limited(config):
        return ("a band that has no duty cycle",)
    if len(problem) > _MOST_LINKS_SEARCHED:
        return ("cross gains so strong that another link's slot is useless to a cheater",)
    table, keys = config.policy, []
    if table.name != "ldf":
        keys.append('policy.name = "ldf"')
    if table.deterrence in ("off", "paper"):
        keys.append('policy.deterrence = "energy"')
    policy = LdfPolicy(table.schedule, table.criterion, "energy")
    if try_allocate(replace(policy, deterrence="off"), problem) is None:
        return ('policy.name = "ldf" and demands low enough to be met by turns',)

    found = []
    for changes in ([("", problem)], _sharper_estimates(problem), _stronger_cross_gains(problem)):
        for change, changed in changes:
            if (least := _least_discount(policy, changed)) is not None:
                too_low = table.discount is not None and table.discount < least
                discount = f"policy.discount = {round_up(least):g} or more" if too_low else ""
                found.append(" and ".join(filter(None, [*keys, change, discount])))
                if not change:  # the network is fine as it is
                    return tuple(found)
                break
    return tuple(found) or ("cross gains that let every receiver hear every transmitter",)


def _least_discount(policy: LdfPolicy, problem: Problem) -> float | None:
    """None if cheating cannot be deterred at any."""
    allocation = policy.allocate(problem)
    rule = policy.scheduler(allocation).rule
    return None if allocation.reason else least_discount(rule.transfers, rule.false_alarms)


def _sharper_estimates(problem: Problem) -> Iterator[Change]:
    network = problem.network
    detectors = [each for each in network.detectors if isinstance(each, EnergyDetector)]
    factor = 2
    while detectors and detectors[0].samples * factor <= _MOST_SAMPLES:
        sharper = [replace(each, samples=each.samples * factor) for each in detectors]
        changed = replace(problem, network=replace(network, detectors=sharper))
        yield f"{factor} times as many feedback.samples", changed
        factor *= 2


def _stronger_cross_gains(problem: Problem) -> Iterator[Change]:
    network = problem.network
    own = np.eye(len(network), dtype=bool)
    for step_db in _CROSS_GAIN_STEPS_DB:
        snr_per_w = network.snr_per_w * np.where(own, 1.0, from_db(step_db))
        changed = replace(problem, network=replace(network, snr_per_w=snr_per_w))
        yield f"cross gains {step_db} dB stronger", changed
