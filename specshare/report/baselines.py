"""What a run's energy is set against: the ideal plan, and each policy's plan on the same air."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from policy.errors import InfeasibleError
from policy.problem import Problem
from specshare.config import Config
from specshare.planning.rivals import rival_names, rival_powers_w
from specshare.planning.scenario import build_scenario
from specshare.report.series import Floats
from specshare.store import Run

_MOST_PLANS = 48  # a run with more entries and exits than this is sampled at even steps


@dataclass(frozen=True)
class Yardsticks:
    """Mean powers of all links over the whole run, without control. None where infeasible."""

    ideal_w: float | None
    """The run's own policy at Shannon's limit, if that is a built-in one."""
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
    config, names = run.config, rival_names(max(map(len, crowds), default=0))
    own = config.policy.name  # a user's policy is never loaded for a report
    ideal = _link_powers_w(config, own, scenario.ideal, crowds) if own in names else None
    planned = {name: _link_powers_w(config, name, scenario.problem, crowds) for name in names}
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
    config: Config, name: str, problem: Problem, crowds: dict[tuple[int, ...], float]
) -> Floats | None:
    powers_w = np.zeros(len(problem))
    for crowd, part in crowds.items():
        if (planned_w := rival_powers_w(config, name, problem.subset(crowd))) is None:
            return None
        powers_w[list(crowd)] += part * planned_w
    return powers_w
