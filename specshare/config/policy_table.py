"""[policy]: which policy shares the channel, and its settings. No code is loaded here."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, model_validator

from policy.base import Policy
from policy.guard import source_file
from policy.registry import BUILT_IN, FILE_MODULES, installed, plain_attributes, setting_names
from specshare.config.base import BadKeyError, Number, Section, lower_keys, suggestion
from specshare.config.sections import MAX_SLOTS
from specshare_core.paths import as_path

SHARED_KEYS = ("schedule", "criterion", "deterrence", "discount", "punish_slots")
"""They go to any policy whose constructor takes them."""

_DERIVED = ("found", "given")


class PolicyTable(Section):
    """[policy]: how the links share the channel."""

    name: str = "ldf"
    schedule: Literal["sustained", "paper"] = "sustained"
    criterion: Literal["sum", "proportional-fair"] = "sum"
    deterrence: Literal["auto", "energy", "paper", "off"] = "auto"
    power: Literal["feedback", "fixed"] = "feedback"
    discount: Annotated[Number, Field(gt=0, lt=1)] | None = None
    punish_slots: Annotated[int, Field(ge=1, le=MAX_SLOTS)] | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    """The policy's own."""

    found: str | None = Field(None, exclude=True)
    """The file or the installed module that the name led to, with the class."""
    given: Any = Field(None, exclude=True)
    """The class or instance that was passed in Python in place of a name."""

    @property
    def target(self) -> str:
        """The name in a form that holds from any folder, and can be read on any host."""
        return self.found or self.name

    def as_stored(self) -> dict[str, Any]:
        """The keys that stand for the name in a stored config: an instance's settings too."""
        if not isinstance(self.given, Policy):
            return {"name": self.target}
        held = plain_attributes(self.given)
        names = [name for name in setting_names(type(self.given)) if held.get(name) is not None]
        return {"name": self.target, "settings": {name: held[name] for name in names}}

    @classmethod
    def known_keys(cls) -> list[str]:
        return [key for key in super().known_keys() if key not in _DERIVED]

    @model_validator(mode="wrap")
    @classmethod
    def _resolve(cls, data: Any, check: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, Mapping):
            return check(data)
        table, derived = lower_keys(data), dict[str, Any]()
        name = table.get("name", "ldf")
        kind = name if isinstance(name, type) else type(name)
        if issubclass(kind, Policy):
            file = source_file(kind) if _has_no_module(kind) else None
            file = file if file and file.suffix == ".py" else None
            table["name"] = f"{file.name if file else kind.__module__}:{kind.__name__}"
            derived = {"given": name, "found": file and f"{file.absolute()}:{kind.__name__}"}
        elif isinstance(name, str):
            name = table["name"] = _spelled(name.strip())
            derived["found"] = _found(name, (info.context or {}).get("folder", Path()))
        else:
            raise BadKeyError("name", f"use a name in quotes or a Policy, not {name!r:.40}")
        for key in table.keys() - cls.known_keys():
            remedy = suggestion(key, cls.known_keys())
            raise BadKeyError(key, f"unknown key; {remedy} (its own go in [policy.settings])")
        if _holds_nan(table.get("settings")):
            raise BadKeyError("settings", "holds a nan; write a number, or leave that setting out")
        return check(table).model_copy(update=derived)


def _holds_nan(value: Any) -> bool:
    if isinstance(value, Mapping | list):
        return any(map(_holds_nan, value.values() if isinstance(value, Mapping) else value))
    return isinstance(value, float) and math.isnan(value)


def _has_no_module(kind: type) -> bool:
    """Whether another process could find the class only by its file."""
    module = kind.__module__
    return module in ("__main__", "__mp_main__", "policy") or module.startswith(FILE_MODULES)


def _spelled(name: str) -> str:
    """A built-in or installed name as it is registered, or a well-formed `place:Class`."""
    place, colon, attribute = name.rpartition(":")
    if name.isprintable() and place and attribute.isidentifier():
        return name
    if colon or name.endswith(".py"):
        raise BadKeyError("name", f"{name!r} names no class; use FILE.py:Class or module:Class")
    if (typed := name.lower().replace("_", "-")) in BUILT_IN:
        return typed
    if name in (offered := installed()):
        return name
    remedy = suggestion(typed, [*BUILT_IN, *offered, "FILE.py:Class"])
    raise BadKeyError("name", f"{name!r} is not a choice; {remedy}")


def _found(name: str, folder: Path) -> str | None:
    """A file is beside the config if it is there, and otherwise in the working folder."""
    place, _, attribute = name.rpartition(":")
    if not place.endswith(".py"):
        return None if place or name in BUILT_IN else installed()[name]
    beside = folder / as_path(place)
    return f"{(beside if beside.is_file() else as_path(place)).absolute()}:{attribute}"
