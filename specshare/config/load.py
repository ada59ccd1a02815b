"""From a file or a dict to a checked `Config`, or to a message that names key and remedy."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PrivateAttr, ValidationError

from specshare.config import layout
from specshare.config.air import LAYOUT_KEYS, MATRIX_KEYS, PLACE_KEYS, TRACE_KEYS
from specshare.config.base import BadKeyError, suggestion
from specshare.config.files import locate, read_text
from specshare.config.model import FORMAT, ConfigTables
from specshare.config.network import complete, resolve_throughputs
from specshare.config.problems import problems
from specshare.config.tables import Table, plain, portable, with_assigned
from specshare.config.toml import parse_toml, write_toml
from specshare.config.trace import GainTrace, TraceRequest
from specshare.config.trace.choice import listed
from specshare.config.trace.gains import NO_PATH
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
        if air.by_chance and air.layout_seed is None:
            return self.with_values({"air.layout_seed": seed})
        return self

    def with_gains(self, gains: NDArray[np.float64]) -> "Config":
        """A copy with these mean gains between links, in place of whatever gave them."""
        keys = [f"air.{key}" for key in (*MATRIX_KEYS, *LAYOUT_KEYS, *TRACE_KEYS, "trace")]
        keys += [f"link.{end}_{key}" for end in ("tx", "rx") for key in PLACE_KEYS]
        keys += [f"radio.{key}" for key in PLACE_KEYS if self._written.get("radio")]
        keys += [] if "doppler_hz" in self.air.given_keys else ["air.rician_k"]
        values = {"air.gains": gains, "air.fading": "none", "air.noise_w": self.air.noise_w}
        return self.with_values(dict.fromkeys(keys) | values)

    def with_values(self, values: Mapping[str, Any]) -> "Config":
        """A checked copy with some keys changed. None removes a key.

        Keys are dotted: `policy.name`, `air.gains.0.1`, `link.a.min_rate` for the link named a,
        or `link.min_rate` for every link.
        """
        table = with_assigned(self._written, values, self.origin)
        return parse_config(table, self.origin, self._folder, self.trace)

    def to_toml(self, *, trace: str | None = None) -> str:
        """The keys as they were given, without secrets and with paths that hold from anywhere.

        `trace` names a file of `self.trace.data`, for the text to use in place of the original.
        """
        table: Table = {"format": FORMAT} | portable(self._written, self)
        if trace and self.trace:
            done = dict.fromkeys(set(TRACE_KEYS) - {"trace_duration_s"})  # to the copy's rows
            table["air"] = plain(table["air"] | done | {"trace": trace})
        if "name" in table.get("policy", ()):
            table["policy"] = table["policy"] | self.policy.as_stored()
        return write_toml(table)


ConfigSource = str | Path | Mapping[str, Any] | Config


def load_config(source: ConfigSource, values: Mapping[str, Any] | None = None) -> Config:
    """Read and check a config: a TOML file, the name of a shipped one, or the same keys in a dict.

    `values` change keys as `Config.with_values` does, but before any file that they name is read.
    Raises `InputError`, naming the file, the key and the remedy.

    >>> load_config({"air": {}, "link": [{"name": "a", "min_rate": 0.5}]}).links[0].tx
    'a.tx'
    """
    if isinstance(source, Config):
        return source.with_values(values) if values else source
    if isinstance(source, Mapping):
        data, origin, folder = source, "config", Path.cwd()
    else:
        path, origin = locate(source), str(source)
        data, folder = parse_toml(read_text(path, origin), origin), path.absolute().parent
    if values:
        with _blaming_keys(origin, {}):
            data = with_assigned(plain(data), values, origin)
    return parse_config(data, origin, folder)


def parse_config(
    data: Mapping[str, Any], origin: str, folder: Path, trace: GainTrace | None = None
) -> Config:
    """Check `data`, which came from `origin`. Its relative paths start from `folder`.

    If it asks the same of the same file as `trace` does, that file is not opened again.
    """
    with _blaming_keys(origin, {}):
        table: Table = plain(data)
        config = complete(validated(table, origin, folder), table)
        config._written, config._origin, config._folder = table, origin, folder
        if config.air.trace:
            request = trace_request(config, config.air.trace)
            config = _traced(
                config, trace if trace and trace.request == request else GainTrace(request)
            )
    return resolve_throughputs(config)


def validated(table: Table, origin: str, folder: Path) -> Config:
    """With each table checked by itself, and nothing filled in."""
    with _blaming_keys(origin, table):
        _check_outline(table)
        return Config.model_validate(table, context={"folder": folder})


def trace_request(config: ConfigTables, path: Path) -> TraceRequest:
    air, channel = config.air, config.channel
    return TraceRequest(
        path,
        tuple(radio.name for radio in config.radios),
        channel.frequency_hz if "frequency_hz" in channel.given_keys else None,
        air.trace_where,
        air.trace_start,
        air.trace_duration_s,
        air.trace_tx_power_dbm,
    )


def _traced(config: Config, trace: GainTrace) -> Config:
    """With the trace, and with its frequency unless the config has one."""
    tx, rx = (config.radio_indices([getattr(x, end) for x in config.links]) for end in ("tx", "rx"))
    if (unheard := trace.mean(tx, rx) < 2 * NO_PATH).any():
        link = config.links[unheard.argmax()]
        propose = "let `specshare init --from` that file propose links"
        for end, name in (("tx", link.tx), ("rx", link.rx)):
            if name not in trace.nodes:
                remedy = suggestion(name, trace.nodes)
                if "radio" not in config._written:
                    remedy = (
                        f"name [[radio]]s after its nodes ({listed(trace.nodes)}), or {propose}"
                    )
                problem = f"{trace.path.name} has no node {name!r}; {remedy}"
                raise BadKeyError(f'link "{link.name}".{end}', problem)
        problem = f"{link.rx!r} is out of range of {link.tx!r} in {trace.path.name}"
        raise BadKeyError(f'link "{link.name}"', f"{problem}; remove the link, or {propose}")
    config._trace = trace
    if not trace.frequency_hz or trace.request.frequency_hz:
        return config
    channel = config.channel.model_copy(update={"frequency_hz": trace.frequency_hz})
    return config.model_copy(update={"channel": channel})


@contextmanager
def _blaming_keys(origin: str, table: Table) -> Iterator[None]:
    try:
        yield
    except BadKeyError as error:
        raise InputError(f"{origin}: {error.key}: {error}") from None
    except ValidationError as error:
        lines = (f"{origin}: {problem}" for problem in problems(error, table))
        raise InputError("\n".join(lines)) from None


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
