"""An SDR testbed in which links take turns on one channel, on the least energy.

The names in `__all__` are the public API. They load on first use, so that the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from specshare.namesakes import put_ours_first
from specshare.version import __version__ as __version__

if TYPE_CHECKING:
    from policy.base import Allocation, Policy, Scheduler
    from policy.errors import InfeasibleError, PolicyError
    from policy.problem import Grant, Problem
    from radio.interface import RadioError
    from specshare.config import Config, load_config
    from specshare.errors import InputError
    from specshare.experiments.comparison import Comparison, compare
    from specshare.experiments.sweeps import Sweep, sweep
    from specshare.planning import LinkPlan, Plan, plan
    from specshare.report import Run, load_run, write_report
    from specshare.runtime.runner import run
    from specshare.store import LinkSummary, Summary

put_ours_first()

__all__ = [
    "Allocation",
    "Comparison",
    "Config",
    "Grant",
    "InfeasibleError",
    "InputError",
    "LinkPlan",
    "LinkSummary",
    "Plan",
    "Policy",
    "PolicyError",
    "Problem",
    "RadioError",
    "Run",
    "Scheduler",
    "Summary",
    "Sweep",
    "compare",
    "load_config",
    "load_run",
    "plan",
    "run",
    "sweep",
    "write_report",
]

_HOMES = {
    "policy.base": ("Allocation", "Policy", "Scheduler"),
    "policy.errors": ("InfeasibleError", "PolicyError"),
    "policy.problem": ("Grant", "Problem"),
    "radio.interface": ("RadioError",),
    "specshare.experiments.comparison": ("Comparison", "compare"),
    "specshare.config": ("Config", "load_config"),
    "specshare.errors": ("InputError",),
    "specshare.planning": ("LinkPlan", "Plan", "plan"),
    "specshare.report": ("Run", "load_run", "write_report"),
    "specshare.runtime.runner": ("run",),
    "specshare.store": ("LinkSummary", "Summary"),
    "specshare.experiments.sweeps": ("Sweep", "sweep"),
}

if not TYPE_CHECKING:  # a type checker would let any misspelt name through

    def __getattr__(name):
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
