"""What to tell the user besides the numbers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from policy.arrays import floats
from policy.detectors import EnergyDetector
from policy.errors import InfeasibleError
from policy.ldf import choose_discount, round_up
from policy.solve import Problem, Solution, solve
from specshare.config import Config
from specshare.config.timing import station_names

_MOST_LINKS_SEARCHED = 24
_MOST_SAMPLES = 4096
_CROSS_GAIN_STEPS_DB = (1, 2, 3, 4, 6, 10, 15, 20, 30, 40)
_HEAVY_BURDEN = 2.0  # control is then about a quarter of the energy
_WORTH_A_WARNING = 0.01

Change = tuple[str, Problem]


def remedies(problem: Problem) -> tuple[str, ...]:
    """Changes that would each make the network deviation-proof, found by trying them."""
    if len(problem.network) > _MOST_LINKS_SEARCHED:
        return ("cross gains so strong that another link's slot is useless to a cheater",)
    settings = problem.settings
    keys = []
    if settings.name != "ldf":
        keys.append('policy.name = "ldf"')
    if settings.deterrence in ("off", "paper"):
        keys.append('policy.deterrence = "energy"')
    problem = problem.under(name="ldf", deterrence="energy", discount=None)

    found = []
    for changes in ([("", problem)], _sharper_estimates(problem), _stronger_cross_gains(problem)):
        for change, changed in changes:
            if (least := _least_discount(changed)) is not None:
                too_low = settings.discount is not None and settings.discount < least
                discount = f"policy.discount = {round_up(least):g} or more" if too_low else ""
                found.append(" and ".join(filter(None, [*keys, change, discount])))
                if not change:  # the network is fine as it is
                    return tuple(found)
                break
    return tuple(found) or ("cross gains that let every receiver hear every transmitter",)


def _least_discount(problem: Problem) -> float | None:
    try:
        return solve(problem).min_discount
    except InfeasibleError:
        return None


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
        snr_per_w = network.snr_per_w * np.where(own, 1.0, 10 ** (step_db / 10))
        changed = replace(problem, network=replace(network, snr_per_w=snr_per_w))
        yield f"cross gains {step_db} dB stronger", changed


def warnings(config: Config, problem: Problem, solution: Solution) -> Iterator[str]:
    """Ways in which a feasible config will still disappoint."""
    policy, rule = config.policy, solution.rule
    if policy.name == "ldf" and policy.deterrence == "auto" and solution.reason:
        yield f"running without deterrence: {solution.reason}"
    if policy.name == "stationary" and any(link.cheat for link in config.links):
        yield "under the stationary policy no slot is another's, so the cheaters behave"
    if rule is not None and policy.schedule == "paper":
        if np.ptp(rule.shares) > _WORTH_A_WARNING * rule.shares.max():
            yield (
                'the "paper" schedule meets the rates only as discounted from slot 0; '
                'for long-run rates use policy.schedule = "sustained"'
            )
    elif rule is not None and policy.discount is not None:
        enough = choose_discount(rule.shares, rule.lanes, rule.transfers, rule.false_alarms)
        if 1 - policy.discount > 2.5 * (1 - enough):
            yield (
                f"a discount of {policy.discount:g} may be too low for these shares to hold in "
                f"the long run; set policy.discount to {round_up(enough):g}, or leave it out"
            )
    if config.air.model == "ideal" and policy.power == "feedback" and policy.name != "stationary":
        loss = _feedback_loss(problem, solution)
        if loss > _WORTH_A_WARNING:
            yield (
                f"power that follows so rough an estimate costs up to {loss:.1%} of a link's "
                'rate; use policy.power = "fixed", or a better estimate'
            )
    if config.air.model == "iq" and _beacon_burden(config, problem, solution) > _HEAVY_BURDEN:
        yield (
            "the cross gains are so weak that control will take much of the energy, if it gets "
            "through at all; name a central frame.timekeeper, or raise frame.slots"
        )


def _beacon_burden(config: Config, problem: Problem, solution: Solution) -> float:
    """The power for 0 dB at the timekeeper's farthest receiver, over a frame's data power."""
    keeper, network = station_names(config)[0], problem.network
    own = [link.name for link in config.links if keeper in (link.tx, link.rx)]
    rows = [row for row, name in enumerate(network.names) if name in own]
    weakest = float(network.snr_per_w[rows].min(initial=np.inf))
    frame_w = config.frame.slots * float(solution.mean_powers_w.sum())
    return 1 / max(weakest * frame_w, 1e-300)


def _feedback_loss(problem: Problem, solution: Solution) -> float:
    """The quantizer preserves the mean power, but rate is concave in power, and caps cut it."""
    network = problem.network
    scales = floats([(detector.low, detector.high) for detector in network.detectors]).T
    powers_w = np.minimum(scales * solution.powers_w, network.max_powers_w)
    low, high = network.curve.rate(powers_w / network.costs_w)
    return float(np.max(1 - (low + network.false_alarms * (high - low)) / solution.rates))
