"""Policies by name: the built-in ones, and users' own from a file, a module or an entry point."""

import hashlib
import inspect
import sys
from collections.abc import Mapping
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from policy.base import Policy
from policy.errors import PolicyError
from policy.guard import blame, source_file

BUILT_IN = {
    "ldf": "policy.builtin.ldf:LdfPolicy",
    "reuse": "policy.builtin.reuse:ReusePolicy",
    "stationary": "policy.builtin.stationary:StationaryPolicy",
    "punish-forgive": "policy.builtin.punish_forgive:PunishForgivePolicy",
    "round-robin": "policy.builtin.round_robin:RoundRobinPolicy",
    "csma": "policy.builtin.csma:CsmaPolicy",
}

FILE_MODULES = "specshare_policy_"
"""How the name of a module that was loaded from FILE.py starts."""

ENTRY_POINTS = "specshare.policies"
"""The group under which an installed package offers its policies."""


def installed() -> dict[str, str]:
    """The `module:Class` of each entry point, by name. No code is loaded."""
    return {
        point.name: f"{point.module}:{point.attr}" for point in entry_points(group=ENTRY_POINTS)
    }


def find(name: str) -> type[Policy]:
    """The class of a built-in name, of `FILE.py:Class`, or of `module:Class`."""
    place, _, attribute = BUILT_IN.get(name, name).rpartition(":")
    module = _run_file(Path(place)) if place.endswith(".py") else _import(place)
    found = getattr(module, attribute, None)
    if not _is_policy(found):
        offered = [key for key, each in vars(module).items() if _is_policy(each)]
        remedy = f"use {' or '.join(offered)}" if offered else "derive one from specshare.Policy"
        raise PolicyError(f"{place} has no policy class {attribute!r}; {remedy}")
    kind: type[Policy] = getattr(module, attribute)
    return kind


def setting_names(kind: type[Policy]) -> list[str]:
    """The arguments that a policy's constructor takes by name."""
    parameters = inspect.signature(kind).parameters.values()
    return [x.name for x in parameters if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)]


def fingerprint(policy: Policy) -> str:
    """Equal wherever the same code runs with the same settings, whatever its file is called."""
    kind = type(policy)
    is_ours = f"{kind.__module__}:{kind.__name__}" in BUILT_IN.values()
    return described(policy) if is_ours else f"{described(policy)} {source_hash(kind)}"


def described(policy: Policy) -> str:
    """Its class and its settings, as in `MyPolicy(margin=0.01)`."""
    settings = sorted(plain_attributes(policy).items())
    return f"{type(policy).__name__}({', '.join(f'{key}={value!r}' for key, value in settings)})"


def plain_attributes(policy: Policy) -> dict[str, Any]:
    """Those that hold numbers, text, or lists and tables of them."""
    return {key: value for key, value in vars(policy).items() if _is_plain(value)}


def source_hash(kind: type) -> str:
    """Of the files that define a class and its parents, other than ours."""
    digest = hashlib.sha256()
    for parent in kind.__mro__:
        if issubclass(parent, Policy) and not parent.__module__.startswith("policy."):
            file = source_file(parent)
            source = file.read_bytes() if file and file.is_file() else b""
            digest.update(source.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def _is_policy(thing: object) -> bool:
    return isinstance(thing, type) and issubclass(thing, Policy) and thing is not Policy


def _is_plain(value: Any) -> bool:
    """Whether its repr is the same on every host."""
    if isinstance(value, Mapping):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float)


def _import(name: str) -> ModuleType:
    try:
        return import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise PolicyError(
                f"there is no module {name!r}; install it, or name a file as FILE.py:Class"
            ) from None
        raise blame(f"importing {name}", error, None) from error


def _run_file(path: Path) -> ModuleType:
    """Under a name of its own, so that the file may be called policy.py."""
    try:
        source = path.read_bytes()
    except OSError as error:
        raise PolicyError(f"cannot read {path}: {error.strerror}; check the path") from None
    name = f"{FILE_MODULES}{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))  # it may import its neighbours, as a script may
        try:
            exec(compile(source, path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            del sys.modules[name]
            raise blame(f"loading {path}", error, path) from error
    return sys.modules[name]
