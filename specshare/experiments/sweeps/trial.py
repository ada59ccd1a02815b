"""One run of a sweep, reduced to numbers. This is all that a worker does."""

from dataclasses import dataclass

from specshare.config import Config
from specshare.experiments.comparison import attempt
from specshare.experiments.sweeps.policies import unpacked

Metrics = dict[str, float]

METRICS = (
    *("total_power_w", "control_power_w", "discounted_power_w", "rate_ratio", "collisions"),
    *("throughput_bps", "energy_per_bit_j", "supply_power_w"),
)
LINK_METRICS = ("rate", "mean_power_w", "throughput_bps", "energy_per_bit_j")


@dataclass(frozen=True)
class Trial:
    """All that decides a result, so that any worker gives the same one."""

    point: int
    config: Config
    slots: int
    seed: int
    policy: bytes | None = None
    """A user's, pickled."""


def metric_names(config: Config) -> list[str]:
    return [*METRICS, *(f"{name}.{link.name}" for name in LINK_METRICS for link in config.links)]


def is_cost(metric: str) -> bool:
    """A run that misses its rates saves energy by failing, so its costs stay out of the means.

    >>> is_cost("mean_power_w.a"), is_cost("rate.a_power_w")
    (True, False)
    """
    return metric.partition(".")[0].endswith(("_power_w", "_per_bit_j"))


def run_trial(trial: Trial) -> Metrics:
    """The metrics of one run. Demands that are refused outright give only `feasible`."""
    outcome = attempt(unpacked(trial.config, trial.policy), slots=trial.slots, seed=trial.seed)
    metrics: Metrics = {"feasible": int(outcome.feasible)}
    if (summary := outcome.summary) is None:
        return metrics
    ratios = [link.rate / link.min_rate for link in summary.links if link.status != "absent"]
    measured = {
        "total_power_w": summary.total_power_w,
        "control_power_w": summary.control_power_w,
        "discounted_power_w": sum(link.discounted_power_w for link in summary.links),
        "rate_ratio": min(ratios, default=1.0),
        "collisions": summary.collisions,
        "throughput_bps": summary.throughput_bps,
        "energy_per_bit_j": summary.energy_per_bit_j,
        "supply_power_w": sum(
            link.supply_power_w * link.stay_slots / trial.slots for link in summary.links
        ),
        **{
            f"{name}.{link.name}": getattr(link, name)
            for name in LINK_METRICS
            for link in summary.links
        },
    }
    return metrics | {name: value for name, value in measured.items() if value is not None}
