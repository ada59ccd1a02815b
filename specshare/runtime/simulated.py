"""Runs every station of a config on packet or IQ air, in one process and in order of true time."""

import math
import time
from collections import Counter
from collections.abc import Generator
from contextlib import ExitStack
from pathlib import Path

from mac.log import Progress, Scheduled
from phy.modem import warm_up
from specshare.config import Config
from specshare.config.stations import network_config
from specshare.runtime.driver import Driver
from specshare.runtime.merger import RecordMerger
from specshare.runtime.stations import build_station
from specshare.runtime.tape import StationArguments, recorded
from specshare.sim import mock_network
from specshare.sim.mock_network import MockNetwork
from specshare.sim.referee import Referee
from specshare.store.records import Batch, Event
from specshare.traffic import TrafficManager, open_traffic

_BATCH_EVERY_S = 0.1
_MOST_LAG_S = 1.0


def run_simulated(
    config: Config, slots: int, seed: int, record_dir: Path | None = None
) -> Generator[Batch, None, None]:
    """Play `slots` data slots. The same seed gives the same run."""
    bench = mock_network.build(config, seed)
    if config.air.kind.has_samples:
        warm_up()
    with ExitStack() as stack:
        traffic = stack.enter_context(open_traffic(config, seed, bench.radios))
        testbed = MockTestbed(config, bench, traffic, slots, seed, record_dir)
        stack.callback(testbed.close)
        started_s, batch_due_s = time.monotonic(), 0.0
        while (now_s := testbed.due_s) < math.inf:
            if traffic.real_time:
                testbed.keep_pace(time.monotonic() - started_s - now_s)
            testbed.step()
            if now_s >= batch_due_s:
                batch_due_s = now_s + _BATCH_EVERY_S
                yield testbed.batch()
        yield testbed.batch(final=True)


class MockTestbed:
    """The stations on their mock radios, and the referee."""

    def __init__(
        self,
        config: Config,
        bench: MockNetwork,
        traffic: TrafficManager,
        slots: int,
        seed: int,
        record_dir: Path | None = None,
    ) -> None:
        self._config, self._bench, self._traffic = config, bench, traffic
        self._slots, self._seed, self._record_dir = slots, seed, record_dir
        self._network = network_config(config)
        self._referee = Referee(config, bench.air, seed)
        self._clock = self._referee.clock
        self._merger = RecordMerger(self._network.stations, self._network.frame_slots, slots)
        self._now_s, self._began_s = 0.0, math.inf
        self._starts: Counter[str] = Counter()
        self._fell_behind = False
        self.drivers: dict[str, Driver] = {}
        self._due_s: dict[str, float] = {}
        for name in self._network.stations:
            self._start(name)

    @property
    def due_s(self) -> float:
        """The true time of the next step. Infinite once the run is over."""
        station_s = min(self._due_s.values(), default=math.inf)
        if self._clock.slot + 1 < self._slots:
            return min(station_s, self._clock.next_due_s)
        # A station that is lost may never learn that the run has ended.
        overtime = self._slots + 2 * self._network.frame_slots
        return station_s if station_s < self._clock.due_s(overtime) else math.inf

    def step(self) -> None:
        self._now_s = self.due_s
        if self._clock.slot + 1 < self._slots and self._clock.next_due_s <= self._now_s:
            self._begin_slot()
        else:
            self._serve(min(self._due_s, key=self._due_s.__getitem__))

    def keep_pace(self, lag_s: float) -> None:
        """Wait for the wall clock, or say once that the air has fallen behind it."""
        time.sleep(max(-lag_s, 0.0))
        if lag_s > _MOST_LAG_S and not self._fell_behind:
            self._fell_behind = True
            detail = (
                "the air fell behind the clock, so traffic from outside seems faster than it is, "
                'and delays shorter; lower channel.sample_rate_hz, or use air.model = "packet"'
            )
            self._merger.add([Event(-1, "warning", detail=detail)])

    def batch(self, *, final: bool = False) -> Batch:
        if final:
            self._merger.add(self._traffic.finish(self._slots))
            self._merger.reached = self._slots
        referee = self._referee
        return self._merger.batch(self._now_s, referee.collisions, referee.air_energy, final=final)

    def close(self) -> None:
        for driver in self.drivers.values():
            driver.radio.close()

    def _serve(self, name: str) -> None:
        driver, radio = self.drivers[name], self._bench.radios[name]
        if self._clock.started:  # so that a frame is filled with the newest packets
            self._pump()
        records = driver.step()
        self._merger.add(records)
        for record in records:
            if isinstance(record, Progress) and record.keeps_time:
                start_s = radio.air_time_s(record.frame_start)
                self._referee.note_frame(name, record.slot, start_s)
                self._began_s = min(self._began_s, start_s)
            elif isinstance(record, Scheduled):
                span_s = radio.air_time_s(record.start), radio.air_time_s(record.end)
                self._referee.note_slot(record, *span_s)
        if not self._clock.started:
            driver.check_joined()
        if driver.finished:
            del self._due_s[name]
        else:
            self._due_s[name] = radio.air_time_s(driver.due)

    def _begin_slot(self) -> None:
        self._referee.begin_slot(self._clock.tick(self._now_s))
        for name in self._network.stations if self._config.faults else ():
            news = self._referee.news(name)
            self._merger.add(news.events)
            if name in self.drivers:
                self.drivers[name].station.data.forced_probes.update(news.false_probes)
                if news.down:
                    self._due_s.pop(name, None)
                    self.drivers.pop(name).radio.close()
            elif not news.down:
                self._bench.radios[name].reopen(self._now_s)
                self._start(name)

    def _pump(self) -> None:
        """Packets are timed from the frame of slot 0, as they are between hosts."""
        time_s = max(self._now_s - self._began_s, 0.0)
        packets, events = self._traffic.pump(max(self._clock.slot, 0), time_s)
        self._merger.add([*packets, *events])

    def _start(self, name: str) -> None:
        """A fresh station, which knows nothing of any that ran on this radio before."""
        mock, restarts = self._bench.radios[name], self._starts[name]
        self._starts[name] += 1
        radio = recorded(mock, self._record_dir, self._config, name)
        arguments = StationArguments(
            slots=self._slots,
            seed=self._seed,
            entropy=restarts,
            emulate=False,
            may_found=not restarts,
            together=not restarts,
            patience_s=0.0,
            tunable=True,
        )
        phy = self._bench.phy(f"{self._seed}/{name}/{restarts}")
        station = build_station(self._config, name, radio, self._traffic, arguments, phy=phy)
        self.drivers[name] = Driver(station, radio, self._slots)
        self._due_s[name] = mock.air_time_s(self.drivers[name].due)
