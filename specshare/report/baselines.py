"""What a run's energy is set against: the ideal plan, and each policy's plan on the same air."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import get_args

import numpy as np

from policy.errors import InfeasibleError
from policy.solve import Problem, solve
from specshare.config.sections import PolicyName
from specshare.planning.scenario import build_scenario
from specshare.report.series import Floats
from specshare.store import Run

_MOST_PLANS = 48  # a run with more entries and exits than this is sampled at even steps


@dataclass(frozen=True)
class Yardsticks:
    """Mean powers of all links over the whole run, without control. None where infeasible."""

    ideal_w: float | None
    """The run's own policy at Shannon's limit."""
    planned_w: dict[str, float | None]
    """By policy, on the run's air and modem."""
    ideal_link_w: Floats | None
    """Each link's part of the ideal plan, over its own stay."""
    notes: tuple[str, ...]


def yardsticks(run: Run) -> Yardsticks:
    """Plan for the links that were on the air at each time, and average over the run."""
    try:
        scenario = build_scenario(run.config.faded(run.seed))
    except (ValueError, InfeasibleError) as error:  # its calibration may be gone
        return Yardsticks(None, {}, None, (f"nothing could be planned for this run: {error}",))
    crowds = _crowds(run)
    ideal = _link_powers_w(scenario.ideal, run.summary.policy, crowds)
    planned = {
        name: _link_powers_w(scenario.problem, name, crowds) for name in get_args(PolicyName)
    }
    presence = np.array([len(stay) / max(run.slots, 1) or np.nan for stay in run.stays])
    return Yardsticks(
        ideal_w=None if ideal is None else float(ideal.sum()),
        planned_w={
            name: None if powers_w is None else float(powers_w.sum())
            for name, powers_w in planned.items()
        },
        ideal_link_w=None if ideal is None else ideal / presence,
        notes=scenario.warnings,
    )


def _crowds(run: Run) -> dict[tuple[int, ...], float]:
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


def _link_powers_w(
    problem: Problem, policy: str, crowds: dict[tuple[int, ...], float]
) -> Floats | None:
    # As in `plan`: deterrence that the run insists on must not leave it without a yardstick.
    mode = "off" if problem.settings.deterrence == "off" else "auto"
    problem = problem.under(name=policy, deterrence=mode)
    powers_w = np.zeros(len(problem.min_rates))
    for crowd, part in crowds.items():
        try:
            powers_w[list(crowd)] += part * solve(problem.subset(list(crowd))).mean_powers_w
        except InfeasibleError:
            return None
    return powers_w
