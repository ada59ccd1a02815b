"""From [policy] to the object that it names. This is the only place that loads a user's code."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, get_type_hints

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from policy import registry
from policy.base import Policy
from policy.errors import PolicyError
from policy.guard import call
from specshare.config.base import suggestion
from specshare.config.load import Config
from specshare.config.policy_table import SHARED_KEYS
from specshare.config.quantities import quantity
from specshare_core.complaints import complaint
from specshare_core.paths import as_path

PolicySource = str | Policy | type[Policy]


def with_policy(config: Config, policy: PolicySource | None) -> Config:
    """The config under another policy, if one is given. The old one's own settings go with it."""
    if policy is None:
        return config
    changed = config.with_values({"policy.name": policy})
    file, _, attribute = policy.rpartition(":") if isinstance(policy, str) else ("", "", "")
    typed = f"{as_path(file).absolute()}:{attribute}"
    if file.endswith(".py") and changed.policy.target != typed and as_path(file).is_file():
        changed = config.with_values({"policy.name": typed})  # not its namesake beside the config
    if changed.policy.target == config.policy.target and not isinstance(policy, Policy):
        return changed
    unnamed = "name" not in config.policy.model_fields_set  # so they were meant for this one
    return changed if unnamed else changed.with_values({"policy.settings": None})


def policy_for(config: Config) -> Policy:
    """The config's policy, with its settings. Raises `PolicyError` if it cannot be had."""
    table = config.policy
    try:
        given = table.given or registry.find(table.target)
    except PolicyError as error:
        raise PolicyError(f"{config.origin}: policy.name: {error}") from error.__cause__
    if isinstance(given, Policy):
        if table.settings:
            raise PolicyError(f"{config.origin}: policy.settings: pass the class, not an instance")
        return given
    if missing := sorted(given.__abstractmethods__):
        raise PolicyError(f"policy {given.__name__} lacks {missing[0]}; define it")
    shared = {
        key: getattr(table, key)
        for key in registry.setting_names(given)
        if key in SHARED_KEYS and key in table.model_fields_set
    }
    settings = shared | _checked(given, table.settings, f"{config.origin}: policy.settings")
    return call(given, "its constructor", lambda: given(**settings))


def built_in(config: Config, name: str, **changes: Any) -> Policy:
    """A built-in policy under the config's shared keys. It loads none of the user's code."""
    if name != config.policy.name:
        changes |= {"name": name, "settings": {}, "given": None, "found": None}
    table = config.policy.model_copy(update=changes)
    return policy_for(config.model_copy(update={"policy": table}))


def _checked(kind: type[Policy], settings: Mapping[str, Any], where: str) -> dict[str, Any]:
    """The settings under the constructor's own spelling, and of the types that it declares."""
    parameters = inspect.signature(kind).parameters
    names = {name.lower(): name for name in registry.setting_names(kind)}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    checked = {}
    for key, value in settings.items():
        if key not in names and not takes_any:
            remedy = suggestion(key, names) if names else "it has none, so remove it"
            raise PolicyError(f"{where}.{key}: {kind.__name__} has no such setting; {remedy}")
        name = names.get(key, key)
        try:
            checked[name] = _as_declared(kind, name, value)
        except ValidationError as error:
            raise PolicyError(f"{where}.{key}: {complaint(error.errors()[0])}") from None
    for key, name in names.items():
        needed = parameters[name].default is inspect.Parameter.empty
        if needed and name not in checked and name not in SHARED_KEYS:
            raise PolicyError(f"{where}.{key}: is missing; {kind.__name__} needs it")
    return checked


def _as_declared(kind: type[Policy], name: str, value: Any) -> Any:
    try:
        declared = get_type_hints(kind.__init__, include_extras=True)[name]
        adapter = TypeAdapter(declared, config=ConfigDict(allow_inf_nan=False))
    except (KeyError, NameError, PydanticUserError):  # no annotation, or none that can be checked
        return value
    if isinstance(value, str) and declared in (int, float, float | None):
        with suppress(ValueError):  # the adapter then says what is wanted
            value = quantity(name, value)
    return adapter.validate_python(value)
