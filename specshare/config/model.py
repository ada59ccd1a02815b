"""A whole config: its tables, and the views of them that the rest of the program uses."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr

from specshare.config.base import Section
from specshare.config.faults import Fault
from specshare.config.files import read_text
from specshare.config.policy_table import PolicyTable
from specshare.config.sections import Air, Channel, Feedback, Frame, Link, RadioConfig
from specshare.config.tables import Table, assign, portable
from specshare.config.toml import write_toml
from specshare.errors import InputError

FORMAT = 1
DIRECT_GAIN, CROSS_GAIN = 1.0, 0.5
_FADING_STREAM = 0xFADE  # keeps the fading apart from other draws of the same seed


class Config(Section):
    """A network and how to run it. Make one with `load_config`."""

    format: int = FORMAT
    policy: PolicyTable = PolicyTable.model_construct()
    feedback: Feedback = Feedback()
    air: Air = Air()
    channel: Channel = Channel()
    frame: Frame = Frame()
    radios: tuple[RadioConfig, ...] = Field((), alias="radio")
    links: tuple[Link, ...] = Field((), alias="link")
    faults: tuple[Fault, ...] = Field((), alias="fault")

    _written: Table = PrivateAttr(default_factory=dict)
    _origin: str = PrivateAttr("config")
    _folder: Path = PrivateAttr(Path())

    @property
    def origin(self) -> str:
        """The file or shipped name that this came from, for messages."""
        return self._origin

    @property
    def uses_hardware(self) -> bool:
        return any(radio.driver != "mock" for radio in self.radios)

    @property
    def gains(self) -> NDArray[np.float64]:
        """Power gain `[i, j]` from link i's transmitter to link j's receiver, before fading."""
        air, own = self.air, np.eye(len(self.links), dtype=bool)
        if air.gains is not None:
            gains = np.array(air.gains, dtype=np.float64)
        elif air.path_loss_db is not None:
            gains = np.full(own.shape, 10 ** (-air.path_loss_db / 10))
        else:
            gains = np.where(own, DIRECT_GAIN, CROSS_GAIN)
        if air.direct_gain is not None:
            gains[own] = air.direct_gain
        if air.cross_gain is not None:
            gains[~own] = air.cross_gain
        return gains

    @property
    def noise_w(self) -> NDArray[np.float64]:
        """The noise in one channel use, at each link's receiver."""
        return np.full(len(self.links), self.air.noise_w, dtype=np.float64)

    def radio(self, name: str) -> RadioConfig:
        """The radio of this name, in any letter case."""
        for radio in self.radios:
            if radio.name.casefold() == name.casefold():
                return radio
        names = ", ".join(radio.name for radio in self.radios)
        raise InputError(f"{self.origin} has no radio {name!r}; use one of: {names}")

    def shared_key(self) -> bytes | None:
        """The testbed's secret, from `key` or `key_file`, or None if it has neither."""
        key, path = self.channel.key, self.channel.key_file
        if path is not None:
            key = read_text(path, f"{self.origin}: channel.key_file: {path}").strip()
            if not key:
                raise InputError(f"{self.origin}: channel.key_file: {path} is empty; add a secret")
        return None if key is None else key.encode()

    def faded(self, seed: int) -> "Config":
        """The same network with its fading drawn from `seed`, and so with fixed gains.

        A Rayleigh amplitude makes each power gain exponential about its configured mean.
        """
        if self.air.fading == "none":
            return self
        mean = self.gains
        gains = mean * np.random.default_rng([_FADING_STREAM, seed]).exponential(size=mean.shape)
        unset = dict.fromkeys(["air.direct_gain", "air.cross_gain", "air.path_loss_db"])
        return self.with_values({**unset, "air.gains": gains, "air.fading": "none"})

    def with_values(self, values: Mapping[str, Any]) -> "Config":
        """A checked copy with some keys changed. None removes a key.

        Keys are dotted: `policy.name`, `air.gains.0.1`, `link.a.min_rate` for the link named a,
        or `link.min_rate` for every link.
        """
        from specshare.config.load import parse_config

        table = self._written
        for key, value in values.items():
            table = assign(table, key, value, self.origin)
        return parse_config(table, self.origin, self._folder)

    def to_toml(self) -> str:
        """The keys as they were given, without secrets and with paths that hold from anywhere."""
        table = {"format": FORMAT} | portable(self._written, self)
        if "name" in table.get("policy", ()):
            table["policy"] = table["policy"] | {"name": self.policy.target}
        return write_toml(table)
