"""Every policy on the same network: who meets the rates, and on how much energy."""

import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from policy.errors import InfeasibleError, PolicyError
from policy.registry import BUILT_IN
from specshare.config import Config, ConfigSource, load_config
from specshare.config.policies import PolicySource, policy_for, with_policy
from specshare.display import notebook_html
from specshare.report import results
from specshare.runtime.runner import measure, run
from specshare.store import Summary
from specshare.store.files import check_unused
from specshare.text import (
    UNKNOWN,
    Row,
    Table,
    format_energy_per_bit,
    format_power,
    format_throughput,
)

if TYPE_CHECKING:
    from specshare.display.style import Chart

FEASIBLE_FRACTION = 0.98


@dataclass(frozen=True)
class Outcome:
    """How one policy fared."""

    policy: str
    summary: Summary | None
    """None if the demands were refused before the run."""
    reason: str | None
    """Why the policy is infeasible, or None if it met the rates."""

    @property
    def feasible(self) -> bool:
        return self.reason is None


@dataclass(frozen=True)
class Comparison:
    """The outcome of each policy, by name."""

    outcomes: dict[str, Outcome]

    @property
    def cheapest(self) -> str | None:
        """The feasible policy that spent least: of supply energy, if the links state theirs."""
        energies_j = self._feasible_energies_j
        return min(energies_j, key=energies_j.__getitem__, default=None)

    def saving(self, rival: str) -> float | None:
        """`1 − E_ldf / E_rival` in the same energy, control included, if both met the rates."""
        energies_j = self._feasible_energies_j
        if "ldf" not in energies_j or not energies_j.get(rival):
            return None
        return 1 - energies_j["ldf"] / energies_j[rival]

    def as_dict(self) -> dict[str, Any]:
        """The JSON object of `compare --json`."""
        policies = [
            {
                "name": name,
                "feasible": outcome.feasible,
                "reason": outcome.reason,
                "ldf_saving": self.saving(name),
                "summary": outcome.summary.as_dict() if outcome.summary else None,
            }
            for name, outcome in self.outcomes.items()
        ]
        return {"policies": policies, "cheapest": self.cheapest}

    def figures(self, width_in: float = 7.2) -> "dict[str, Chart]":
        """One figure, `comparison`: what each policy radiated, and what its links got."""
        from specshare.report.energy_figures import comparison

        summaries = _summaries(self)
        return {"comparison": comparison(summaries, width_in)} if summaries else {}

    def _repr_html_(self) -> str:
        return notebook_html([*tables(self), *sentences(self), *self.figures().values()])

    @property
    def _feasible_energies_j(self) -> dict[str, float]:
        return {
            name: _spent_j(outcome.summary)
            for name, outcome in self.outcomes.items()
            if outcome.feasible and outcome.summary
        }


def _spent_j(summary: Summary) -> float:
    return sum(link.supply_energy_j for link in summary.links) + summary.control_energy_j


def _summaries(comparison: Comparison) -> dict[str, Summary]:
    return {name: each.summary for name, each in comparison.outcomes.items() if each.summary}


def tables(comparison: Comparison) -> Iterator[Table]:
    """Each link's throughput under each policy that ran, and then each policy's energy."""
    summaries = _summaries(comparison)
    by_link = zip(*(summary.links for summary in summaries.values()), strict=True)
    throughputs: list[Row] = [
        [x[0].name, format_throughput(x[0].min_throughput_bps), *map(results.throughput_cell, x)]
        for x in by_link
    ]
    if throughputs:
        yield Table(["link", "asked", *summaries], throughputs)
    costs: dict[str, Callable[[Summary], str]] = {
        "mean power": lambda run: format_power(run.total_power_w),
        "control": lambda run: format_power(run.control_power_w),
        "radiated": lambda run: format_energy_per_bit(run.energy_per_bit_j),
    }
    if any(map(results.draws_supply, summaries.values())):
        costs["from the supply"] = lambda run: format_energy_per_bit(
            _spent_j(run) / (sum(link.delivered_bits for link in run.links) or math.nan)
        )
    energies = []
    for name, outcome in comparison.outcomes.items():
        cells = (cost(outcome.summary) if outcome.summary else UNKNOWN for cost in costs.values())
        saving = comparison.saving(name)
        saved = UNKNOWN if saving is None or name == "ldf" else f"{saving:.1%}"
        energies.append([name, "feasible" if outcome.feasible else "infeasible", *cells, saved])
    yield Table(["policy", "verdict", *costs, "ldf saves"], energies, left=2)


def sentences(comparison: Comparison) -> Iterator[str]:
    """Why some policies failed, and which spent least."""
    for outcome in comparison.outcomes.values():
        if not outcome.feasible:
            yield f"{outcome.policy} is infeasible: {outcome.reason}"
    if (comparison.saving("stationary") or 0) < 0:
        yield "stationary is cheaper than ldf here: the cross gains are too weak to take turns."
    cheapest = comparison.cheapest
    yield f"Least energy: {cheapest}." if cheapest else "No policy meets these rates."


def compare(
    config: ConfigSource,
    *,
    slots: int = 1000,
    seed: int = 0,
    out: str | Path | None = None,
    emulate: bool = False,
    progress: bool = False,
    policy: PolicySource | None = None,
) -> Comparison:
    """Run each built-in policy, and the config's own or `policy`, with one seed and test data.

    With `out`, each run is kept in out/POLICY. A user's policy goes under the name of its class.
    """
    config = with_test_data(with_policy(load_config(config), policy))
    policy_for(config)  # a fault in the user's file should not wait for the other runs
    if out is not None:
        check_unused(Path(out))
    outcomes = {}
    for name in dict.fromkeys([*BUILT_IN, config.policy.name]):
        if progress:
            print(f"Running {name}", file=sys.stderr)
        own = name == config.policy.name
        outcomes[name] = (attempt if own else _attempt_rival)(
            config if own else config.with_values({"policy.name": name, "policy.settings": None}),
            slots=slots,
            seed=seed,
            out=None if out is None else Path(out, name.rpartition(":")[2]),
            emulate=emulate,
            progress=progress,
        )
    return Comparison(outcomes)


def with_test_data(config: Config) -> Config:
    """Energies compare only at full load, and a file or a port cannot serve many runs."""
    return config.with_values({"link.traffic": None})


def attempt(config: Config, *, out: Path | None = None, **options: Any) -> Outcome:
    """Run `config` with the `options` of `measure`, and judge whether it met its rates."""
    try:
        summary = run(config, out=out, **options).summary if out else measure(config, **options)
    except InfeasibleError as error:
        return Outcome(config.policy.name, None, str(error))
    return Outcome(config.policy.name, summary, _missed_rates(summary))


def _attempt_rival(config: Config, **options: Any) -> Outcome:
    """A built-in policy that declines so large a network must not end the comparison."""
    try:
        return attempt(config, **options)
    except PolicyError as error:
        return Outcome(config.policy.name, None, str(error))


def _missed_rates(summary: Summary) -> str | None:
    misses = []
    for link in summary.links:
        # A run may end just before a link's turn, so it is allowed one more slot.
        rate = link.rate * (1 + 1 / max(link.slots, 1))
        if link.status == "refused":
            misses.append(f"link {link.name} was refused")
        elif link.status == "short" and rate < FEASIBLE_FRACTION * link.min_rate:
            misses.append(f"link {link.name} got {link.rate / link.min_rate:.0%} of its rate")
    return ", ".join(misses) or None
