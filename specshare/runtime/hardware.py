"""Runs every station of a hardware config in this process, on its radios or on emulated ones."""

from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from mac.log import Progress
from radio.interface import RadioError
from specshare.config import Config
from specshare.config.timing import station_names
from specshare.runtime.merger import RecordMerger
from specshare.runtime.station_threads import RunOptions, StationStep, run_stations
from specshare.sim.emulator_process import serving
from specshare.sim.remote_referee import RemoteReferee
from specshare.store.records import Batch


def run_hardware(
    config: Config, slots: int, seed: int, emulate: bool, record_dir: Path | None = None
) -> Generator[Batch, None, None]:
    """Play `slots` data slots. On devices emulated in lock-step, a seed gives one run."""
    with ExitStack() as stack:
        port = stack.enter_context(serving(config, seed, RemoteReferee)) if emulate else None
        reports = run_stations(
            RunOptions(config, slots, seed, port, record_dir), station_names(config)
        )
        yield from batches(config, slots, stack.enter_context(closing(reports)))


def batches(
    config: Config, slots: int, reports: Iterable[StationStep]
) -> Generator[Batch, None, None]:
    """Join stations' reports into a run. If they are cut short, the slots so far still come out."""
    merger = RecordMerger(station_names(config), config.frame.slots, slots)
    air_seconds, collisions, air_energy = 0.0, 0, None
    try:
        for report in reports:
            merger.add(report.entries)
            air_seconds = max(air_seconds, report.air_seconds)
            collisions = max(collisions, report.collisions)
            if report.air_energy is not None:
                air_energy = max(air_energy or 0.0, report.air_energy)
            if any(isinstance(entry, Progress) for entry in report.entries):
                yield merger.batch(air_seconds, collisions, air_energy)
    except (RadioError, KeyboardInterrupt):
        yield merger.batch(air_seconds, collisions, air_energy, final=True)
        raise
    yield merger.batch(air_seconds, collisions, air_energy, final=True)
