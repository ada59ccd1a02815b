"""Edits to a config as it was written: plain dicts and lists, before any check."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from specshare.config.air import PLACE_KEYS, AirConfig
from specshare.config.base import BadKeyError, lower_keys, suggestion
from specshare.config.sections import Link
from specshare.errors import InputError

Table = dict[str, Any]

_SYNONYMS: list[Sequence[str]] = [
    *AirConfig.decibel_forms.items(),
    *Link.decibel_forms.items(),
    ("min_rate", "min_throughput_bps"),
    ("key", "key_file"),
    ("path_loss", "path_loss_exponent"),
    *([end + key for key in PLACE_KEYS] for end in ("", "tx_", "rx_")),
]
_REPLACES = {key: set(keys) - {key} for keys in _SYNONYMS for key in keys}


def plain(value: Any) -> Any:
    """`value` as TOML would give it, with keys in lower case."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in lower_keys(value).items() if item is not None}
    if isinstance(value, list | tuple):
        return [item if type(item) is float else plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return str(value) if isinstance(value, Path) else value


def assign(table: Table, key: str, value: Any, origin: str) -> Table:
    """A copy of `table` with the dotted `key` set, and any other way of saying it removed.

    >>> assign({"air": {"noise_w": 1}}, "air.noise_dbm", -90, "a.toml")
    {'air': {'noise_dbm': -90}}
    """
    try:
        changed: Table = _assigned(table, key.casefold().split("."), plain(value))
    except (LookupError, BadKeyError) as error:
        raise InputError(f"{origin}: cannot set {key}: {error.args[0]}") from None
    return changed


def with_assigned(table: Table, values: Mapping[str, Any], origin: str) -> Table:
    for key, value in values.items():
        table = assign(table, key, value, origin)
    return table


def _assigned(node: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    if isinstance(node, dict):
        key = path[0]
        if key not in node and value is None:
            return node
        changed = {**node, key: _assigned(node.get(key, {}), path[1:], value)}
        if value is not None:
            changed |= dict.fromkeys(_REPLACES.get(key, ()))
        return plain(changed)
    if isinstance(node, list):
        chosen, rest = _select(node, path)
        return [
            _assigned(item, rest, value) if i in chosen else item for i, item in enumerate(node)
        ]
    raise LookupError(f"{path[0]!r} is asked of a single value; leave it out")


def _select(items: list[Any], path: list[str]) -> tuple[range, list[str]]:
    """The items that `path` means (by name, by index, or all tables), and the rest of the path."""
    tables = [item for item in items if isinstance(item, dict)]
    names = [str(table["name"]).casefold() for table in tables if "name" in table]
    for length in range(len(path) - 1, 0, -1):  # a name may itself hold dots
        if (name := ".".join(path[:length])) in names:
            return range(names.index(name), names.index(name) + 1), path[length:]
    if path[0].isdecimal() and int(path[0]) < len(items):
        return range(int(path[0]), int(path[0]) + 1), path[1:]
    if tables and (len(path) == 1 or path[0] == "traffic"):
        return range(len(items)), path
    remedy = suggestion(path[0], names) if names else f"use an index from 0 to {len(items) - 1}"
    raise LookupError(f"there is no {path[0]!r}; {remedy}")


def portable(written: Table, section: BaseModel) -> Table:
    """`written` without its secrets, and with the absolute paths and the routes of `section`."""
    fields = type(section).model_fields
    names = {field.alias or name: name for name, field in fields.items()}
    routes = {key: plain(getattr(section, key)) for key in written if key.endswith("waypoints")}
    return {
        key: _portable_value(value, getattr(section, names[key])) if key in names else value
        for key, value in written.items()
        if not (key in names and fields[names[key]].exclude)
    } | routes


def _portable_value(written: Any, loaded: Any) -> Any:
    if isinstance(loaded, Path):
        return str(loaded)
    if isinstance(written, dict) and isinstance(loaded, BaseModel):
        return portable(written, loaded)
    if isinstance(written, list) and written and isinstance(written[0], dict):
        return [_portable_value(*pair) for pair in zip(written, loaded, strict=True)]
    return written
