"""The examination, from the ground up. Whatever fails is left out of the later steps."""

from functools import partial
from operator import attrgetter

from calibration.gains import Sender
from calibration.sounding import Sounding
from radio.drivers import DRIVERS
from radio.interface import RadioError, TxRange
from radio.streaming import Health
from specshare import radios
from specshare.config import Config
from specshare.errors import InputError
from specshare.lab.doctor.diagnosis import Diagnosis
from specshare.lab.doctor.results import Examination, Finding, PathReading, RadioReading
from specshare.lab.doctor.survey import listen_alone, ramps, take_part
from specshare.runtime.jobs import run_jobs


def examine(config: Config, *, emulate: bool = False, seed: int = 0) -> Examination:
    """Only the config's radios are opened, and none sends above its gain ceiling."""
    if config.air.model == "ideal":
        raise InputError(f'{config.origin}: ideal air has no radios to check; use model = "iq"')
    radios.check_safety(config)
    run = partial(run_jobs, config, emulate=emulate, seed=seed)
    versions: dict[str, str] = {}
    findings: list[Finding] = []
    for driver in sorted({radio.driver for radio in config.radios}):
        try:
            if describe := DRIVERS[driver].versions:
                versions[driver] = describe()
        except RadioError as error:
            findings.append(_failure("library", driver, error))

    alone: dict[str, tuple[RadioReading, TxRange]] = {}
    for radio in config.radios:
        if radio.driver == "mock" or radio.driver in versions:
            code = "wrong-address"
            try:
                run({radio.name: attrgetter("serial")})
                code = "stream"
                alone |= run({radio.name: partial(listen_alone, radio.name)})
            except RadioError as error:
                findings.append(_failure(code, radio.name, error))
    readings = [reading for reading, _ in alone.values()]
    paths: list[PathReading] = []
    if len(alone) > 1:
        senders = [Sender(name, limits) for name, (_, limits) in alone.items()]
        healths: dict[str, Health] = {}
        sounding = Sounding(ramps(senders, healths, config.channel.sample_rate_hz))
        try:
            done = run(
                {each.name: partial(take_part, sounding, healths, each) for each in readings}
            )
            readings, paths = list(done.values()), sounding.result
        except RadioError as error:
            findings.append(_failure("stream", "", error))
    diagnosis = Diagnosis(config, readings, paths)
    return Examination(versions, readings, paths, diagnosis.links, findings + diagnosis.findings())


def _failure(code: str, subject: str, error: RadioError) -> Finding:
    """A radio's error is one sentence of cause, and then the remedy."""
    problem, _, remedy = str(error).partition(". ")
    return Finding("fault", code, subject, problem, remedy)
