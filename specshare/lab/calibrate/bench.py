"""Runs measurements on a config's radios, whether mock, emulated or real."""

import math
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from calibration import gains
from calibration.estimators import ModemEstimator
from calibration.listening import listen
from calibration.noise import Noise, measure_noise
from calibration.sounding import Script, Sounding
from calibration.store import Unit
from radio.interface import Radio, TxRange
from radio.recordings import Recording
from specshare.config import Config
from specshare.config.rx_gain import mock_rx_gain_db
from specshare.errors import InputError
from specshare.lab import rx_gains
from specshare.planning.calibrated import measured_for
from specshare.runtime.jobs import run_jobs

MAX_LISTEN_SAMPLES = 1 << 30
_DEFAULT_MOST_SAMPLES = 1 << 24
_WANTED_ESTIMATES, _WANTED_ALARMS = 2000, 50

T = TypeVar("T")


@dataclass(frozen=True)
class Opened:
    """What a radio told of itself while it was open."""

    unit: Unit
    tx_range: TxRange
    reference_dbm: float | None
    """The input power that reads 0 dBFS: the user's figure, or a mock radio's own."""


@dataclass
class Bench:
    """Each measurement opens the radios that it needs, and closes them with transmitters off."""

    config: Config
    emulate: bool = False
    seed: int = 0
    reference_dbm: float | None = None
    earlier: Path | None = None
    """The file that the results will join. Automatic gains are the ones that it was made with."""
    opened: dict[str, Opened] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self.emulate and not self.config.uses_hardware:
            raise InputError(f"{self.config.origin} names no hardware to emulate; drop --emulate")
        if not self.config.air.kind.has_samples:
            raise InputError(
                f"{self.config.origin}: air.model: {self.config.air.kind.title} has no radios to "
                'calibrate; use "iq", as in --set air.model=iq'
            )

    @property
    def receivers(self) -> list[str]:
        return list(dict.fromkeys(link.rx for link in self.config.links))

    def noise(self, names: Sequence[str], seconds: float | None = None) -> dict[str, Noise]:
        """Listen, with every transmitter off, through the estimator that the stations use."""
        feedback, rng = self.config.feedback, np.random.default_rng(self.seed)
        estimator = ModemEstimator(feedback.samples, self.config.frame.slot_channel_uses, rng)
        samples = self._listening_samples(estimator, seconds)
        with tempfile.TemporaryDirectory(prefix="specshare-") as folder:

            def record(name: str, radio: Radio) -> Recording:
                return listen(radio, samples, Path(folder, str(names.index(name))), f"radio {name}")

            recordings = self._run(names, record)
            return {
                name: measure_noise(recordings[name], estimator, feedback.false_alarm)
                for name in names
            }

    def paths(self) -> dict[tuple[str, str], gains.PathGain]:
        """From every link's transmitter to every link's receiver, by the two radios' names."""
        senders = list(dict.fromkeys(link.tx for link in self.config.links))

        def script() -> Script[dict[tuple[str, str], gains.PathGain]]:
            paths: dict[tuple[str, str], gains.PathGain] = {}
            for tx in senders:
                listeners = {n: self.opened[n].reference_dbm for n in self.receivers if n != tx}
                heard = yield from gains.measure_paths(self._sender(tx), listeners)
                paths |= {(tx, rx): path for rx, path in heard.items()}
            return paths

        return self._sound([*senders, *self.receivers], script())

    def sweep(self, tx: str, rx: str, step_db: float) -> gains.GainSweep:
        def script() -> Script[gains.GainSweep]:
            return (yield from gains.sweep_gain(self._sender(tx), rx, step_db))

        return self._sound([tx, rx], script())

    def _listening_samples(self, estimator: ModemEstimator, seconds: float | None) -> int:
        if seconds is None:
            wanted = max(_WANTED_ESTIMATES, _WANTED_ALARMS / self.config.feedback.false_alarm)
            return min(math.ceil(wanted / estimator.draws) * estimator.block, _DEFAULT_MOST_SAMPLES)
        rate_hz = self.config.channel.sample_rate_hz
        if not 4 * estimator.block <= seconds * rate_hz <= MAX_LISTEN_SAMPLES:
            least, most = 4 * estimator.block / rate_hz, MAX_LISTEN_SAMPLES / rate_hz
            raise InputError(f"--seconds {seconds:g}: use more than {least:.3g}, up to {most:.0f}")
        return round(seconds * rate_hz)

    def _sender(self, name: str) -> gains.Transmitter:
        """A radio keeps to the lowest cap among the links that it sends for, or else is part of."""
        links = self.config.links
        own = [link for link in links if link.tx == name] or [k for k in links if k.rx == name]
        caps_w = [link.max_power_w for link in own if link.max_power_w is not None]
        return gains.Transmitter(name, self.opened[name].tx_range, min(caps_w, default=None))

    def _sound(self, names: Iterable[str], script: Script[T]) -> T:
        sounding = Sounding(script)
        self._run(names, sounding.serve)
        self.warnings += [
            f"Radio {name!r} lost samples, so gains may read low. Repeat the measurement."
            for name in sorted(sounding.discontinuous)
        ]
        return sounding.result

    def _run(self, names: Iterable[str], job: Callable[[str, Radio], T]) -> Mapping[str, T]:
        def noted(name: str, radio: Radio) -> T:
            self.opened[name] = self._describe(name, radio)
            return job(name, radio)

        jobs = {name: partial(noted, name) for name in names}
        for name in filter(jobs.__contains__, rx_gains.automatic(self.config)):
            self.config = rx_gains.with_rx_gains(self.config, {name: self._rx_gain_db(name)})
        return run_jobs(self.config, jobs, emulate=self.emulate, seed=self.seed)

    def _rx_gain_db(self, name: str) -> float:
        if self.earlier is not None and self.earlier.exists():
            config = self.config.with_values({"channel.calibration": self.earlier.absolute()})
            measured = measured_for(config, emulate=self.emulate)
            if measured and name in measured.rx_gain_db:
                return measured.rx_gain_db[name]
        return rx_gains.find_rx_gain_db(self.config, name, emulate=self.emulate, seed=self.seed)

    def _describe(self, name: str, radio: Radio) -> Opened:
        settings = self.config.radio(name)
        is_mock = settings.driver == "mock"
        unit = Unit(
            name=name,
            driver=settings.driver,
            uri=settings.uri,
            emulated=self.emulate and not is_mock,
            serial=radio.serial,
            frequency_hz=self.config.channel.frequency_hz,
            sample_rate_hz=self.config.channel.sample_rate_hz,
            rx_gain_db=mock_rx_gain_db(settings) if is_mock else settings.fixed_rx_gain_db,
        )
        reference_dbm = self.reference_dbm
        if reference_dbm is None:
            reference_dbm = getattr(radio, "rx_full_scale_dbm", None)
        return Opened(unit, radio.tx_range, reference_dbm)
