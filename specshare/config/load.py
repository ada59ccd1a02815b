"""From a file or a dict to a checked `Config`, or to a message that names key and remedy."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr, ValidationError

from specshare.config import layout
from specshare.config.air import LAYOUT_KEYS, MATRIX_KEYS
from specshare.config.base import BadKeyError
from specshare.config.files import locate, read_bytes, read_text
from specshare.config.model import FORMAT, ConfigTables
from specshare.config.network import complete, resolve_throughputs
from specshare.config.problems import problems
from specshare.config.tables import Table, assign, plain, portable
from specshare.config.toml import parse_toml, write_toml
from specshare.config.trace import GainTrace
from specshare.errors import InputError


class Config(ConfigTables):
    """A network and how to run it. Make one with `load_config`."""

    _written: Table = PrivateAttr(default_factory=dict)
    _folder: Path = PrivateAttr(Path())

    def faded(self, seed: int) -> "Config":
        """The network that `seed` draws: its room, shadowing and standing fades, now fixed.

        Fading in time remains. A config that is already drawn is not drawn again.
        """
        air = self.air
        if self._states_a_matrix and air.fading != "none":
            seed = seed if air.layout_seed is None else air.layout_seed
            return self.with_gains(layout.faded_matrix(self.gains, seed))
        by_chance = air.room_m or air.shadowing_db or air.fading != "none"
        if by_chance and air.layout_seed is None:
            return self.with_values({"air.layout_seed": seed})
        return self

    def with_gains(self, gains: NDArray[np.float64]) -> "Config":
        """A copy with these mean gains between links, in place of whatever gave them."""
        keys = [f"air.{key}" for key in (*MATRIX_KEYS, *LAYOUT_KEYS, "trace")]
        keys += ["link.tx_position_m", "link.rx_position_m"]
        keys += ["radio.position_m"] if self._written.get("radio") else []
        values = {"air.gains": gains, "air.fading": "none", "air.noise_w": self.air.noise_w}
        return self.with_values(dict.fromkeys(keys) | values)

    def with_values(self, values: Mapping[str, Any]) -> "Config":
        """A checked copy with some keys changed. None removes a key.

        Keys are dotted: `policy.name`, `air.gains.0.1`, `link.a.min_rate` for the link named a,
        or `link.min_rate` for every link.
        """
        table = self._written
        for key, value in values.items():
            table = assign(table, key, value, self.origin)
        return parse_config(table, self.origin, self._folder, self.trace)

    def to_toml(self, *, trace: str | None = None) -> str:
        """The keys as they were given, without secrets and with paths that hold from anywhere.

        `trace` names a copy of the trace, for the text to use in place of the original.
        """
        table: Table = {"format": FORMAT} | portable(self._written, self)
        if trace and self.trace:
            table["air"] = table["air"] | {"trace": trace}
        if "name" in table.get("policy", ()):
            table["policy"] = table["policy"] | self.policy.as_stored()
        return write_toml(table)


ConfigSource = str | Path | Mapping[str, Any] | Config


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
        lines = (f"{origin}: {problem}" for problem in problems(error, table))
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
