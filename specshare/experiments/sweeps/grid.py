"""The values that a sweep gives to each key, and the configs that they make."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from specshare.config import Config
from specshare.config.policies import with_policy
from specshare.config.quantities import has_unit, number_and_unit, quantity
from specshare.config.tables import plain
from specshare.config.toml import parse_value
from specshare.errors import InputError

MAX_POINTS = 10_000

Axes = dict[str, list[Any]]


def parse_axes(options: Sequence[str]) -> Axes:
    """Read each `KEY=A,B,C` or `KEY=START:STOP:STEP`.

    >>> parse_axes(["air.cross_gain=0.1:0.3:0.1", "policy.name=ldf,stationary"])
    {'air.cross_gain': [0.1, 0.2, 0.3], 'policy.name': ['ldf', 'stationary']}
    """
    axes: Axes = {}
    for option in options:
        key, _, text = (part.strip() for part in option.partition("="))
        if not (key and text):
            raise InputError(f"--vary {option}: write KEY=A,B,C or KEY=START:STOP:STEP")
        if key in axes:
            raise InputError(f"--vary {key} is given twice; list all its values in one")
        is_range = ":" in text and not re.match(r"[^:]*\.py:|[A-Za-z_\"'\[]", text)
        axes[key] = _steps(option, key, text) if is_range else _listed(option, text)
    return axes


def _listed(option: str, text: str) -> list[Any]:
    values = parse_value(f"[{text}]")
    if isinstance(values, list):
        return values
    if "[" in text:
        raise InputError(f"--vary {option}: write lists as in a config, such as [0.5, 1],[1, 2]")
    return [parse_value(part) for part in text.split(",")]


def _steps(option: str, key: str, text: str) -> list[Any]:
    try:  # in decimal, so that the third step of 0.1 is 0.3 and STOP is reached
        (start, stop, step), unit = _in_one_unit(key, text.split(":"))
        count = math.floor(min((stop - start) / step, Decimal(MAX_POINTS))) + 1
        values = [float(start + index * step) for index in range(count)]
    except (ArithmeticError, ValueError):
        examples = "0.1:0.9:0.2, or with a unit on each, 0dBm:10dBm:2dB"
        raise InputError(f"--vary {option}: write START:STOP:STEP, as in {examples}") from None
    if not values:
        raise InputError(f"--vary {option}: STEP leads away from STOP; change its sign")
    if unit:
        return [f"{value!r} {unit}" for value in values]
    return [int(value) for value in values] if all(map(float.is_integer, values)) else values


def _in_one_unit(key: str, texts: list[str]) -> tuple[list[Decimal], str]:
    """The numbers of a range, and the unit in which its steps are equal: "" for the key's own."""
    parts = [part for part in map(number_and_unit, texts) if part]
    units = [unit for _, unit in parts]
    if len(parts) != len(texts) or len(parts) != 3:
        raise ValueError
    decibels = {unit.lower().startswith("db") for unit in units}
    if units[0] == units[1] and (units[0] == units[2] or decibels == {True}):
        return [number for number, _ in parts], units[0]
    if not all(units) or decibels != {False} or key.lower().endswith("_dbm"):
        raise ValueError
    return [Decimal(repr(quantity(key, text))) for text in texts], ""


def checked_axes(vary: Mapping[str, Iterable[Any]]) -> Axes:
    """`vary` as plain lists, each key once, within the limit on points."""
    axes: Axes = {}
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"vary {key}: give a list of values, not {values!r}")
        if key.casefold() in axes:
            raise InputError(f"vary {key} is given twice; list all its values in one")
        if key.casefold().split(".")[-1] == "key":
            raise InputError(f"vary {key}: a secret would reach the results; vary another key")
        listed = plain(list(itertools.islice(values, MAX_POINTS + 1)))
        axes[key.casefold()] = [_as_number(key, value) for value in listed]
    if not 1 <= math.prod(map(len, axes.values())) <= MAX_POINTS:
        raise InputError(f"vary: give each key a value, and make at most {MAX_POINTS:,} points")
    return axes


def _as_number(key: str, value: Any) -> Any:
    """So that results and plots hold numbers. What is wrong is left for the config to refuse."""
    if isinstance(value, str) and (has_unit(key) or value.endswith("%")):
        with suppress(ValueError):
            return quantity(key, value)
    return value


def points(axes: Axes) -> list[dict[str, Any]]:
    """Every combination of values, with the last key changing fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def config_at(config: Config, point: Mapping[str, Any]) -> Config:
    others = {key: value for key, value in point.items() if key != "policy.name"}
    changed = with_policy(config, point.get("policy.name")).with_values(others)
    if changed.uses_hardware:
        raise InputError(
            f"{config.origin}: a sweep makes many runs at once, and radios can serve only one; "
            'use --set radio.driver=mock, or call "specshare run" for each point'
        )
    return changed
