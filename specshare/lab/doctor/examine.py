"""The examination, from the ground up. Whatever fails is left out of the later steps."""

from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import TypeVar

from calibration.gains import Transmitter
from calibration.sounding import Sounding
from radio.drivers import DRIVERS
from radio.install import LibraryError
from radio.interface import Radio, RadioError, TxRange
from radio.streaming import Health
from specshare import radios
from specshare.config import Config
from specshare.errors import InputError
from specshare.lab import rx_gains
from specshare.lab.doctor.diagnosis import Diagnosis
from specshare.lab.doctor.exchange import Exchange
from specshare.lab.doctor.limits import checks
from specshare.lab.doctor.one_opening import OneOpening, one_opening
from specshare.lab.doctor.results import (
    Examination,
    Finding,
    LinkReading,
    PathReading,
    RadioReading,
)
from specshare.lab.doctor.streams import burst_findings, pace_findings
from specshare.lab.doctor.survey import listen_alone, ramps, take_part
from specshare.runtime.jobs import run_jobs

T = TypeVar("T")


def examine(config: Config, *, emulate: bool = False, seed: int = 0) -> Examination:
    """Only the config's radios are opened, and none sends above its gain ceiling."""
    if not config.air.kind.has_samples:
        problem = f"{config.air.kind.title} has no radios to check"
        raise InputError(f'{config.origin}: {problem}; use model = "iq"')
    radios.check_safety(config)
    visit = _Visit(config, emulate, seed)
    visit.load_libraries()
    kinds = [radio.kind for radio in config.radios]
    if emulate or any(kind.real_time or not kind.is_device for kind in kinds):
        visit.measure()
    elif not visit.findings:
        visit.measure_in_one_opening()
    real_time = any(kind.real_time for kind in kinds) and (config.air.wall_clock or not emulate)
    findings, readings = visit.findings, list(visit.readings.values())
    for reading in readings:
        findings += pace_findings(config, reading, real_time)
    for warning in radios.safety_warnings(config):
        code = "public-key" if warning == radios.PUBLIC_KEY_WARNING else "band"
        findings.append(replace(_failure(code, "", warning), severity="warning"))
    findings.sort(key=attrgetter("severity"))
    checked = checks(config, readings, visit.paths, visit.links, real_time)
    return Examination(visit.versions, readings, visit.paths, visit.links, findings, checked)


@dataclass
class _Visit:
    """What has been found out so far. Each step opens the radios afresh, where that can be."""

    config: Config
    """With each automatic gain fixed, once it has been found."""
    emulate: bool
    seed: int
    versions: dict[str, str] = field(default_factory=dict)
    readings: dict[str, RadioReading] = field(default_factory=dict)
    limits: dict[str, TxRange] = field(default_factory=dict)
    paths: list[PathReading] = field(default_factory=list)
    links: list[LinkReading] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    opening: OneOpening | None = None

    def __post_init__(self) -> None:
        self._as_stated = self.config

    def load_libraries(self) -> None:
        for driver in sorted({radio.driver for radio in self.config.radios}):
            try:
                if describe := DRIVERS[driver].versions:
                    self.versions[driver] = describe()
            except RadioError as error:
                self.findings.append(_failure("library", driver, error))

    def measure(self) -> None:
        for radio in self.config.radios:
            if radio.kind.versions is None or radio.driver in self.versions:
                self.listen(radio.name)
        if len(self.readings) > 1:
            self.climb()
        diagnosis = Diagnosis(self._as_stated, list(self.readings.values()), self.paths)
        self.links = diagnosis.links
        self.findings += diagnosis.findings()
        if all(finding.severity != "fault" for finding in self.findings):
            self.exchange_bursts()

    def measure_in_one_opening(self) -> None:
        """Its radios stand or fall together, so the first failure ends it."""
        try:
            with one_opening(self.config) as self.opening:
                self.measure()
        except RadioError as error:
            self.findings.append(_failure("wrong-address", "", error))
        except CancelledError:
            pass  # by the failure, which is among the findings

    def listen(self, name: str) -> None:
        code = "wrong-address"
        try:
            self._run({name: attrgetter("serial")})
            code = "stream"
            reading, self.limits[name] = self._run({name: partial(listen_alone, name)})[name]
        except RadioError as error:
            code = "library" if isinstance(error, LibraryError) else code
            self.findings.append(_failure(code, "" if self.opening else name, error))
            return
        self.readings[name] = reading
        if reading.rx_gain_db is not None:
            self.config = rx_gains.with_rx_gains(self.config, {name: reading.rx_gain_db})

    def climb(self) -> None:
        senders = [Transmitter(name, limits) for name, limits in self.limits.items()]
        healths: dict[str, Health] = {}
        sounding = Sounding(ramps(senders, healths, self.config.channel.sample_rate_hz))
        jobs = {n: partial(take_part, sounding, healths, each) for n, each in self.readings.items()}
        try:
            self.readings, self.paths = self._run(jobs), sounding.result
        except RadioError as error:
            self.findings.append(_failure("stream", "", error))

    def exchange_bursts(self) -> None:
        exchange = Exchange(self.config, self.paths)
        try:
            self._run({name: partial(exchange.serve, name) for name in exchange.names})
        except RadioError as error:
            self.findings.append(_failure("stream", "", error))
            return
        self.paths = exchange.paths()
        if not any(finding.code == "busy-channel" for finding in self.findings):
            self.findings += burst_findings(self.config, self.paths)
        for name, reading in self.readings.items():
            if reading.host_load is not None:
                load = reading.host_load + exchange.decoding_load
                self.readings[name] = replace(reading, host_load=load)

    def _run(self, jobs: Mapping[str, Callable[[Radio], T]]) -> dict[str, T]:
        if self.opening is not None:
            return self.opening.run(jobs)
        return run_jobs(self.config, jobs, emulate=self.emulate, seed=self.seed)


def _failure(code: str, subject: str, message: RadioError | str) -> Finding:
    """A radio's error is one sentence of cause, and then the remedy."""
    problem, _, remedy = str(message).partition(". ")
    return Finding("fault", code, subject, problem, remedy)
