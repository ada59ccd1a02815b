"""A radio on simulated air, with a real one's gain steps, converters and stream faults."""

import math
from collections.abc import Sequence

import numpy as np

from radio.air import Air, Node, amplitude
from radio.interface import Capture, RadioError, Samples, Timing, TxBurst, TxRange

ADC_BITS = 16
DAC_BITS = 14


class MockRadio:
    """A `Radio` that never blocks.

    Nothing waits for the other radios, so whoever drives several must serve their receives in the
    order of `air_time_s(start + count)`: then each burst is on the air before it is listened for.

    With a `timing` it imitates a slow radio: it drops bursts that come with too little lead, sends
    each batch up to `jitter_s` off, and is deaf for `turnaround_s` around its own bursts.
    """

    def __init__(
        self,
        air: Air,
        node: Node,
        tx_range: TxRange,
        rx_full_scale_dbm: float,
        timing: Timing | None = None,
        seed: int = 0,
    ) -> None:
        self.air = air
        self.node = node
        self.serial = f"mock-{node.name}"
        self.sample_rate_hz = node.sample_rate_hz
        self.timing = timing or Timing()
        self.tx_range = tx_range
        self.rx_full_scale_dbm = rx_full_scale_dbm
        """The input power that gives samples of magnitude 1."""
        self.late_bursts = 0
        """How many were dropped for want of lead."""
        self._rng = np.random.default_rng(seed)
        self._origin = 0  # the node's sample count when this radio was opened
        self._start = self._end = 0  # of the last capture
        self._deaf: list[tuple[int, int]] = []
        self._open = True

    def air_time_s(self, sample: float) -> float:
        """The true time at which the count reaches `sample`. For engines, never for stations."""
        return self.node.time_s(self._origin + sample)

    def receive(self, start: int, count: int) -> Capture:
        self._check_usable()
        if count < 0 or start < self._start or start + count < self._end:
            raise ValueError(
                f"{self.node.name} cannot capture [{start}, {start + count}) "
                f"after [{self._start}, {self._end})"
            )
        self._start, self._end = start, start + count
        self._deaf = [(first, stop) for first, stop in self._deaf if stop > start]
        samples = self._take_in(start, count, 1 / amplitude(self.rx_full_scale_dbm))
        return Capture(samples, continuous=not self._act_out_stream_faults())

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        self._check_usable()
        rate_hz, timing = self.sample_rate_hz, self.timing
        scale = amplitude(self.tx_range.full_scale_dbm + self._gain_setting_db(gain_db))
        slip = self._rng.uniform(-1, 1) * timing.jitter_s * rate_hz
        turnaround = round(timing.turnaround_s * rate_hz)
        for burst in bursts:
            if burst.start < self._end + math.floor(timing.lead_s * rate_hz):
                self.late_bursts += 1
                continue
            self._send_out(burst.start + slip, burst.samples, burst.label, scale)
            if turnaround:
                end = burst.start + len(burst.samples)
                self._deaf.append((burst.start - turnaround, end + turnaround))

    def retune(self, offset_hz: float) -> None:
        self.node.frequency_hz = self.air.frequency_hz + offset_hz

    def close(self) -> None:
        self._drop_queue()
        self.node.heard_from_s = math.inf
        self._open = False

    def reopen(self, time_s: float) -> None:
        """Start again as if just opened: the count is 0 at the true time `time_s`."""
        self._drop_queue()
        self.retune(0.0)
        self.node.stream_faults.clear()
        self.node.heard_from_s = time_s
        self._origin = math.ceil(self.node.sample_at(time_s))
        self._start = self._end = 0
        self._open = True

    def _take_in(self, start: int, count: int, scale: float) -> Samples:
        samples = self.air.render(self.node, self._origin + start, count, scale)
        samples += np.complex64(self.node.dc)
        _convert(samples, ADC_BITS)
        for first, stop in self._deaf:
            samples[max(first - start, 0) : stop - start] = 0
        return samples

    def _send_out(self, start: float, samples: Samples, label: str, scale: float) -> None:
        samples = np.array(samples, np.complex64)
        _convert(samples, DAC_BITS)
        self.air.emit(self.node, self._origin + start, samples, label, scale)

    def _check_usable(self) -> None:
        if self.node.unplugged:
            self._drop_queue()
            raise RadioError(
                f"radio {self.node.name!r} was unplugged by a [[fault]]. "
                "Remove that fault to run to the end."
            )
        if not self._open:
            raise RadioError(f"radio {self.node.name!r} is closed. Open it again to use it.")

    def _gain_setting_db(self, wanted_db: float) -> float:
        """The nearest whole step below the ceiling."""
        limits = self.tx_range
        below_db = limits.max_db - min(max(wanted_db, limits.min_db), limits.max_db)
        return limits.max_db - round(below_db / limits.step_db) * limits.step_db

    def _act_out_stream_faults(self) -> bool:
        """Slip the count, and say whether a driver would have noticed.

        It would see any overflow or underflow, and by the host's clock a step beyond its jitter.
        """
        noticed = False
        while self.node.stream_faults:
            fault = self.node.stream_faults.popleft()
            self.node.start_s += fault.seconds
            noticed |= fault.kind != "clock-step" or abs(fault.seconds) > self.timing.jitter_s
        if noticed:
            self._drop_queue()
        return noticed

    def _drop_queue(self) -> None:
        self.air.withdraw(self.node)
        self._deaf.clear()


def _convert(samples: Samples, bits: int) -> None:
    """Clip and round I and Q in place, as a converter does."""
    levels = np.float32(1 << (bits - 1))
    values = samples.view(np.float32)
    values *= levels
    np.rint(values, out=values)
    values.clip(-levels, levels - 1, out=values)
    values /= levels
