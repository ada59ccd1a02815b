"""What a run's energy is set against: the ideal plan, and each policy's plan on the same air."""

from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from policy.arrays import floats
from policy.errors import InfeasibleError
from policy.problem import Problem
from specshare.config import Config
from specshare.config.policies import built_in
from specshare.planning.rivals import rival_names, supply_powers_w, try_allocate, with_all_the_time
from specshare.planning.scenario import Scenario, build_scenario
from specshare.report.series import Floats
from specshare.store import StoredRun

_MOST_PLANS = 48  # a run with more entries and exits than this is sampled at even steps


@dataclass(frozen=True)
class Cost:
    """A plan's mean powers over the whole run, without control."""

    link_powers_w: Floats
    supply_w: float
    per_bit_j: float

    @property
    def power_w(self) -> float:
        return float(self.link_powers_w.sum())


@dataclass(frozen=True)
class Baselines:
    """Each is None where it is infeasible. A user's policy is never loaded, so it has no ideal."""

    planned: dict[str, Cost | None] = field(default_factory=dict)
    """By built-in policy, on the run's air and modem."""
    ideal: Cost | None = None
    """The run's own policy at Shannon's limit."""
    ideal_air: Cost | None = None
    """The same, if the run's guards and control took time that ideal air would use for data."""
    notes: tuple[str, ...] = ()


def baselines(run: StoredRun) -> Baselines:
    """Plan for the links that were on the air at each time, and average over the run."""
    config, summary, crowds = run.config, run.summary, _crowds(run)
    if not crowds:
        return Baselines()
    try:
        scenario = build_scenario(config.faded(run.seed))
    except (ValueError, InfeasibleError) as error:  # its calibration may be gone
        return Baselines(notes=(f"nothing could be planned for this run: {error}",))
    # A demand in bit/s became a rate by the frame of the run's day.
    scale = floats([link.min_rate for link in summary.links]) / scenario.ideal.min_rates
    problem, ideal = (
        replace(x, min_rates=scale * x.min_rates) for x in (scenario.problem, scenario.ideal)
    )
    names, own = rival_names(max(map(len, crowds))), config.policy.name
    found = Baselines(
        planned={name: _cost(config, name, problem, crowds) for name in names},
        ideal=_cost(config, own, ideal, crowds) if own in names else None,
        notes=_notes(run, scenario),
    )
    if found.ideal is None or not config.air.kind.has_stations or not summary.data_seconds:
        return found
    samples = summary.data_seconds * config.channel.sample_rate_hz
    unhurried = with_all_the_time(ideal, summary.slots * summary.slot_channel_uses / samples)
    return replace(found, ideal_air=_cost(config, own, unhurried, crowds))


def _notes(run: StoredRun, scenario: Scenario) -> tuple[str, ...]:
    """Why the plans may be off. On emulated radios, [air] and an emulated calibration are right."""
    if run.summary.air != "emulated":
        return scenario.warnings
    from specshare.planning.calibrated import measured_for

    measured = measured_for(run.config, emulate=True)
    return measured.notes if measured else ()


def _crowds(run: StoredRun) -> dict[tuple[int, ...], float]:
    """Each set of links that was on the air together, and the part of the run that it took."""
    stays = run.stays
    times = sorted({0, run.slots, *(end for s in stays if s for end in (s.start, s.stop))})
    if len(times) > _MOST_PLANS:
        times = np.linspace(0, run.slots, _MOST_PLANS).astype(int).tolist()
    slots: Counter[tuple[int, ...]] = Counter()
    for start, stop in pairwise(times):
        middle = (start + stop) // 2
        slots[tuple(index for index, stay in enumerate(stays) if middle in stay)] += stop - start
    return {crowd: count / run.slots for crowd, count in slots.items() if crowd and count}


def _cost(
    config: Config, name: str, problem: Problem, crowds: dict[tuple[int, ...], float]
) -> Cost | None:
    policy, powers_w, supply_w, rate = built_in(config, name), np.zeros(len(problem)), 0.0, 0.0
    for crowd, part in crowds.items():
        present = problem.subset(crowd)
        if (allocation := try_allocate(policy, present)) is None:
            return None
        powers_w[list(crowd)] += part * allocation.mean_powers_w(len(crowd))
        supply_w += part * float(supply_powers_w(present, allocation).sum())
        rate += part * float(present.min_rates.sum())
    return Cost(powers_w, supply_w, float(powers_w.sum()) / (rate * config.channel.sample_rate_hz))
