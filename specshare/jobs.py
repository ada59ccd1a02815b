"""Work on several radios at once, in a thread each: a radio streams only while it is in use."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager
from typing import Protocol, TypeVar

from radio.emulators import EmulatedBench
from radio.emulators.lockstep import Lockstep
from radio.interface import Capture, Radio, TxBurst
from radio.mock import MockRadio
from specshare import emulation, mock_bench
from specshare.config import Config
from specshare.faults import FaultPlan
from specshare.radios import open_radio

T = TypeVar("T")

NOMINAL_SLOT_S = 0.012
"""Jobs have no frames, so a [[fault]]'s slots are counted off in steps of this."""


class SharedRadio(Radio, Protocol):
    def cancel(self) -> None:
        """Make its `receive` raise, now and from now on. Call it from any thread."""


def run_jobs(
    config: Config,
    jobs: Mapping[str, Callable[[Radio], T]],
    *,
    emulate: bool | EmulatedBench = False,
    seed: int = 0,
) -> dict[str, T]:
    """Open the radios named, mock or not, give each to its job, and close them all.

    Their counts start together, so the jobs can share a timetable. The first error ends them all.
    """
    with ExitStack() as stack:
        radios: Mapping[str, SharedRadio]
        if not (config.uses_hardware or emulate):
            radios = _mock_radios(config, list(jobs), seed)
        elif not emulate:
            radios = {name: stack.enter_context(open_radio(config, name)) for name in jobs}
        else:
            bench = (
                stack.enter_context(emulation.emulate(config, seed)) if emulate is True else emulate
            )
            if emulate is True:
                _time_faults(config, bench.clock, FaultPlan(config, bench.air, seed))
            radios = {
                name: stack.enter_context(
                    open_radio(config, name, emulation.emulated_host(config, name, bench.port))
                )
                for name in jobs
            }
        futures = stack.enter_context(working(radios, jobs))
        for future in wait(futures.values(), return_when=FIRST_EXCEPTION).done:
            future.result()
        return {name: future.result() for name, future in futures.items()}


@contextmanager
def working(
    radios: Mapping[str, SharedRadio], jobs: Mapping[str, Callable[[Radio], T]]
) -> Iterator[dict[str, Future[T]]]:
    """Start the jobs. Each radio is closed as its job ends, and leaving the block ends them all."""

    def work(name: str) -> T:
        with closing(radios[name]) as radio:
            return jobs[name](radio)

    with ThreadPoolExecutor(max(len(jobs), 1), thread_name_prefix="radio") as pool:
        try:
            yield {name: pool.submit(work, name) for name in jobs}
        finally:
            for radio in radios.values():
                radio.cancel()


def _mock_radios(config: Config, names: Sequence[str], seed: int) -> dict[str, "_TakingTurns"]:
    bench = mock_bench.build(config, seed)
    clock = Lockstep(bench.air)
    _time_faults(config, clock, FaultPlan(config, bench.air, seed))
    used = {name: bench.radios[config.radio(name).name] for name in names}
    together_s = max(radio.air_time_s(0) for radio in bench.radios.values())
    for radio in bench.radios.values():
        radio.close()
    for radio in used.values():
        radio.reopen(together_s)
    return {name: _TakingTurns(radio, clock) for name, radio in used.items()}


def _time_faults(config: Config, clock: Lockstep, plan: FaultPlan) -> None:
    slots = itertools.count()

    def begin_slot() -> None:
        plan.advance(next(slots), clock.now_s)
        clock.call_at(clock.now_s + NOMINAL_SLOT_S, begin_slot)

    if config.faults:
        with clock.lock:
            begin_slot()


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

    def cancel(self) -> None:
        with self._clock.lock:
            self._clock.stop()

    def close(self) -> None:
        with self._clock.lock:
            self._radio.close()
            self.holds_time = False
            self._clock.advance()
