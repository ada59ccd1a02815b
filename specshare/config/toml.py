"""TOML in and out."""

import json
import math
import re
import tomllib
from collections.abc import Mapping
from datetime import date, time
from typing import Any

import orjson

from specshare.errors import InputError

_BULK_CHARACTERS = 100_000
_MATRIX = re.compile(
    r"^[ \t]*(?P<key>gains|gains_db)[ \t]*=[ \t]*(?P<matrix>\[[-+.,0-9eE\s\[\]]*\](?=\s))", re.M
)


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    try:
        return _with_bulk_matrix(text) or tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid TOML: {error}; {_remedy(text, error)}") from None


def _with_bulk_matrix(text: str) -> dict[str, Any] | None:
    """Read a large gain matrix as the JSON that it also is, or return None to leave it to tomllib.

    tomllib takes seconds over the million gains of a thousand links.
    """
    found = _MATRIX.search(text) if len(text) > _BULK_CHARACTERS else None
    if found is None:
        return None
    try:
        matrix = orjson.loads(re.sub(r",\s*\]", "]", found["matrix"]))
        data = tomllib.loads(f"{text[: found.start('matrix')]}[]{text[found.end() :]}")
        if data["air"][found["key"]] != []:
            return None
    except (ValueError, LookupError, TypeError):
        return None
    data["air"][found["key"]] = matrix
    return data


def _remedy(text: str, error: Exception) -> str:
    """The likely slip on the line that `error` names. The line may be secret, so is not quoted."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    for pattern, remedy in [
        (r"^```", "remove the Markdown fence"),
        (r"[“”‘’]", 'use straight quotes (")'),
        (r"[−–]", "use a plain hyphen (-) for minus"),
        (r"\u00a0", "replace the no-break space with a plain one"),
        (r"=\s*-?\d+,\d", "write decimals with a point"),
        (r"=\s*-?\.\d", "write a digit before the point"),
        (r'".*\\', "write a Windows path in single quotes"),
        (r"(?i)^\s*\[(link|radio|fault)\]", "give each of these tables double brackets"),
        (r"(?i)=\s*(true|false)\b", "write true and false in lower case"),
        (r"[=,\[]\s*[-+]?[\d.]+ *[A-DF-Za-df-zµ%]", 'put a number with a unit in quotes: "5 ms"'),
        (r"=\s*[A-Za-z~]", "put text in double quotes"),
    ]:
        if re.search(pattern, line):
            return remedy
    return "correct that line"


def parse_value(text: str) -> Any:
    """A TOML value typed on the command line, where text needs no quotes.

    >>> parse_value("1e-3"), parse_value("[1, 2]"), parse_value("round-robin")
    (0.001, [1, 2], 'round-robin')
    """
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)  # TOML has no ".5"
        except ValueError:
            return text.strip()


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split `KEY=VALUE`."""
    key, equals, value = setting.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in air.ppm=5")
    return key.strip(), parse_value(value)


def write_toml(config: Mapping[str, Any]) -> str:
    """Lay a checked config out as people write it: [[link]] tables, and a matrix row a line.

    >>> print(write_toml({"format": 1, "link": [{"name": "a", "traffic": {"kind": "test"}}]}))
    format = 1
    <BLANKLINE>
    [[link]]
    name = "a"
    traffic = { kind = "test" }
    <BLANKLINE>
    """
    lines = _pairs({key: value for key, value in config.items() if type(value) not in (dict, list)})
    for key, value in config.items():
        if isinstance(value, dict):
            lines += ["", f"[{key}]", *_pairs(value)]
        elif isinstance(value, list):
            lines += [line for table in value for line in ("", f"[[{key}]]", *_pairs(table))]
    return "\n".join(lines) + "\n"


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(str(key))} = {_literal(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    """A policy's settings may have any names."""
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _literal(key)


def _literal(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + "".join(f"    {_literal(item)},\n" for item in value) + "]"
    if isinstance(value, list) and not _finite_floats(value):  # a matrix's rows go in one call
        return "[" + ", ".join(map(_literal, value)) + "]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    # The rest is the same in JSON as in TOML, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _finite_floats(values: list[Any]) -> bool:
    return set(map(type, values)) == {float} and all(map(math.isfinite, values))
