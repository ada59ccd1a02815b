"""Work on several radios at once, in a thread each: a radio keeps up only while it is in use."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol, TypeVar

from radio.emulators import Emulator
from radio.emulators.clock import Clock, Lockstep
from radio.host import Host, quick_turns
from radio.interface import Capture, Radio, TxBurst
from radio.mock import MockRadio
from specshare.config import Config
from specshare.radios import open_radio, unwinding_on_signals
from specshare.sim import emulation, mock_network
from specshare.sim.emulator_process import serving
from specshare.sim.faults import FaultClock, FaultPlan

T = TypeVar("T")

NOMINAL_SLOT_S = 0.012
"""Jobs have no frames, so a [[fault]]'s slots are counted off in steps of this."""


class Seat(Protocol):
    """Where a thread does its waiting: a `Host`, or a mock radio that takes turns."""

    def cancel(self) -> None: ...
    def close(self) -> None: ...


def run_jobs(
    config: Config,
    jobs: Mapping[str, Callable[[Radio], T]],
    *,
    emulate: bool | Emulator = False,
    seed: int = 0,
) -> dict[str, T]:
    """Open the radios named, mock or not, give each to its job, and close them all.

    Their counts start together, so the jobs can share a timetable. The first error ends them all.
    """
    seats: Mapping[str, Seat]
    radios: Mapping[str, Radio]

    def work(name: str) -> T:
        with closing(radios[name]) as radio:
            return jobs[name](radio)

    with ExitStack() as stack:
        port = emulate.port if isinstance(emulate, Emulator) else None
        if emulate is True:
            port = stack.enter_context(serving(config, seed, _plant_faults))
        if config.uses_hardware:
            seats = hosts = stack.enter_context(hosting(config, jobs, port))
            radios = {n: stack.enter_context(open_radio(config, n, hosts[n])) for n in jobs}
        else:
            seats = radios = _mock_radios(config, list(jobs), seed)
        futures = stack.enter_context(working(seats, work))
        for future in wait(futures.values(), return_when=FIRST_EXCEPTION).done:
            future.result()
        return {name: future.result() for name, future in futures.items()}


@contextmanager
def hosting(
    config: Config, names: Iterable[str], emulator_port: int | None
) -> Iterator[dict[str, Host]]:
    """A host for each of these radios: a real one, or one of the emulator on that port."""
    with ExitStack() as stack:
        if not emulator_port or config.air.wall_clock:
            stack.enter_context(quick_turns())
        hosts = {}
        for name in names:
            host = Host(config.radio(name).kind.real_time)
            if emulator_port:
                host = emulation.emulated_host(config, name, emulator_port)
            hosts[name] = stack.enter_context(closing(host))
        yield hosts


@contextmanager
def working(seats: Mapping[str, Seat], work: Callable[[str], T]) -> Iterator[dict[str, Future[T]]]:
    """Call `work` for each name, in a thread of its own. Leaving the block ends them all."""

    def sit(name: str) -> T:
        with closing(seats[name]):
            return work(name)

    pool = ThreadPoolExecutor(max(len(seats), 1), thread_name_prefix="radio")
    with unwinding_on_signals(), pool:
        try:
            yield {name: pool.submit(sit, name) for name in seats}
        finally:
            for seat in seats.values():
                seat.cancel()


def _mock_radios(config: Config, names: Sequence[str], seed: int) -> dict[str, "_TakingTurns"]:
    emulator = mock_network.build(config, seed)
    clock = Lockstep(emulator.air)
    _time_faults(config, clock, FaultPlan(config, emulator.air, seed))
    used = {name: emulator.radios[config.radio(name).name] for name in names}
    together_s = max(radio.air_time_s(0) for radio in emulator.radios.values())
    for radio in emulator.radios.values():
        radio.close()
    for radio in used.values():
        radio.reopen(together_s)
    return {name: _TakingTurns(radio, clock) for name, radio in used.items()}


def _plant_faults(config: Config, emulator: Emulator, seed: int) -> None:
    _time_faults(config, emulator.clock, FaultPlan(config, emulator.air, seed))


def _time_faults(config: Config, clock: Clock, plan: FaultPlan) -> None:
    if config.faults:
        slots = FaultClock(plan, lambda slots_on: slots_on * NOMINAL_SLOT_S)
        with clock.lock:
            slots.set(0, clock.now_s)
            slots.tick(clock.now_s)
            slots.run_on(clock)


class _TakingTurns:
    """A mock radio whose `receive` blocks until the others have got as far, like a real one."""

    def __init__(self, radio: MockRadio, clock: Lockstep) -> None:
        self.serial = radio.serial
        self.sample_rate_hz = radio.sample_rate_hz
        self.timing = radio.timing
        self.tx_range = radio.tx_range
        self.rx_full_scale_dbm = radio.rx_full_scale_dbm
        self.holds_time = True
        self._radio = radio
        self._clock = clock
        clock.members.append(self)

    def receive(self, start: int, count: int) -> Capture:
        with self._clock.lock:
            self._clock.wait(self, self._radio.air_time_s(start + count))
            return self._radio.receive(start, count)

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        with self._clock.lock:
            self._radio.transmit(gain_db, bursts)

    def retune(self, offset_hz: float) -> None:
        with self._clock.lock:
            self._radio.retune(offset_hz)

    def cancel(self) -> None:
        with self._clock.lock:
            self._clock.stop()

    def close(self) -> None:
        with self._clock.lock:
            self._radio.close()
            self.holds_time = False
            self._clock.advance()
