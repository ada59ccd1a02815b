"""The examination, from the ground up. Whatever fails is left out of the later steps."""

from collections.abc import Callable
from functools import partial

from radio import libraries
from radio.interface import Radio, RadioError
from specshare import radios
from specshare.config import Config
from specshare.doctor.diagnosis import Diagnosis
from specshare.doctor.results import Examination, Finding, PathReading, RadioReading
from specshare.doctor.survey import Surveyor, Timetable
from specshare.errors import InputError
from specshare.jobs import run_jobs


def examine(config: Config, *, emulate: bool = False, seed: int = 0) -> Examination:
    """Only the config's radios are opened, and none sends above its gain ceiling."""
    if config.air.model == "ideal":
        raise InputError(f'{config.origin}: ideal air has no radios to check; use model = "iq"')
    radios.check_safety(config)
    run = partial(run_jobs, config, emulate=emulate, seed=seed)
    versions: dict[str, str] = {}
    findings: list[Finding] = []
    for driver in sorted({radio.driver for radio in config.radios} - {"mock"}):
        try:
            versions[driver] = libraries.describe(driver)
        except RadioError as error:
            findings.append(_failure("library", driver, error))

    reachable = []
    for radio in config.radios:
        if radio.driver == "mock" or radio.driver in versions:
            try:
                run({radio.name: lambda opened: opened.serial})
                reachable.append(radio)
            except RadioError as error:
                findings.append(_failure("wrong-address", radio.name, error))
    if not reachable:
        return Examination(versions, [], [], [], findings)

    names = [radio.name for radio in reachable]
    timings = [radios.timing_of(radio) for radio in reachable]
    timetable = Timetable.fitting(names, timings, config.channel.sample_rate_hz)
    try:
        results = run({name: _job(name, timetable) for name in names})
    except RadioError as error:
        return Examination(versions, [], [], [], [*findings, _failure("stream", "", error)])
    readings = [results[name][0] for name in names]
    paths = [path for name in names for path in results[name][1]]
    diagnosis = Diagnosis(config, readings, paths)
    return Examination(versions, readings, paths, diagnosis.links, findings + diagnosis.findings())


def _job(
    name: str, timetable: Timetable
) -> Callable[[Radio], tuple[RadioReading, list[PathReading]]]:
    return lambda radio: Surveyor(name, timetable, radio).run()


def _failure(code: str, subject: str, error: RadioError) -> Finding:
    """A radio's error is one sentence of cause, and then the remedy."""
    problem, _, remedy = str(error).partition(". ")
    return Finding("fault", code, subject, problem, remedy)
