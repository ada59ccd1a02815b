"""An emulated Pluto's attributes: their values at power-up, their limits and their steps."""

import errno
import math

from radio.emulators.iiod import AttributeKey, RefusedError, describe

PHY, DAC, ADC = "iio:device0", "iio:device1", "iio:device2"
RX_GAIN = AttributeKey(PHY, "INPUT", "voltage0", "hardwaregain")
RX_GAIN_MODE = AttributeKey(PHY, "INPUT", "voltage0", "gain_control_mode")
RATE = AttributeKey(PHY, "INPUT", "voltage0", "sampling_frequency")
TX_GAIN = AttributeKey(PHY, "OUTPUT", "voltage0", "hardwaregain")
TX2_GAIN = TX_GAIN._replace(channel="voltage1")
RX_BANDWIDTH, TX_BANDWIDTH = (key._replace(name="rf_bandwidth") for key in (RX_GAIN, TX_GAIN))
CALIBRATION_MODE, STATE = (AttributeKey(PHY, "", "", name) for name in ("calib_mode", "ensm_mode"))
RX_LO, TX_LO = (AttributeKey(PHY, "OUTPUT", f"altvoltage{index}", "frequency") for index in (0, 1))
RX_POWERDOWN, TX_POWERDOWN = (key._replace(name="powerdown") for key in (RX_LO, TX_LO))
LOOPBACK, TEST_TONE, TEST_NOISE = TEST_MODES = [
    AttributeKey(PHY, "DEBUG", "", name) for name in ("loopback", "bist_tone", "bist_prbs")
]
FIR = AttributeKey(PHY, "INPUT", "out", "voltage_filter_fir_en")
TONES = [AttributeKey(DAC, "OUTPUT", f"altvoltage{index}", "raw") for index in range(4)]
TX2_TONES = [AttributeKey(DAC, "OUTPUT", f"altvoltage{index}", "raw") for index in range(4, 8)]
_STREAM_RATES = [RATE._replace(device=ADC), RATE._replace(device=DAC, scope="OUTPUT")]
_STREAM_CHOICES = [key._replace(name=f"{key.name}_available") for key in _STREAM_RATES]
_PATH_RATES = AttributeKey(PHY, "", "", "tx_path_rates")
_REGISTERS = [AttributeKey(device, "DEBUG", "", "direct_reg_access") for device in (ADC, DAC)]
_STATUS_REGISTER = 0x80000088
_LARGE_RETUNE_HZ = 100e6


class Settings:
    """A Pluto powers up with its carrier and its tone generator on."""

    def __init__(self, transmitters: int = 1) -> None:
        self.numbers: dict[AttributeKey, float] = {
            RX_GAIN: 71,
            RATE: 30_720_000,
            RX_BANDWIDTH: 18_000_000,
            TX_GAIN: -10,
            TX_BANDWIDTH: 18_000_000,
            RX_LO: 2_400_000_000,
            TX_LO: 2_450_000_000,
            RX_POWERDOWN: 0,
            TX_POWERDOWN: 0,
            FIR: 0,
            **dict.fromkeys(TEST_MODES, 0),
            **dict.fromkeys(TONES, 1),
        }
        if transmitters == 2:
            self.numbers |= {TX2_GAIN: -10, **dict.fromkeys(TX2_TONES, 1)}
        self.status = {ADC: 0, DAC: 0}
        """The overflow and underflow flags."""
        self.dividers = {ADC: 1, DAC: 1}
        """8 where the FPGA's own filter slows a stream."""
        self.calibrations_hz: list[float] = []
        """The tone, each time that a calibration has made it emit one at full power."""
        self.calibration_modes = ["auto", "manual", "manual_tx_quad"]
        """Early firmware lacks the last."""
        self._calibrated_hz = self.numbers[TX_LO]
        self.texts = {
            RX_GAIN_MODE: "slow_attack",
            CALIBRATION_MODE: "auto",
            STATE: "fdd",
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
        tested = any(self.numbers[key] for key in TEST_MODES)
        return not (off or tested) and self.texts[STATE] == "fdd" and self.dividers[device] == 1

    def description(self, serial: str) -> str:
        computed = [*self._available, *_STREAM_RATES, *_STREAM_CHOICES, _PATH_RATES, *_REGISTERS]
        return describe(
            {"hw_model": "Analog Devices PlutoSDR", "fw_version": "emulated", "hw_serial": serial},
            {PHY: "ad9361-phy", DAC: "cf-ad9361-dds-core-lpc", ADC: "cf-ad9361-lpc"},
            [*self.numbers, *self.texts, *computed],
            {ADC: ("INPUT", "le:S12/16>>0"), DAC: ("OUTPUT", "le:S16/16>>0")},
        )

    def read(self, key: AttributeKey) -> str:
        if key in self.numbers:
            value = self.numbers[key]
            return f"{value:.6f} dB" if key.name == "hardwaregain" else f"{value:.0f}"
        if key in self._available:
            return "[{:.12g} {:.12g} {:.12g}]".format(*self._limits(self._available[key]))
        if key in self.texts:
            return self.texts[key].replace("manual_tx_quad", "manual_tx_quad 21")  # with its phase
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
        if self.texts[STATE] == "sleep" and key.device == PHY and key != STATE:
            raise RefusedError
        try:
            if key == TEST_TONE:
                self.numbers[key], _, _, _ = map(int, text.split())
            elif key in self.numbers:
                self._write_number(key, float(text))
            elif key == CALIBRATION_MODE:
                self._write_calibration_mode(text)
            elif key in self.texts:
                self.texts[key] = text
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
        if key == RX_GAIN and self.texts[RX_GAIN_MODE] != "manual":
            return
        changed, mode = value != self.numbers[key], self.texts[CALIBRATION_MODE]
        self.numbers[key] = math.floor(value / step) * step
        if key == TX_LO and mode == "auto" and abs(value - self._calibrated_hz) > _LARGE_RETUNE_HZ:
            self._calibrated_hz = value
            self._calibrate()
        refiltered = key == RATE or (changed and key in (FIR, RX_BANDWIDTH, TX_BANDWIDTH))
        if refiltered and mode != "manual_tx_quad":
            self._calibrate()

    def _write_calibration_mode(self, text: str) -> None:
        """A word that the firmware does not know is taken without complaint."""
        if text.startswith("tx_quad"):
            self._calibrate()
        elif text in self.calibration_modes:
            self.texts[CALIBRATION_MODE] = text

    def _calibrate(self) -> None:
        """Of four tones that the filters' clock allows, the nearest to an eighth of the band."""
        step_hz = self.numbers[RATE] * (4 if self.numbers[FIR] else 1) / 32
        steps = min(max(round(self.numbers[TX_BANDWIDTH] / 8 / step_hz), 1), 4)
        self.calibrations_hz.append(self.numbers[TX_LO] + steps * step_hz)

    def _write_register(self, device: str, address: int, value: int = 0) -> None:
        self._address[device] = address
        if address == _STATUS_REGISTER:
            self.status[device] &= ~value

    def _limits(self, key: AttributeKey) -> tuple[float, float, float]:
        """The least value, the step and the greatest."""
        if key == RX_GAIN:
            return (-1, 1, 73) if self.numbers[RX_LO] <= 1.3e9 else (-3, 1, 71)
        if key in (TX_GAIN, TX2_GAIN):
            return -89.75, 0.25, 0
        if key == RATE:
            return 520_833 if self.numbers[FIR] else 2_083_333, 1, 61_440_000
        if key in (RX_LO, TX_LO):
            return 325_000_000, 1, 3_800_000_000
        return (200_000, 1, 56_000_000) if key.name == "rf_bandwidth" else (0, 1, 1)
