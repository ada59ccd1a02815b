"""The measurements: each radio listens by itself, and then each sends to all the others."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from calibration.comb import POWER_DBFS, Reading
from calibration.gains import Transmitter
from calibration.sounding import Script, Sounding, Turn
from phy.modem import PEAK
from radio.interface import Radio, Tunable, TxRange
from radio.streaming import Health, StreamingRadio
from specshare.lab.doctor.results import PathReading, RadioReading
from specshare_core.decibels import from_db, to_db

BURST_DBFS = -to_db(PEAK**2)
"""The mean power of the loudest burst whose peaks fit the converters."""
CLIPPING = 1e-3
"""A radio counts as clipping above this share of its values."""
_STEP_DB = 20.0
_LOUDEST_DBFS = -3.0  # the mean that a step may reach: its peaks then clip, which does no harm
_BACKOFFS_DB = (3 * _STEP_DB, 2 * _STEP_DB, _STEP_DB, 0.0)
_CAPTURES, _BLOCKS, _BLOCK_SAMPLES = 16, 256, 1024
_LEAST_POWER = 1e-20  # so that a receiver that gives only zeros still has a level


def listen_alone(name: str, radio: Radio) -> tuple[RadioReading, TxRange]:
    """Noise, DC and clipping while none of ours sends."""
    health, limits = _health(radio), radio.tx_range
    radio.receive(0, 0)  # or the ADC's counters would take in the start-up
    seen, clipped, begun_s = health.samples, health.clipped, time.thread_time()
    size = _BLOCKS * _BLOCK_SAMPLES // _CAPTURES
    captures = [radio.receive(k * size, size) for k in range(_CAPTURES)]
    load = (time.thread_time() - begun_s) * radio.sample_rate_hz / (_BLOCKS * _BLOCK_SAMPLES)
    blocks = np.array([capture.samples for capture in captures]).reshape(_BLOCKS, -1)
    if health.samples > seen:  # counted at the ADC, before any filter could hide it
        clipping = (health.clipped - clipped) / (2 * (health.samples - seen))
    else:
        clipping = float(np.mean(np.abs(blocks.view(np.float32)) > 0.999))
    soft, middle, loudest = np.quantile(blocks.var(axis=1) + _LEAST_POWER, [0.1, 0.5, 1])
    reading = RadioReading(
        name=name,
        serial=radio.serial,
        max_power_dbm=limits.full_scale_dbm + limits.max_db + BURST_DBFS,
        noise_dbfs=to_db(middle),
        noise_swing_db=to_db(loudest / soft),
        dc_dbfs=to_db(abs(blocks.mean()) ** 2 + _LEAST_POWER),
        idle_clipping=clipping,
        slips=sum(not capture.continuous for capture in captures),
        tunable=isinstance(radio, Tunable),
    )
    if isinstance(radio, StreamingRadio):
        reading = replace(reading, rx_gain_db=radio.rx_gain_db, host_load=load, model=radio.model)
    return reading, limits


def take_part(
    sounding: Sounding[list[PathReading]],
    healths: dict[str, Health],
    reading: RadioReading,
    radio: Radio,
) -> RadioReading:
    """Play this radio's part in `ramps`, and add to its reading what its driver saw meanwhile."""
    health = healths[reading.name] = _health(radio)
    sounding.serve(reading.name, radio)
    return replace(
        reading,
        slips=reading.slips + max(health.discontinuities, reading.name in sounding.discontinuous),
        late_bursts=health.late_bursts,
        latency_s=health.latency_s,
        turnaround_s=health.turnaround_s,
        start_delay_s=health.start_delay_s,
        usb_rate_hz=health.max_rate_hz,
    )


def ramps(
    senders: Sequence[Transmitter], healths: Mapping[str, Health], rate_hz: float
) -> Script[list[PathReading]]:
    """Each climbs towards its ceiling, for as long as the next step is known to overdrive nobody.

    Whoever runs the doctor may well have forgotten the attenuator.
    """
    paths = []
    for sender in senders:
        listeners = [other.name for other in senders if other is not sender]
        heard: dict[str, PathReading] = {}
        for backoff_db in _BACKOFFS_DB:
            turn = sender.turn(sender.top_db - backoff_db, listeners)
            readings = yield from _really_sent(turn, healths[sender.name])
            for name, reading in readings.items():
                if reading.heard and not (reading.clipped and name in heard):
                    heard[name] = _path(sender.name, name, reading, backoff_db, rate_hz)
            if len(readings) < len(listeners) or any(map(_too_loud_to_climb, readings.values())):
                break
        for name in listeners:
            path = heard.get(name, PathReading(sender.name, name))
            clipped = name in readings and readings[name].clipped
            paths.append(replace(path, backoff_db=backoff_db, clipped=clipped))
    return paths


def _really_sent(turn: Turn, health: Health) -> Script[Mapping[str, Reading]]:
    """Repeat a turn that its sender was not ready for: silence would be taken as leave to climb."""
    while True:
        unsent = health.early_bursts, health.withheld_bursts
        readings = yield turn
        if (health.early_bursts, health.withheld_bursts) == unsent:
            return readings


def _too_loud_to_climb(reading: Reading) -> bool:
    return reading.clipped or (reading.heard and reading.power > from_db(_LOUDEST_DBFS - _STEP_DB))


def _path(tx: str, rx: str, reading: Reading, backoff_db: float, rate_hz: float) -> PathReading:
    leak = None if reading.clipped else reading.carrier_leak
    return PathReading(
        tx,
        rx,
        snr_db=to_db(reading.power / reading.noise) + backoff_db + BURST_DBFS - POWER_DBFS,
        offset_hz=(reading.offset_cycles or 0.0) * rate_hz,
        carrier_leak_dbc=None if leak is None else to_db(leak),
    )


def _health(radio: Radio) -> Health:
    health: Health = getattr(radio, "health", Health())  # only hardware keeps one
    return health
