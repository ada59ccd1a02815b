"""From a file or a dict to a checked `Config`, or to a message that names key and remedy."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from specshare.config.base import BadKeyError
from specshare.config.files import locate, read_text
from specshare.config.model import FORMAT, Config
from specshare.config.network import complete, resolve_throughputs
from specshare.config.tables import Table, plain
from specshare.config.toml import parse_toml
from specshare.config.trace import Trace
from specshare.errors import InputError

ConfigSource = str | Path | Mapping[str, Any] | Config

_PROBLEMS_SHOWN = 5
_WANTED = {
    "finite_number": "a finite number",
    "float_type": "a number, with no quotes or unit",
    "greater_than": "a number above {gt:g}",
    "greater_than_equal": "a number of at least {ge:g}",
    "less_than": "a number below {lt:g}",
    "less_than_equal": "a number of at most {le:g}",
    "int_from_float": "a whole number",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
    "literal_error": "{expected}",
    "model_type": "a table of keys",
    "path_type": "a path in quotes",
    "string_too_short": "at least {min_length} character",
    "string_type": "text in quotes",
    "too_long": "at most {max_length} entries",
    "tuple_type": "a list in [brackets]",
}


def load_config(source: ConfigSource) -> Config:
    """Read and check a config: a TOML file, the name of a shipped one, or the same keys in a dict.

    Raises `InputError`, naming the file, the key and the remedy.

    >>> load_config({"air": {}, "link": [{"name": "a", "min_rate": 0.5}]}).links[0].tx
    'a.tx'
    """
    if isinstance(source, Config):
        return source
    if isinstance(source, Mapping):
        return parse_config(source, "config", Path.cwd())
    path, origin = locate(source), str(source)
    return parse_config(parse_toml(read_text(path, origin), origin), origin, path.absolute().parent)


def parse_config(
    data: Mapping[str, Any], origin: str, folder: Path, trace: Trace | None = None
) -> Config:
    """Check `data`, which came from `origin`. Its relative paths start from `folder`.

    If it names the file of `trace`, that file is not opened again.
    """
    try:
        table: Table = plain(data)
        _check_outline(table)
        config = complete(Config.model_validate(table, context={"folder": folder}), table)
    except BadKeyError as error:
        raise InputError(f"{origin}: {error.key}: {error}") from None
    except ValidationError as error:
        details = error.errors(include_url=False)
        lines = [f"{origin}: {_describe(detail, table)}" for detail in details[:_PROBLEMS_SHOWN]]
        if len(details) > _PROBLEMS_SHOWN:
            lines.append(f"{origin}: and {len(details) - _PROBLEMS_SHOWN} more problems")
        raise InputError("\n".join(lines)) from None
    config._written, config._origin, config._folder = table, origin, folder
    if path := config.air.trace:
        origin = f"{origin}: air.trace: {path}"
        contents = trace.data if trace and trace.path == path else read_text(path, origin).encode()
        config._trace = Trace(path, contents, [radio.name for radio in config.radios])
    return resolve_throughputs(config)


def _check_outline(table: Table) -> None:
    """What must be right before complaints about single keys make any sense."""
    version = table.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise BadKeyError("format", f"{version} is newer than {FORMAT}; upgrade specshare")
    if version != FORMAT:
        raise BadKeyError("format", f"use the number {FORMAT}, not {version!r:.40}")
    for key in ("link", "radio", "fault"):
        if not isinstance(table.get(key, []), list):
            raise BadKeyError(key, f"start each with [[{key}]], in double brackets")


def _describe(detail: ErrorDetails, table: Table) -> str:
    context = detail.get("ctx", {})
    place, cause = detail["loc"], context.get("error")
    if isinstance(cause, BadKeyError):
        place = (*place, cause.key)
    key = _dotted(place, table)
    if cause is not None:
        return f"{key}: {cause}"
    if detail["type"] == "missing":
        return f"{key}: is missing; add it"
    wanted = _WANTED.get(detail["type"], re.sub("^Input should be ", "", detail["msg"]))
    given = "" if "key" in place else f", not {detail['input']!r:.40}"
    return f"{key}: use {wanted.format(**context)}{given}"


def _dotted(place: tuple[int | str, ...], table: Table) -> str:
    """The key as the user knows it: `link "a".min_rate`, or `air.gains[0][1]`."""
    key = ""
    node: Any = table
    for step in place:
        if isinstance(step, int):
            node = node[step] if isinstance(node, list) else None
            name = node.get("name") if isinstance(node, dict) else None
            named = isinstance(name, str) and name.isprintable() and name and place[-1] != "name"
            key += f' "{name}"' if named else f"[{step}]"
        elif step.strip():
            if isinstance(node, dict) and step not in node:  # perhaps it was given in decibels
                forms = (f"{step}_db", f"{step.removesuffix('_w')}_dbm")
                step = next((form for form in forms if form in node), step)
            node = node.get(step) if isinstance(node, dict) else None
            key += f".{step}"
    return key.removeprefix(".")
