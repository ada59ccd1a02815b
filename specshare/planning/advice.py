"""Ways in which a feasible config will still disappoint. Each starts with what it means."""

from collections.abc import Iterator

import numpy as np

from policy.arrays import floats
from policy.base import Allocation
from policy.ldf import Ldf, choose_discount, round_up
from policy.problem import Problem
from specshare.config import Config
from specshare.planning import modem_limits

_DEAR_BEACON = 2.5  # its reference power over a frame's data: control then nears a fifth
_BUSY = 0.25  # the mean SNR of a network that is not nearly idle
_WORTH_A_WARNING = 0.01


def warnings(
    config: Config, problem: Problem, allocation: Allocation, rule: Ldf | None
) -> Iterator[str]:
    """`rule` is LDF's, if that takes the turns."""
    table, count = config.policy, len(problem)
    if table.name == "ldf" and table.deterrence == "auto" and allocation.reason:
        yield (
            "links are trusted to keep to their turns, so the rates hold only if none cheats; "
            f"running without deterrence, as {allocation.reason}"
        )
    if any(link.cheat for link in config.links) and allocation.link_shares(count).min() == 1:
        yield "the cheaters will behave: every link sends in every slot, so none is another's"
    parts = allocation.mean_rates(count) / problem.min_rates
    if parts.min() < 1 - _WORTH_A_WARNING:
        name = problem.network.names[int(parts.argmin())]
        yield f"link {name!r} may miss its rate: the policy plans for {parts.min():.0%} of it"
    if rule is not None:
        yield from _of_the_schedule(table.discount, allocation, rule)
    if not config.air.kind.has_stations and table.power == "feedback":
        loss = _feedback_loss(problem, allocation)
        if loss > _WORTH_A_WARNING:
            yield (
                f"a link will lose up to {loss:.1%} of its rate, as its power follows so rough an "
                'estimate; use policy.power = "fixed", or a better estimate'
            )
    if config.air.kind.has_stations:
        yield from _of_control(config, problem, allocation)
    yield from modem_limits.warnings(config)


def _of_the_schedule(asked: float | None, allocation: Allocation, rule: Ldf) -> Iterator[str]:
    if asked is not None and allocation.discount > asked:
        yield (
            f"policy.discount is raised from {asked:g} to {allocation.discount:.7g}, so that "
            "cheating is deterred although distress is reported late; leave it out to choose freely"
        )
    if rule.schedule == "paper":
        if np.ptp(rule.shares) > _WORTH_A_WARNING * rule.shares.max():
            yield (
                'some links will miss their long-run rates: the "paper" schedule meets them only '
                'as discounted from slot 0; use policy.schedule = "sustained"'
            )
    elif asked == rule.discount:
        enough = choose_discount(rule.shares, 1, rule.transfers, rule.false_alarms)
        if 1 - rule.discount > 2.5 * (1 - enough):
            yield (
                f"small shares may fall short in the long run, as a discount of {asked:g} is low "
                f"for them; set policy.discount to {round_up(enough):g}, or leave it out"
            )


def _of_control(config: Config, problem: Problem, allocation: Allocation) -> Iterator[str]:
    """Beacons must reach the timekeeper's farthest receiver. Unless one is named, the best-placed
    station keeps time."""
    network, named = problem.network, config.frame.timekeeper
    keeper = named and config.radio(named).name
    rows = [row for row, ends in enumerate(network.radios) if keeper in ends] or slice(None)
    farthest_w = 1 / max(float(network.snr_per_w[rows].min(axis=1).max()), 1e-300)
    frame_w = config.frame.slots * float(allocation.mean_powers_w(len(problem)).sum())
    if farthest_w <= _DEAR_BEACON * frame_w:
        return
    if farthest_w > _DEAR_BEACON * config.frame.slots * float(network.costs_w.mean()) * _BUSY:
        yield (
            "control will take much of the energy, if it gets through at all, as some "
            "stations hardly hear each other; raise frame.slots, or run distant links apart"
        )
    else:
        yield "control will take much of the energy, as the demands are so small; raise frame.slots"


def _feedback_loss(problem: Problem, allocation: Allocation) -> float:
    """The quantizer preserves the mean power, but rate is concave in power, and caps cut it."""
    network = problem.network
    alone = [mode[0] for mode in allocation.modes if len(mode) == 1]
    links, planned_w = [grant.link for grant in alone], floats([grant.power_w for grant in alone])
    scales = floats([(detector.low, detector.high) for detector in network.detectors])[links].T
    powers_w = np.minimum(scales * planned_w, network.max_powers_w[links])
    sinrs = np.vstack([powers_w, planned_w]) / network.costs_w[links]
    low, high, planned = network.curve.rate(sinrs)
    mean = low + network.false_alarms[links] * (high - low)
    return float(np.max(1 - mean / planned, initial=0))
