"""How much of a core one station takes, measured inside a run on mock radios."""

import math
import time
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from phy.modem import warm_up
from radio.interface import Capture, Radio, Timing, TxBurst, TxRange
from radio.tuner import Decimator, Tuner
from specshare.config import load_config
from specshare.config.stations import network_config
from specshare.experiments.benchmarks.figures import Figure
from specshare.runtime.simulated import MockTestbed
from specshare.sim import mock_network
from specshare.traffic import open_traffic

_HACKRF_FACTOR = 8
_HACKRF_BLOCK = 131_072


class _TimedRadio:
    """Counts the CPU time spent inside a mock radio, which is the air's and not the station's."""

    def __init__(self, radio: Radio) -> None:
        self._radio = radio
        self.serial: str = radio.serial
        self.sample_rate_hz: float = radio.sample_rate_hz
        self.timing: Timing = radio.timing
        self.tx_range: TxRange = radio.tx_range
        self.calls, self.spent_s = 0, 0.0

    def receive(self, start: int, count: int) -> Capture:
        began_s = time.thread_time()
        capture = self._radio.receive(start, count)
        self.calls, self.spent_s = self.calls + 1, self.spent_s + time.thread_time() - began_s
        return capture

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        began_s = time.thread_time()
        self._radio.transmit(gain_db, bursts)
        self.spent_s += time.thread_time() - began_s

    def close(self) -> None:
        self._radio.close()


def station(effort: float, rng: np.random.Generator) -> Iterator[Figure]:
    """The busiest station of the shipped mock config, once its network is running."""
    work, slot_s = _work_by_slot(math.ceil(2000 * effort), int(rng.integers(2**31)))
    load = 100 * float(work.mean(axis=1).max()) / slot_s
    yield Figure("busiest station at 1 MS/s", load, "% of a core", at_most=25)
    yield Figure("slot length", 1e3 * slot_s, "ms")
    worst_s = float(np.quantile(work, 0.999, axis=1).max())
    yield Figure("99.9th percentile of its work in a slot", 1e3 * worst_s, "ms")
    hackrf = load + 100 * _tuner_load(rng)
    yield Figure("the same, decimating 8 MS/s from a HackRF", hackrf, "% of a core", at_most=100)


def _work_by_slot(slots: int, seed: int) -> tuple[np.typing.NDArray[np.float64], float]:
    """CPU seconds, as stations by successive stretches of air one slot long, and that length."""
    warm_up()
    config = load_config("mock")
    slot_s = network_config(config).layout.data.pitch / config.channel.sample_rate_hz
    bench = mock_network.build(config, seed)
    spent: Counter[tuple[int, int]] = Counter()
    with open_traffic(config, seed, bench.radios) as traffic:
        testbed = MockTestbed(config, bench, traffic, slots, seed)
        drivers = list(testbed.drivers.values())
        radios = [_TimedRadio(driver.radio) for driver in drivers]
        for driver, radio in zip(drivers, radios, strict=True):
            driver.radio = radio
        while (now_s := testbed.due_s) < math.inf:
            began_ns = time.thread_time_ns()
            testbed.step()
            step_ns = time.thread_time_ns() - began_ns
            for index, radio in enumerate(radios):
                if radio.calls and drivers[index].station.slot >= 0:
                    spent[index, int(now_s / slot_s)] += step_ns - round(1e9 * radio.spent_s)
                radio.calls, radio.spent_s = 0, 0.0
    rows, stretches = np.array(list(spent)).T
    work = np.zeros((len(radios), np.ptp(stretches) + 1))
    work[rows, stretches - stretches.min()] = list(spent.values())
    return work / 1e9, slot_s


def _tuner_load(rng: np.random.Generator) -> float:
    """The share of a core that filtering every sample of a HackRF's stream takes."""
    decimator = Decimator(Tuner(_HACKRF_FACTOR, offset=2), 128, np.int8)
    block, blocks = rng.integers(-20, 20, 2 * _HACKRF_BLOCK, np.int8), 120
    began_s = time.process_time()
    for _ in range(blocks):
        decimator.feed(block)
    return (time.process_time() - began_s) / (blocks * _HACKRF_BLOCK / (_HACKRF_FACTOR * 1e6))
