"""The settings that a run rests on. Any client can change them, so they are read back."""

import itertools
import threading
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple


class Setting(NamedTuple):
    """An attribute of the transceiver, or of one of its channels."""

    words: str
    channel: str
    output: bool
    name: str
    unit: str = ""
    tolerance: float = 0.0

    def matches(self, text: str, value: float | str) -> bool:
        if isinstance(value, str):
            return text == value
        return abs(float(text) - value) <= self.tolerance

    def shown(self, value: float | str) -> str:
        if self.unit == "Hz":
            return f"{float(value) / 1e6:.9g} MHz"
        return f"{float(value):g} {self.unit}" if self.unit else str(value)


_IN_HZ = "Hz", 10.0  # the synthesisers read back a few hertz off
RX_LO = Setting("RX frequency", "altvoltage0", True, "frequency", *_IN_HZ)
TX_LO = Setting("TX frequency", "altvoltage1", True, "frequency", *_IN_HZ)
RATE = Setting("sample rate", "voltage0", False, "sampling_frequency", *_IN_HZ)
RX_BANDWIDTH = Setting("RX bandwidth", "voltage0", False, "rf_bandwidth", *_IN_HZ)
TX_BANDWIDTH = Setting("TX bandwidth", "voltage0", True, "rf_bandwidth", *_IN_HZ)
RX_GAIN = Setting("RX gain", "voltage0", False, "hardwaregain", "dB", 1.0)
TX_GAIN = Setting("TX gain", "voltage0", True, "hardwaregain", "dB", 0.25)
TX2_GAIN = Setting("second TX gain", "voltage1", True, "hardwaregain", "dB", 0.25)
RX_GAIN_MODE = Setting("RX gain mode", "voltage0", False, "gain_control_mode")
RX_POWERDOWN = Setting("RX powerdown", "altvoltage0", True, "powerdown")
TX_POWERDOWN = Setting("TX powerdown", "altvoltage1", True, "powerdown")
CALIBRATION_MODE = Setting("calibration mode", "", False, "calib_mode")
STATE = Setting("state", "", False, "ensm_mode")


class ChangedError(Exception):
    """A setting is not as it was written. The message says which, and how."""


class Settings:
    """Remembers what it has written. Any thread may call it."""

    def __init__(self, phy: Any) -> None:
        self._phy = phy
        self._attributes = cache(self._find_attributes)  # the binding's search is slow
        self._held: dict[Setting, float | str] = {}
        self._turns = itertools.count()
        self._lock = threading.RLock()

    def has(self, setting: Setting) -> bool:
        return setting.name in self._attributes(setting.channel, setting.output)

    def text(self, setting: Setting) -> str:
        """Without the unit or the calibration's phase that may follow it."""
        return str(self._attribute(setting).value.split()[0])

    def available(self, setting: Setting) -> list[float]:
        """The least value, the step and the greatest."""
        text = self._attribute(setting._replace(name=f"{setting.name}_available")).value
        return [float(word) for word in text.strip("[] \n").split()]

    def reads(self, setting: Setting, value: float | str) -> bool:
        return setting.matches(self.text(setting), value)

    def write(self, setting: Setting, value: float | str) -> None:
        with self._lock:
            self._attribute(setting).value = str(value)
            self.hold(setting, value)

    def write_and_check(self, setting: Setting, value: float | str) -> None:
        with self._lock:
            self.write(setting, value)
            self.check([setting])

    def hold(self, setting: Setting, value: float | str) -> None:
        """Expect this value from now on."""
        self._held[setting] = value

    def check(self, settings: Iterable[Setting] | None = None) -> None:
        """Read these back, or else all. Each takes a round trip."""
        for setting in list(self._held) if settings is None else settings:
            with self._lock:
                text, held = self.text(setting), self._held[setting]
            if not setting.matches(text, held):
                raise ChangedError(
                    f"its {setting.words} is {setting.shown(text)}, not {setting.shown(held)}"
                )

    def check_next(self) -> None:
        """Read one back, and the next time another."""
        held = list(self._held)
        self.check([held[next(self._turns) % len(held)]])

    def _attribute(self, setting: Setting) -> Any:
        return self._attributes(setting.channel, setting.output)[setting.name]

    def _find_attributes(self, channel: str, output: bool) -> Any:
        owner = self._phy.find_channel(channel, output) if channel else self._phy
        return {} if owner is None else owner.attrs
