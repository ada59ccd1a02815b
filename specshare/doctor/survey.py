"""The measurement: all radios listen to the quiet channel, then each sends in turn.

A sender climbs towards its gain ceiling, so that a receiver which clips at the top has already
been measured lower down. The radios share only a timetable in samples.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phy.modem import PEAK
from radio.interface import Radio, Samples, Timing, TxBurst
from radio.streaming import Health
from specshare.doctor.comb import CAPTURE_SAMPLES, Sighting, comb, find_comb
from specshare.doctor.results import PathReading, RadioReading

BURST_POWER = 1 / PEAK**2
"""The mean power of the loudest burst whose peaks fit the converters."""
BACKOFFS_DB = (40.0, 20.0, 0.0)
CLIPPING = 1e-3
"""A capture counts as clipped above this share of its values."""
_SKEW_S = 0.02  # how far apart the radios' counts may be
_QUIET_BLOCKS, _QUIET_BLOCK_SAMPLES = 128, 1024
_LEAST_POWER = 1e-20


@dataclass(frozen=True)
class Timetable:
    senders: Sequence[str]
    pause: int
    """Before each turn: long enough for the slowest radio to queue a burst and to turn round."""
    skew: int

    @classmethod
    def fitting(
        cls, senders: Sequence[str], timings: Sequence[Timing], rate_hz: float
    ) -> "Timetable":
        skew_s = _SKEW_S + max(timing.jitter_s for timing in timings)
        pause_s = skew_s + max(timing.lead_s + timing.turnaround_s for timing in timings)
        return cls(senders, math.ceil(pause_s * rate_hz), math.ceil(skew_s * rate_hz))

    @property
    def burst_samples(self) -> int:
        return CAPTURE_SAMPLES + 2 * self.skew

    def turns(self) -> list[tuple[int, str, float]]:
        """Each one's start, its sender, and how far under its ceiling that sends."""
        first = 2 * self.pause + _QUIET_BLOCKS * _QUIET_BLOCK_SAMPLES
        order = [(sender, backoff_db) for sender in self.senders for backoff_db in BACKOFFS_DB]
        pitch = self.burst_samples + self.pause
        return [(first + index * pitch, *turn) for index, turn in enumerate(order)]


@dataclass(frozen=True)
class _Heard:
    backoff_db: float
    sighting: Sighting
    clipped: bool


class Surveyor:
    """One radio's part in the timetable."""

    def __init__(self, name: str, timetable: Timetable, radio: Radio) -> None:
        self._name = name
        self._timetable = timetable
        self._radio = radio
        self._health: Health = getattr(radio, "health", Health())  # only hardware keeps one
        self._slips = 0

    def run(self) -> tuple[RadioReading, list[PathReading]]:
        table = self._timetable
        quiet, idle_clipping = self._listen(table.pause, _QUIET_BLOCKS * _QUIET_BLOCK_SAMPLES)
        heard: defaultdict[str, list[_Heard]] = defaultdict(list)
        for start, sender, backoff_db in table.turns():
            if sender == self._name:
                self._send(start, backoff_db)
            slips = self._slips
            samples, clipping = self._listen(start + table.skew, CAPTURE_SAMPLES)
            if self._slips == slips and (sighting := find_comb(samples)):
                heard[sender].append(_Heard(backoff_db, sighting, clipping > CLIPPING))
            self._receive(start + table.burst_samples, 0)
        reading = self._reading(quiet, idle_clipping, _best(heard[self._name]))
        others = (sender for sender in table.senders if sender != self._name)
        return reading, [self._path(tx, heard[tx], reading.noise_dbfs) for tx in others]

    def _send(self, start: int, backoff_db: float) -> None:
        """What the gain control cannot take off comes off the samples."""
        limits = self._radio.tx_range
        steps = min(backoff_db, limits.max_db - limits.min_db) // limits.step_db
        digital_db = backoff_db - steps * limits.step_db
        samples = comb(self._timetable.burst_samples, BURST_POWER * 10 ** (-digital_db / 10))
        burst = TxBurst(start, samples, "test")
        self._radio.transmit(limits.max_db - steps * limits.step_db, [burst])

    def _listen(self, start: int, count: int) -> tuple[Samples, float]:
        """The samples, and the share of their values that clipped."""
        self._receive(start, 0)  # or the ADC's counters would take in what came before
        health = self._health
        seen, clipped = health.samples, health.clipped
        samples = self._receive(start, count)
        if health.samples > seen:  # counted at the ADC, before any filter could hide it
            return samples, (health.clipped - clipped) / (2 * (health.samples - seen))
        return samples, float(np.mean(np.abs(samples.view(np.float32)) > 0.999))

    def _receive(self, start: int, count: int) -> Samples:
        capture = self._radio.receive(start, count)
        self._slips += not capture.continuous
        return capture.samples

    def _reading(self, quiet: Samples, clipping: float, own: _Heard | None) -> RadioReading:
        powers, limits = quiet.reshape(_QUIET_BLOCKS, -1).var(axis=1), self._radio.tx_range
        return RadioReading(
            name=self._name,
            serial=self._radio.serial,
            max_power_dbm=limits.full_scale_dbm + limits.max_db + decibels(BURST_POWER),
            noise_dbfs=decibels(np.median(powers)),
            noise_swing_db=decibels(powers.max()) - decibels(np.quantile(powers, 0.1)),
            dc_dbfs=decibels(abs(quiet.mean()) ** 2),
            idle_clipping=clipping,
            self_leakage_dbfs=None if own is None else _dbfs_at_ceiling(own),
            slips=max(self._slips, self._health.slips),
            late_bursts=self._health.late_bursts,
            latency_s=self._health.latency_s,
            turnaround_s=self._health.turnaround_s,
        )

    def _path(self, tx: str, heard: list[_Heard], noise_dbfs: float) -> PathReading:
        best = _best(heard)
        if best is None:
            return PathReading(tx, self._name)
        leak = best.sighting.carrier_leak
        return PathReading(
            tx,
            self._name,
            snr_db=_dbfs_at_ceiling(best) - noise_dbfs,
            offset_hz=best.sighting.offset * self._radio.sample_rate_hz,
            carrier_leak_dbc=None if leak is None or best.clipped else decibels(leak),
            always_clips=best.clipped and best.backoff_db == max(BACKOFFS_DB),
        )


def decibels(power: float | np.floating) -> float:
    return 10 * math.log10(max(float(power), _LEAST_POWER))


def _best(heard: list[_Heard]) -> _Heard | None:
    """The loudest that did not clip, or else the softest."""
    clean = [each for each in heard if not each.clipped]
    return clean[-1] if clean else next(iter(heard), None)


def _dbfs_at_ceiling(heard: _Heard) -> float:
    return decibels(heard.sighting.power) + heard.backoff_db
