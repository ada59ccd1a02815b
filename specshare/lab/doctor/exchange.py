"""Real bursts, both ways along every link: whether they decode, and when they arrive.

Two radios' counts differ by an unknown offset, which drifts. That moves the bursts of the two
directions opposite ways, whereas a late transmitter makes both late. So what is left after a
straight line has been fitted to the offset is the radios' own error.
"""

import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.sounding import START_SPREAD_S
from phy import modem
from radio.interface import Radio, Samples, Tunable, TxBurst
from specshare.config import Config
from specshare.config.timing import timing_of
from specshare.lab.doctor.results import PathReading

ROUNDS = 3
_CHANNEL_USES = modem.fit_channel_uses(9000)
_PAYLOAD = np.random.default_rng(0).bytes(_CHANNEL_USES // 8)  # one bit per channel use
_AIMED_SNR_DB, _LEAST_SNR_DB = 18.0, 8.0

Ends = tuple[str, str]


@dataclass(frozen=True)
class _BookedBurst:
    tx: str
    rx: str
    start: int
    backoff_db: float


class Exchange:
    """Each radio runs `serve`. Their counts start together, and they share a timetable by those."""

    def __init__(self, config: Config, paths: Sequence[PathReading]) -> None:
        self._paths = {(path.tx, path.rx): path for path in paths}
        self._rate_hz = config.channel.sample_rate_hz
        self._burst = modem.modulate(_PAYLOAD, _CHANNEL_USES) / np.float32(modem.PEAK)
        timings = [timing_of(radio) for radio in config.radios]
        self._slack = self._samples(START_SPREAD_S + 2 * max(t.jitter_s for t in timings))
        self._pause = self._samples(max(max(t.lead_s, t.turnaround_s) for t in timings))
        self._bookings = list(self._book(config))
        self._captures: dict[_BookedBurst, Samples] = {}
        self.decoding_load = 0.0
        """The share of a core that it takes to decode without a break, once `paths` is done."""

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(end for each in self._bookings for end in (each.tx, each.rx)))

    def serve(self, name: str, radio: Radio) -> None:
        for booking in self._bookings:
            stop = booking.start + len(self._burst) + self._slack
            self._tune(radio, booking, listens=name == booking.rx)
            if name == booking.tx:
                gain_db = radio.tx_range.max_db - booking.backoff_db
                radio.transmit(gain_db, [TxBurst(booking.start, self._burst, "test")])
            if name == booking.rx:
                start = booking.start - self._slack
                self._captures[booking] = radio.receive(start, stop - start).samples
            else:
                radio.receive(stop, 0)

    def paths(self) -> list[PathReading]:
        """The paths, with what the bursts showed. Decoding waits until no radio needs the host."""
        lateness_s: dict[Ends, dict[int, float]] = {(b.tx, b.rx): {} for b in self._bookings}
        for booking, samples in self._captures.items():
            heard = modem.demodulate(samples, cfo_span=modem.WIDE)
            if heard is not None and heard.payload == _PAYLOAD:
                late_s = (heard.start - self._slack) / self._rate_hz
                lateness_s[booking.tx, booking.rx][booking.start] = late_s
                self._time_decoding(samples[max(heard.start, 0) :][: heard.length], heard.cfo)
        paths = dict(self._paths)
        for (tx, rx), there_s in lateness_s.items():
            paths[tx, rx] = replace(
                paths[tx, rx],
                bursts_sent=ROUNDS,
                bursts_decoded=len(there_s),
                timing_error_s=timing_error_s(there_s, lateness_s.get((rx, tx), {})),
            )
        return list(paths.values())

    def _tune(self, radio: Radio, booking: _BookedBurst, listens: bool) -> None:
        """As a station would, to a carrier that is near or past the end of the modem's search."""
        offset_hz = self._paths[booking.tx, booking.rx].offset_hz or 0.0
        far = abs(offset_hz) > modem.WIDE / 2 * self._rate_hz
        if isinstance(radio, Tunable):
            radio.retune(offset_hz if listens and far else 0.0)

    def _samples(self, seconds: float) -> int:
        return math.ceil(seconds * self._rate_hz)

    def _book(self, config: Config) -> Iterator[_BookedBurst]:
        """No louder than the ramp went, which spared every receiver."""
        ends = (pair for link in config.links for pair in ((link.tx, link.rx), (link.rx, link.tx)))
        turns = list(self._usable(dict.fromkeys(ends)))
        period = self._pause + len(self._burst) + 2 * self._slack
        for index, (path, backoff_db) in enumerate(ROUNDS * turns, 1):
            yield _BookedBurst(path.tx, path.rx, index * period, backoff_db)

    def _usable(self, ends: Iterable[Ends]) -> Iterator[tuple[PathReading, float]]:
        for path in filter(None, map(self._paths.get, ends)):
            if path.snr_db is not None and path.snr_db - path.backoff_db >= _LEAST_SNR_DB:
                yield path, max(path.backoff_db, path.snr_db - _AIMED_SNR_DB)

    def _time_decoding(self, samples: Samples, cfo: float) -> None:
        """As a station does it, knowing the time and the carrier. The first is slow to warm up."""
        begun_s = time.process_time()
        modem.demodulate(samples, cfo=cfo)
        load = (time.process_time() - begun_s) * self._rate_hz / len(samples)
        self.decoding_load = min(self.decoding_load or load, load)


def timing_error_s(there_s: Mapping[int, float], back_s: Mapping[int, float]) -> float | None:
    """The worst error one way, from how late the bursts of both ways seemed at these counts.

    >>> there_s = {0: 0.013, 2: 0.015}  # the counts are 10 ms apart, and 1 ms more at each step
    >>> round(timing_error_s(there_s, {1: -0.008, 3: -0.010}), 3)  # and all leave 3 ms late
    0.003
    """
    if len(there_s) < 2 or len(back_s) < 2:
        return None
    counts = np.array([*there_s, *back_s], float)
    signs = np.repeat([1.0, -1.0], [len(there_s), len(back_s)])
    seen_s = np.array([*there_s.values(), *back_s.values()])
    model = np.column_stack([signs, signs * counts / counts.max(), np.ones(len(counts))])
    offset_and_drift = np.linalg.lstsq(model, seen_s)[0][:2]
    return float(abs(seen_s - model[:, :2] @ offset_and_drift)[: len(there_s)].max())
