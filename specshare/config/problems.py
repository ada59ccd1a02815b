"""What is wrong with a config, by the keys that the user typed."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from specshare.config.base import BadKeyError
from specshare.config.tables import Table
from specshare_core.complaints import complaint

_PROBLEMS_SHOWN = 5
_BOUNDS = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")


def problems(error: ValidationError, table: Table) -> list[str]:
    """A line for each of the first few, with its key and its remedy."""
    details = error.errors(include_url=False)
    lines = [_describe(detail, table) for detail in details[:_PROBLEMS_SHOWN]]
    more = len(details) - len(lines)
    return [*lines, f"and {more} more problems"] if more else lines


def _describe(detail: ErrorDetails, table: Table) -> str:
    context = detail.get("ctx", {})
    place, cause = detail["loc"], context.get("error")
    if isinstance(cause, BadKeyError):
        place = (*place, cause.key)
    key = _dotted(place, table)
    return f"{key}: {complaint(detail, secret='key' in place)}{_likely_slip(key, detail)}"


def _likely_slip(key: str, detail: ErrorDetails) -> str:
    """Of a number out of range."""
    name, value = key.rpartition(".")[2].partition("[")[0], detail["input"]
    if detail["type"] not in _BOUNDS or not isinstance(value, int | float):
        return ""
    if name in ("noise_dbm", "max_power_dbm"):
        return " (in watts)"
    if value < 0 and name.endswith(("_w", "gain", "gains")):
        return f'; for decibels, write "{value:g} {"dBm" if name.endswith("_w") else "dB"}"'
    if name.endswith("_hz") and detail["type"].startswith("greater") and value > 0:
        return f'; a bare number is in hertz, so write the unit, as in "{value:g} MHz"'
    if name.endswith("_s") and detail["type"].startswith("less"):
        return '; a bare number is in seconds, so write the unit, as in "5 ms" or "2 us"'
    return ""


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
