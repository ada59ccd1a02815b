"""Runs stations on hardware radios, real or emulated, a thread for each."""

import secrets
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from mac.log import Progress, Record, Scheduled
from mac.network.planner import at_once
from phy.modem import warm_up
from radio.emulators import EmulatedHost
from radio.host import Host
from radio.interface import RadioError, Tunable
from radio.rx_gain import OVER_ADC_DB
from radio.streaming import StreamingRadio
from specshare.config import Config
from specshare.config.stations import network_config
from specshare.planning.calibrated import measured_for
from specshare.radios import check_safety, open_radio
from specshare.runtime.driver import Driver
from specshare.runtime.jobs import hosting, working
from specshare.runtime.stations import build_station
from specshare.runtime.tape import StationArguments, recorded
from specshare.sim.referee import News
from specshare.sim.remote_referee import announce_frame, announce_slots, ask_news
from specshare.store.records import Event, Packet
from specshare.traffic import TrafficManager, open_traffic

Entry = Record | Event | Packet

_DEAD_POLL_S = 0.01
_CLIPPING = 1e-4  # of a radio's samples


@dataclass(frozen=True)
class StationStep:
    """What one station wrote down in one step."""

    slot: int
    """The first data slot of its current frame, or -1."""
    air_seconds: float
    collisions: int
    """As far as an emulator has seen. Real air tells nobody."""
    entries: Sequence[Entry]
    air_energy: float | None = None
    """In watt-slots, as an emulator has metered it."""


@dataclass(frozen=True)
class RunOptions:
    """What all the stations of one process are to do."""

    config: Config
    slots: int
    seed: int
    emulator_port: int | None = None
    record_dir: Path | None = None
    patience_s: float = 0.0
    """How long to wait for stations that are started elsewhere."""


def run_stations(options: RunOptions, names: Sequence[str]) -> Generator[StationStep, None, None]:
    """Their reports, in about the order of time. However it ends, every transmitter is then off."""
    check_safety(options.config)
    shared = _Shared(options, len(names))
    with (
        hosting(options.config, names, options.emulator_port) as hosts,
        working(hosts, lambda name: _StationThread(shared, name, hosts[name]).work()) as futures,
    ):
        for future in futures.values():
            future.add_done_callback(shared.reports.put)
        try:
            for _ in futures:
                while isinstance(item := shared.reports.get(), StationStep):
                    yield item
                item.result()
        finally:
            shared.ready.abort()
            shared.planning.shutdown(wait=False, cancel_futures=True)


class _Shared:
    """What the threads share. None of it reaches a station."""

    def __init__(self, options: RunOptions, size: int) -> None:
        self.options = options
        # Nothing is sent until every radio has answered, and one that does not is told of at once.
        self.ready = threading.Barrier(size, action=warm_up)
        self.network = network_config(options.config)
        self.reports: SimpleQueue[StationStep | Future[None]] = SimpleQueue()
        self.planning = ThreadPoolExecutor(1, thread_name_prefix="planning")
        self.begun = threading.Event()
        self.over = threading.Event()


class _StationThread:
    """One radio's station, and the fresh ones that follow it if a fault kills it."""

    def __init__(self, shared: _Shared, name: str, host: Host) -> None:
        self._shared, self._options, self._name, self._host = shared, shared.options, name, host
        self._emulator = host if isinstance(host, EmulatedHost) else None
        self._rate_hz = shared.options.config.channel.sample_rate_hz
        self._news = News()
        self._slot = -1
        self._air_seconds = 0.0

    def work(self) -> None:
        options, lives = self._options, 0
        measured = measured_for(options.config, emulate=self._emulator is not None)
        rx_gain_db = measured.rx_gain_db.get(self._name) if measured else None
        with open_traffic(options.config, options.seed, [self._name]) as traffic:
            while not lives or self._revived():
                with open_radio(options.config, self._name, self._host, rx_gain_db) as radio:
                    if not lives:
                        self._shared.ready.wait()
                    try:
                        self._live(radio, traffic, lives)
                    except RadioError as error:
                        for ill in _ills(radio):
                            error.add_note(f"Of radio {self._name!r}: {ill}.")
                        raise
                self._report([Event(self._slot, "warning", self._name, w) for w in _ills(radio)])
                lives += 1
            self._report(traffic.finish(options.slots))

    def _live(self, device: StreamingRadio, traffic: TrafficManager, lives: int) -> None:
        options, shared = self._options, self._shared
        simulated = self._emulator or not self._host.real_time
        with closing(recorded(device, options.record_dir, options.config, self._name)) as radio:
            arguments = StationArguments(
                slots=options.slots,
                seed=options.seed,
                entropy=lives if simulated else secrets.randbits(64),
                emulate=self._emulator is not None,
                may_found=not lives,
                together=not lives and shared.ready.parties == len(shared.network.stations),
                patience_s=options.patience_s,
                tunable=isinstance(device, Tunable),
            )
            # Lock-step time stands still for a plan. The wall clock does not.
            submit = shared.planning.submit if self._host.real_time else at_once
            station = build_station(options.config, self._name, radio, traffic, arguments, submit)
            driver, frame = Driver(station, radio, options.slots), None
            born_s, born_wall_s = self._air_seconds, time.monotonic()
            while not (driver.finished or self._news.down):
                now = driver.due
                if traffic.real_time and not self._host.real_time:
                    time.sleep(max(born_wall_s + now / self._rate_hz - time.monotonic(), 0.0))
                records = driver.step()
                entries: list[Entry] = [x for x in records if not isinstance(x, Scheduled)]
                if self._emulator and records:
                    scheduled = [x for x in records if isinstance(x, Scheduled)]
                    announce_slots(self._emulator, now, scheduled)
                self._air_seconds = born_s + now / self._rate_hz
                for progress in (each for each in entries if isinstance(each, Progress)):
                    frame = self._begin_frame(progress, now)
                if frame is not None:
                    entries += self._pump(traffic, frame, now)
                self._report(entries)
                station.data.forced_probes.update(self._news.false_probes)
                if not shared.begun.is_set():
                    driver.check_joined(options.patience_s)
                elif shared.over.is_set() and station.slot < 0:
                    return  # it never joined, so it cannot know that the run has ended
            if driver.finished:
                shared.over.set()

    def _begin_frame(self, progress: Progress, now: int) -> Progress | None:
        if progress.slot < 0:
            return None
        self._slot = progress.slot
        self._shared.begun.set()
        if self._emulator and progress.keeps_time:
            announce_frame(
                self._emulator, progress.slot, (progress.frame_start - now) / self._rate_hz
            )
        return progress

    def _pump(self, traffic: TrafficManager, frame: Progress, now: int) -> list[Entry]:
        """Packets are timed from slot 0, which is the one moment that all hosts agree on."""
        layout = self._shared.network.layout
        samples = frame.slot / layout.slots * layout.samples + now - frame.frame_start
        packets, events = traffic.pump(
            min(frame.slot, self._options.slots - 1), samples / self._rate_hz
        )
        return [*packets, *events]

    def _revived(self) -> bool:
        """If a fault killed the station, wait until the fault or the run is over."""
        was_down = self._news.down
        while self._news.down and self._news.slot < self._options.slots:
            self._host.sleep(_DEAD_POLL_S)
            self._air_seconds += _DEAD_POLL_S
            self._report([])
        return was_down and self._news.slot < self._options.slots

    def _report(self, entries: Sequence[Entry]) -> None:
        if self._emulator:
            self._news = ask_news(self._emulator)
        if entries := [*entries, *self._news.events]:
            news = self._news
            report = StationStep(
                self._slot, self._air_seconds, news.collisions, entries, news.air_energy
            )
            self._shared.reports.put(report)


def _ills(radio: StreamingRadio) -> list[str]:
    """What the driver noticed, which a station sees only as lost bursts."""
    health, ills = radio.health, []
    if health.discontinuities:
        remedy = "close other programs, raise lead_s or lower sample_rate_hz"
        ills.append(f"it lost samples {health.discontinuities} times; {remedy}")
    if (turnaround_s := health.turnaround_s or 0.0) > radio.timing.turnaround_s:
        ills.append(
            f"it took {turnaround_s:.3g} s to turn round; raise its turnaround_s and lead_s"
        )
    elif health.late_bursts:
        ills.append(f"{health.late_bursts} bursts came too late to be sent; raise lead_s")
    if health.withheld_bursts:
        ills.append(f"it withheld {health.withheld_bursts} bursts to keep the band's duty cycle")
    if health.clipped > _CLIPPING * health.samples:
        ills.append("its receiver clipped; add attenuation, or set rx_gain_db lower or to auto")
    if health.rx_backoff_db >= OVER_ADC_DB:
        ills.append("a loud signal drove its gain so low that its noise rose; add attenuation")
    return ills
