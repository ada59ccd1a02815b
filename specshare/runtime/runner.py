"""Runs a config: picks the engine, and streams its batches to the store and the live view."""

from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from numbers import Integral
from pathlib import Path

import numpy as np

from specshare import planning
from specshare.band_guard import radiates
from specshare.config import MAX_SLOTS, Config, ConfigSource, load_config
from specshare.config.policies import PolicySource, with_policy
from specshare.errors import InputError
from specshare.interrupts import unwrapped_interrupts
from specshare.report import Run
from specshare.store import Summary, Totals, load_run, writing_run
from specshare.store.files import check_unused, make_folder
from specshare.store.records import TRANSMISSION, Batch, Event
from specshare_core.paths import as_path

MAX_SEED = 2**63 - 1

Batches = Generator[Batch, None, None]


def run(
    config: ConfigSource,
    *,
    slots: int = 1000,
    seed: int = 0,
    out: str | Path | None = None,
    emulate: bool = False,
    record: bool = False,
    progress: bool = False,
    policy: PolicySource | None = None,
) -> Run:
    """Run `slots` data slots, and store them in `out`: a new or empty folder, by default in runs/.

    `emulate` stands emulated devices in for a hardware config's radios, `record` keeps what each
    radio received, and `progress` draws the live view on stderr. Whatever ends the run early, the
    slots so far are kept. Demands that cannot be met raise `InfeasibleError` before it starts.
    `policy` replaces the config's: a name, or a `Policy` class or instance.
    """
    config, out = with_policy(load_config(config), policy), None if out is None else as_path(out)
    if record and not config.air.kind.has_samples:
        problem = f"{config.air.kind.title} has no samples to record"
        raise InputError(f'{config.origin}: {problem}; use model = "iq"')
    if out is not None:
        check_unused(out)
    network, warnings = _prepare(config, slots, seed, emulate)
    existed = out is not None and out.exists()
    folder = make_folder(out, Path(config.origin).stem)
    try:
        engine = _engine(network, slots, seed, emulate, folder / "iq" if record else None)
        batches = _after_warnings(warnings, engine)
        record_run(
            config, batches, slots=slots, seed=seed, out=folder, emulated=emulate, progress=progress
        )
    finally:
        if not existed:
            with suppress(OSError):  # succeeds only if the run never began
                folder.rmdir()
    return Run.of(load_run(folder))  # its rows were just summed, so need no check


def measure(
    config: Config,
    *,
    slots: int,
    seed: int,
    emulate: bool = False,
    progress: bool = False,
    on_batch: Callable[[Batch], None] = lambda batch: None,
) -> Summary:
    """The summary that `run` would give, with nothing stored."""
    network, warnings = _prepare(config, slots, seed, emulate)
    batches = _after_warnings(warnings, _engine(network, slots, seed, emulate, None))
    totals = Totals(config, air=_air(config, emulate), seed=seed, slots_asked=slots)

    def keep(batch: Batch) -> None:
        totals.add(batch)
        on_batch(batch)

    _drain(batches, keep, _view(config, slots, progress))
    return totals.summary()


def record_run(
    config: Config,
    batches: Batches,
    *,
    slots: int,
    seed: int,
    out: Path | None,
    emulated: bool = False,
    progress: bool = True,
) -> Summary:
    """Stream any engine's batches into a new run folder."""
    folder = make_folder(out, Path(config.origin).stem)
    totals = Totals(config, air=_air(config, emulated), seed=seed, slots_asked=slots)
    with writing_run(folder, config, totals) as store:
        _drain(batches, store, _view(config, slots, progress))
    return totals.summary()


def check_count(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, Integral) or not least <= value <= most:
        raise InputError(f"{name}: use a whole number from {least} to {most:,}, not {value!r}")


def _prepare(config: Config, slots: int, seed: int, emulate: bool) -> tuple[Config, list[str]]:
    """The network that `seed` draws, once it is known to fit its demands, and any warnings."""
    check_count("slots", slots, 1, MAX_SLOTS)
    check_count("seed", seed, 0, MAX_SEED)
    if emulate and not config.uses_hardware:
        raise InputError(f"{config.origin} names no hardware to emulate; leave out --emulate")
    network = config.faded(seed)
    warnings = list(planning.preflight(network))
    if config.uses_hardware:
        from specshare.radios import safety_warnings

        warnings += safety_warnings(config)
    if config.air.kind.has_stations and not config.air.kind.has_samples:
        from specshare.sim.packet import left_out

        warnings += left_out(config)
    if config.faults and config.uses_hardware and not emulate:
        warnings.append("[[fault]] acts only on mock and emulated radios, so it is ignored")
    if config.air.interferers and config.uses_hardware and not emulate:
        warnings.append("air.interferer acts only on mock and emulated radios, so it is left out")
    if config.channel.calibration is not None:
        from specshare.planning.calibrated import measured_for

        if measured := measured_for(network, emulate=emulate):
            warnings += measured.notes
    return network, list(dict.fromkeys(warnings))


def _after_warnings(warnings: list[str], batches: Batches) -> Batches:
    if warnings:
        events = [Event(-1, "warning", detail=warning) for warning in warnings]
        yield Batch(0, np.empty(0, TRANSMISSION), discount=1.0, events=events)
    yield from batches


def _air(config: Config, emulated: bool) -> str:
    if not config.uses_hardware:
        return config.air.model
    return "emulated" if emulated else "hardware" if radiates(config) else "external"


def _engine(config: Config, slots: int, seed: int, emulate: bool, iq_dir: Path | None) -> Batches:
    # Imported late: ideal air needs no modem, and mock radios need no drivers.
    if not config.air.kind.has_stations:
        from specshare.runtime.ideal import run_ideal

        return run_ideal(config, slots, seed)
    if config.uses_hardware:
        from specshare.runtime.hardware import run_hardware

        return run_hardware(config, slots, seed, emulate, iq_dir)
    from specshare.runtime.simulated import run_simulated

    return run_simulated(config, slots, seed, iq_dir)


_Sink = Callable[[Batch], None]


def _view(config: Config, slots: int, wanted: bool) -> AbstractContextManager[_Sink]:
    if not wanted:
        return nullcontext(lambda batch: None)
    from specshare.report.live import watch

    return watch(config, slots)


def _drain(batches: Batches, keep: _Sink, view: AbstractContextManager[_Sink]) -> None:
    # Closing the engine is what switches its transmitters off.
    with view as show, closing(batches), unwrapped_interrupts():
        for batch in batches:
            keep(batch)
            show(batch)
