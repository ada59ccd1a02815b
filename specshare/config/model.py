"""A whole config: its tables, and the views of them that the rest of the program uses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PrivateAttr

from specshare.config import layout
from specshare.config.air import AirConfig
from specshare.config.base import Section
from specshare.config.faults import Fault
from specshare.config.files import read_text
from specshare.config.policy_table import PolicyTable
from specshare.config.sections import ChannelConfig, FeedbackConfig, Frame, Link, RadioConfig
from specshare.config.site import Site, standing_fades
from specshare.config.trace import GainTrace
from specshare.errors import InputError

FORMAT = 1


class ConfigTables(Section):
    """What can be read from a config. `Config` adds the ways to change and to write it."""

    format: int = FORMAT
    policy: PolicyTable = PolicyTable.model_construct()
    feedback: FeedbackConfig = FeedbackConfig()
    air: AirConfig = AirConfig()
    channel: ChannelConfig = ChannelConfig()
    frame: Frame = Frame()
    radios: tuple[RadioConfig, ...] = Field((), alias="radio")
    links: tuple[Link, ...] = Field((), alias="link")
    faults: tuple[Fault, ...] = Field((), alias="fault")

    _origin: str = PrivateAttr("config")
    _trace: GainTrace | None = PrivateAttr(None)

    @property
    def origin(self) -> str:
        """The file or shipped name that this came from, for messages."""
        return self._origin

    @property
    def uses_hardware(self) -> bool:
        return any(radio.driver != "mock" for radio in self.radios)

    @property
    def trace(self) -> GainTrace | None:
        """What `air.trace` held when the config was loaded."""
        return self._trace

    @property
    def site(self) -> Site | None:
        """The floor plan, if the radios have places."""
        placed = self.air.room_m or self.radios[0].position_m
        return (
            Site(self.air, self.channel.frequency_hz, self.radios, self.links) if placed else None
        )

    @property
    def positions_m(self) -> dict[str, NDArray[np.float64]]:
        """[x, y, z] by radio at time 0, or empty. For a random room, ask the `faded` config."""
        return layout.place(self.air, self.radios, self.links)

    @property
    def gains(self) -> NDArray[np.float64]:
        """Mean power gain `[i, j]` from link i's transmitter to link j's receiver.

        What is left to chance is drawn by `faded`.
        """
        if self._states_a_matrix:
            return layout.stated_matrix(self.air, len(self.links))
        senders = self.radio_indices([link.tx for link in self.links])
        return self.path_gains(senders[:, None], self.radio_indices([x.rx for x in self.links]))

    def path_gains(
        self, senders: NDArray[np.intp], listeners: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """Mean power gains between radios, by indices into `radios` that broadcast together."""
        site = self.site
        if (source := self.trace or site) is None:
            names = [radio.name for radio in self.radios]
            return layout.between_radios(self.gains, self.links, names)[senders, listeners]
        return source.mean(senders, listeners) * standing_fades(self.air, site, senders, listeners)

    def radio_indices(self, names: Sequence[str]) -> NDArray[np.intp]:
        """Where these radios stand in `radios`."""
        index = {radio.name: place for place, radio in enumerate(self.radios)}
        return np.array([index[name] for name in names], np.intp)

    @property
    def _states_a_matrix(self) -> bool:
        return not (self.air.trace or self.air.room_m or self.radios[0].position_m)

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
