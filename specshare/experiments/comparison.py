"""Every policy on the same network: who meets the rates, and on how much energy."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from policy.errors import InfeasibleError, PolicyError
from policy.registry import BUILT_IN
from specshare.config import Config, ConfigSource, load_config
from specshare.config.policies import PolicySource, policy_for, with_policy
from specshare.runtime.runner import measure, run
from specshare.store import Summary
from specshare.store.files import check_unused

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
        """The feasible policy that spent least."""
        powers_w = self._feasible_powers_w
        return min(powers_w, key=powers_w.__getitem__, default=None)

    def saving(self, rival: str) -> float | None:
        """`1 − P_ldf / P_rival`, control included, if both met the rates."""
        powers_w = self._feasible_powers_w
        if "ldf" not in powers_w or not powers_w.get(rival):
            return None
        return 1 - powers_w["ldf"] / powers_w[rival]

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

    @property
    def _feasible_powers_w(self) -> dict[str, float]:
        return {
            name: outcome.summary.total_power_w
            for name, outcome in self.outcomes.items()
            if outcome.feasible and outcome.summary
        }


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
