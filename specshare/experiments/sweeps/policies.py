"""Users' policies in a sweep. Workers get the code itself, as they may not have its file."""

import sys
from collections.abc import Sequence
from typing import Any

import cloudpickle

from policy.base import Policy
from policy.errors import PolicyError
from policy.registry import BUILT_IN, FILE_MODULES, described, find, fingerprint
from specshare.config import Config
from specshare.config.policies import policy_for


def packed(config: Config) -> tuple[Config, bytes | None]:
    """A config that any process can unpickle, and the user's policy if it names one."""
    policy = policy_for(config)
    if config.policy.name in BUILT_IN:
        return config, None
    if type(policy).__module__ == "policy":  # the user's namesake of our package: take its file's
        settings, policy = vars(policy), object.__new__(find(config.policy.target))
        vars(policy).update(settings)
    for kind in type(policy).__mro__:
        if kind.__module__.startswith(FILE_MODULES):
            cloudpickle.register_pickle_by_value(sys.modules[kind.__module__])
    try:
        pickled = cloudpickle.dumps(policy)
    except Exception as error:  # whatever an attribute's own pickling raises
        raise PolicyError(
            f"policy {type(policy).__name__} cannot be sent to a sweep's workers: {error}; "
            "keep only data in its attributes"
        ) from error
    return config.with_values({"policy.name": config.policy.target}), pickled


def unpacked(config: Config, pickled: bytes | None) -> Config:
    """The config that was `packed`."""
    if pickled is None:
        return config
    try:
        policy = cloudpickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise PolicyError(
            f"a worker cannot load policy {config.policy.name}: {error}; install it there"
        ) from error
    return config.with_values({"policy.name": policy, "policy.settings": None})


def fingerprints(configs: Sequence[Config]) -> list[str]:
    """Of the users' policies, so that a sweep is not resumed with other code."""
    own = (each for each in configs if each.policy.name not in BUILT_IN)
    return sorted({fingerprint(policy_for(each)) for each in own})


def label(value: Any) -> Any:
    """A varied value as the tables hold it: a policy's class or instance goes by its name."""
    if isinstance(value, Policy):
        return described(value)
    return value.__name__ if isinstance(value, type) else value
