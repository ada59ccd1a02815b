"""From a file or a dict to a checked `Config`, or to a message that names key and remedy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from specshare.config.base import BadKeyError
from specshare.config.files import locate, read_bytes, read_text
from specshare.config.model import FORMAT, Config
from specshare.config.network import complete, resolve_throughputs
from specshare.config.tables import Table, plain
from specshare.config.toml import parse_toml
from specshare.config.trace import GainTrace
from specshare.errors import InputError
from specshare_core.complaints import complaint

ConfigSource = str | Path | Mapping[str, Any] | Config

_PROBLEMS_SHOWN = 5
_BOUNDS = ("greater_than", "greater_than_equal", "less_than", "less_than_equal")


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
    data: Mapping[str, Any], origin: str, folder: Path, trace: GainTrace | None = None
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
        contents = trace.data if trace and trace.path == path else read_bytes(path, origin)
        config._trace = GainTrace(path, contents, [radio.name for radio in config.radios])
    return resolve_throughputs(config)


def _check_outline(table: Table) -> None:
    """What must be right before complaints about single keys make any sense."""
    version = table.get("format", FORMAT)
    if isinstance(version, str) and version.isdecimal() and len(version) < 9:
        version = table["format"] = int(version)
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
