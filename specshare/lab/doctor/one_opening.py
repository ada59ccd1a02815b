"""Several rounds of jobs on radios that can be opened only once.

Where time is the sample count, it stands still for every radio while one is closed or idle, and
streams that have been stopped cannot be lined up again.
"""

import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TypeVar

from radio.host import Host
from radio.interface import Capture, Radio, TxBurst
from specshare.config import Config
from specshare.radios import open_radio
from specshare.runtime.jobs import hosting

T = TypeVar("T")


class _Rebased:
    """A radio whose count starts again with each round."""

    def __init__(self, radio: Radio) -> None:
        self.serial, self.sample_rate_hz = radio.serial, radio.sample_rate_hz
        self.timing, self.tx_range = radio.timing, radio.tx_range
        self.lead = math.ceil(radio.timing.lead_s * radio.sample_rate_hz)
        self.origin = self.reached = 0
        self._radio = radio

    def receive(self, start: int, count: int) -> Capture:
        self.reached = start + count
        return self._radio.receive(self.origin + start, count)

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        self._radio.transmit(gain_db, [replace(x, start=self.origin + x.start) for x in bursts])

    def close(self) -> None:
        """It stays open for the next round."""


class OneOpening:
    def __init__(self, radios: Mapping[str, Radio], hosts: Mapping[str, Host]) -> None:
        self._radios = {name: _Rebased(radio) for name, radio in radios.items()}
        self._hosts = hosts
        self._lock = threading.Lock()

    def run(self, jobs: Mapping[str, Callable[[Radio], T]]) -> dict[str, T]:
        """As `run_jobs`. Radios with nothing to do keep streaming, and all stop at one count."""
        for host in self._hosts.values():
            host.sleep(0.0)  # which raises if an earlier round failed
        results: dict[str, T] = {}
        end: int | None = None

        def work(name: str) -> None:
            nonlocal end
            radio = self._radios[name]
            if name in jobs:
                results[name] = jobs[name](radio)
            while radio.reached != end:
                with self._lock:
                    if end is None and len(results) == len(jobs):
                        end = max(x.reached + x.lead for x in self._radios.values())
                    radio.reached = radio.reached + radio.lead if end is None else end
                radio.receive(radio.reached, 0)

        with ThreadPoolExecutor(len(self._radios), "radio") as pool:
            try:
                futures = [pool.submit(work, name) for name in self._radios]
                for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                    future.result()
            except BaseException:
                for host in self._hosts.values():
                    host.cancel()
                raise
        for radio in self._radios.values():
            radio.origin, radio.reached = radio.origin + radio.reached, 0
        return results


@contextmanager
def one_opening(config: Config) -> Iterator[OneOpening]:
    """After an error it is of no more use."""
    with ExitStack() as stack:
        hosts = stack.enter_context(hosting(config, [radio.name for radio in config.radios], None))
        radios = {n: stack.enter_context(open_radio(config, n, hosts[n])) for n in hosts}
        yield OneOpening(radios, hosts)
