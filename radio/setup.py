"""What a config asks of one hardware radio."""

import math
from dataclasses import dataclass

from radio.interface import Timing, TxRange
from radio.rx_gain import RxRange

MAX_RETUNE = 100e-6
"""As a share of the carrier."""


class SetupError(ValueError):
    """The device cannot do what a setting asks. The message starts with the setting's name."""


@dataclass(frozen=True)
class RadioSetup:
    """How to open one radio. None leaves a choice to the backend."""

    name: str
    uri: str
    frequency_hz: float
    sample_rate_hz: float
    max_tx_gain_db: float
    timing: Timing
    rx_gain_db: float | None = None
    full_scale_dbm: float | None = None
    device_rate_hz: float | None = None
    auto_rx_gain: bool = False
    """Let the gain follow the signals. It starts at `rx_gain_db`, or is found from the noise."""
    duty_cycle: float = 1.0
    """The share of any hour in which it may send."""

    def carrier_hz(self, offset_hz: float) -> float:
        """Where a retune leads. It may follow another crystal, and not leave the checked band."""
        if not abs(offset_hz) <= MAX_RETUNE * self.frequency_hz:
            raise ValueError(f"a retune of {offset_hz:g} Hz is over 100 ppm of the carrier")
        return self.frequency_hz + offset_hz

    def first_rx_gain_db(self, device: RxRange) -> float:
        gain_db = device.default_db if self.rx_gain_db is None else self.rx_gain_db
        if not device.min_db <= gain_db <= device.max_db:
            raise SetupError(f'rx_gain_db: use {device.min_db:g} to {device.max_db:g}, or "auto"')
        return gain_db

    def tx_range(self, device: TxRange) -> TxRange:
        """The device's range, cut off at the last whole step that is not above the ceiling.

        >>> setup = RadioSetup("a", "usb:", 915e6, 1e6, max_tx_gain_db=-10.1, timing=Timing())
        >>> setup.tx_range(TxRange(-89.75, 0.0, 0.25, 7.0)).max_db
        -10.25
        """
        # One above the range is most likely a lost minus sign, and would allow full power.
        if not device.min_db <= self.max_tx_gain_db <= device.max_db:
            raise SetupError(
                f"max_tx_gain_db: use {device.min_db:g} to {device.max_db:g}, the device's range"
            )
        span_db = self.max_tx_gain_db - device.min_db
        max_db = device.min_db + math.floor(span_db / device.step_db) * device.step_db
        dbm = device.full_scale_dbm if self.full_scale_dbm is None else self.full_scale_dbm
        return TxRange(device.min_db, max_db, device.step_db, dbm)
