"""An emulated Pluto's attributes: their values at power-up, their limits and their steps."""

import errno
import math

from radio.emulators.iiod import AttributeKey, RefusedError, describe

PHY, DAC, ADC = "iio:device0", "iio:device1", "iio:device2"
RX_GAIN = AttributeKey(PHY, "INPUT", "voltage0", "hardwaregain")
RX_GAIN_MODE = AttributeKey(PHY, "INPUT", "voltage0", "gain_control_mode")
RATE = AttributeKey(PHY, "INPUT", "voltage0", "sampling_frequency")
TX_GAIN = AttributeKey(PHY, "OUTPUT", "voltage0", "hardwaregain")
RX_LO, TX_LO = (AttributeKey(PHY, "OUTPUT", f"altvoltage{index}", "frequency") for index in (0, 1))
RX_POWERDOWN, TX_POWERDOWN = (key._replace(name="powerdown") for key in (RX_LO, TX_LO))
LOOPBACK = AttributeKey(PHY, "DEBUG", "", "loopback")
FIR = AttributeKey(PHY, "INPUT", "out", "voltage_filter_fir_en")
TONES = [AttributeKey(DAC, "OUTPUT", f"altvoltage{index}", "raw") for index in range(4)]
_STREAM_RATES = [RATE._replace(device=ADC), RATE._replace(device=DAC, scope="OUTPUT")]
_STREAM_CHOICES = [key._replace(name=f"{key.name}_available") for key in _STREAM_RATES]
_PATH_RATES = AttributeKey(PHY, "", "", "tx_path_rates")
_REGISTERS = [AttributeKey(device, "DEBUG", "", "direct_reg_access") for device in (ADC, DAC)]
_STATUS_REGISTER = 0x80000088
_LARGE_RETUNE_HZ = 100e6


class Settings:
    """A Pluto powers up with its carrier and its tone generator on."""

    def __init__(self) -> None:
        self.numbers: dict[AttributeKey, float] = {
            RX_GAIN: 71,
            RATE: 30_720_000,
            RATE._replace(name="rf_bandwidth"): 18_000_000,
            TX_GAIN: -10,
            TX_GAIN._replace(name="rf_bandwidth"): 18_000_000,
            RX_LO: 2_400_000_000,
            TX_LO: 2_450_000_000,
            RX_POWERDOWN: 0,
            LOOPBACK: 0,
            TX_POWERDOWN: 0,
            FIR: 0,
            **dict.fromkeys(TONES, 1),
        }
        self.status = {ADC: 0, DAC: 0}
        """The overflow and underflow flags."""
        self.dividers = {ADC: 1, DAC: 1}
        """8 where the FPGA's own filter slows a stream."""
        self.calibrations_hz: list[float] = []
        """The carrier, each time that a calibration has made it emit at full power."""
        self._texts = {
            RX_GAIN_MODE: "slow_attack",
            AttributeKey(PHY, "", "", "filter_fir_config"): "",
        }
        self._address = {ADC: 0, DAC: 0}
        self._available = {
            key._replace(name=f"{key.name}_available"): key
            for key in (RX_GAIN, TX_GAIN, RATE, RX_LO, TX_LO)
        }

    def meets_air(self, device: str) -> bool:
        """Whether this stream runs to or from the antenna, at the stated rate."""
        off = self.numbers[RX_POWERDOWN if device == ADC else TX_POWERDOWN]
        return not (off or self.numbers[LOOPBACK]) and self.dividers[device] == 1

    def description(self, serial: str) -> str:
        computed = [*self._available, *_STREAM_RATES, *_STREAM_CHOICES, _PATH_RATES, *_REGISTERS]
        return describe(
            {"hw_model": "Analog Devices PlutoSDR (emulated by specshare)", "hw_serial": serial},
            {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"},
            [*self.numbers, *self._texts, *computed],
            {ADC: ("INPUT", "le:S12/16>>0"), DAC: ("OUTPUT", "le:S16/16>>0")},
        )

    def read(self, key: AttributeKey) -> str:
        if key in self.numbers:
            value = self.numbers[key]
            return f"{value:.6f} dB" if key.name == "hardwaregain" else f"{value:.0f}"
        if key in self._available:
            return "[{:.12g} {:.12g} {:.12g}]".format(*self._limits(self._available[key]))
        if key in self._texts:
            return self._texts[key]
        if key in _STREAM_RATES:
            return f"{self.numbers[RATE] // self.dividers[key.device]:.0f}"
        if key in _STREAM_CHOICES:
            return f"{self.numbers[RATE]:.0f} {self.numbers[RATE] // 8:.0f} "
        if key in _REGISTERS:
            selected = self._address[key.device] == _STATUS_REGISTER
            return hex(self.status[key.device] if selected else 0)
        if key == _PATH_RATES:
            stages = {"BBPLL": 768, "DAC": 48, "T2": 16, "T1": 8, "TF": 4, "TXSAMP": 1}
            return " ".join(f"{name}:{n * self.numbers[RATE]:.0f}" for name, n in stages.items())
        raise RefusedError(errno.ENOENT)

    def write(self, key: AttributeKey, text: str) -> None:
        try:
            if key in self.numbers:
                self._write_number(key, float(text))
            elif key in self._texts:
                self._texts[key] = text
            elif key in _STREAM_RATES:
                self.dividers[key.device] = 1 if float(text) >= self.numbers[RATE] else 8
            elif key in _REGISTERS:
                self._write_register(key.device, *(int(word, 0) for word in text.split()[:2]))
            else:
                raise RefusedError(errno.EACCES)
        except (ValueError, TypeError):
            raise RefusedError from None

    def _write_number(self, key: AttributeKey, value: float) -> None:
        least, step, most = self._limits(key)
        if not least <= value <= most:
            raise RefusedError
        if key == RX_GAIN and self._texts[RX_GAIN_MODE] != "manual":
            return
        retuned = key == TX_LO and abs(value - self.numbers[key]) > _LARGE_RETUNE_HZ
        self.numbers[key] = math.floor(value / step) * step
        if retuned or key in (RATE, FIR) or key.name == "rf_bandwidth":
            self.calibrations_hz.append(self.numbers[TX_LO])

    def _write_register(self, device: str, address: int, value: int = 0) -> None:
        self._address[device] = address
        if address == _STATUS_REGISTER:
            self.status[device] &= ~value

    def _limits(self, key: AttributeKey) -> tuple[float, float, float]:
        """The least value, the step and the greatest."""
        if key == RX_GAIN:
            return (-1, 1, 73) if self.numbers[RX_LO] <= 1.3e9 else (-3, 1, 71)
        if key == TX_GAIN:
            return -89.75, 0.25, 0
        if key == RATE:
            return 520_833 if self.numbers[FIR] else 2_083_333, 1, 61_440_000
        if key in (RX_LO, TX_LO):
            return 325_000_000, 1, 3_800_000_000
        return (200_000, 1, 56_000_000) if key.name == "rf_bandwidth" else (0, 1, 1)
