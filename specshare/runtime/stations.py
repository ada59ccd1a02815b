"""From a config to one station."""

import math
from dataclasses import replace

import numpy as np

from mac.frontend import Amplifier
from mac.link.noise import NoiseShape
from mac.protocol.keys import Key
from mac.station import Setup, Station
from radio.interface import Radio, TxRange
from specshare.config import Config
from specshare.config.stations import network_config
from specshare.planning.calibrated import measured_for
from specshare.runtime.tape import note_station
from specshare.traffic import TrafficManager
from specshare_core.decibels import to_dbm

OPEN_KEY = b"specshare"
"""Used when the config has no key. Being public, it keeps out nobody."""

_STATION_STREAM = 0x57A  # keeps these draws apart from others of the same seed
_HARDWARE_WHISPER_DB = 24.0  # its ceiling was chosen for the bench, and its frames are slow


def build_station(
    config: Config,
    name: str,
    radio: Radio,
    traffic: TrafficManager,
    *,
    slots: int,
    seed: int,
    entropy: int = 0,
    emulate: bool = False,
    may_found: bool = True,
    patience_s: float = 0.0,
) -> Station:
    """The station on radio `name`. Equal arguments and equal samples give an equal run.

    On real radios `entropy` must be fresh: the nonces that defeat replay come from it. A founder
    waits at least `patience_s` for all links before it starts without some.
    """
    note_station(
        radio,
        slots=slots,
        seed=seed,
        entropy=entropy,
        emulate=emulate,
        may_found=may_found,
        patience_s=patience_s,
    )
    terms, amplifier = network_config(config), amplifier_for(config, name, radio.tx_range)
    index = terms.stations.index(name)
    ends = {i: link for i, link in enumerate(config.links) if name in (link.tx, link.rx)}
    key = Key.from_secret(config.shared_key() or OPEN_KEY)
    noise = None
    if measured := measured_for(config, emulate=emulate, serials={name: radio.serial}):
        full_scale_dbm = measured.full_scale_dbm.get(name, amplifier.full_scale_dbm)
        amplifier, noise = (
            replace(amplifier, full_scale_dbm=full_scale_dbm),
            measured.noise.get(name),
        )
    frame_s = terms.layout.samples / radio.sample_rate_hz
    setup = Setup(
        index,
        amplifier,
        key,
        link_keys={
            i: (Key.from_secret(link.key.encode()) if link.key else key).derive("link", i)
            for i, link in ends.items()
        },
        outboxes={i: traffic.outbox(i) for i, link in ends.items() if link.tx == name},
        inboxes={i: traffic.inbox(i) for i, link in ends.items() if link.rx == name},
        run_slots=slots,
        rng=np.random.default_rng([_STATION_STREAM, seed, index, entropy]),
        noise=NoiseShape(noise.quantizer, noise.variance) if noise else None,
        may_found=may_found,
        patience_frames=max(Setup.patience_frames, math.ceil(patience_s / frame_s)),
        whisper_db=_HARDWARE_WHISPER_DB if config.uses_hardware else Setup.whisper_db,
    )
    return Station(terms, setup)


def amplifier_for(config: Config, name: str, limits: TxRange) -> Amplifier:
    """A radio's control traffic keeps within the highest power cap of the links that it serves."""
    caps_w = [link.max_power_w or math.inf for link in config.links if name in (link.tx, link.rx)]
    cap_dbm = to_dbm(max(caps_w, default=math.inf))
    return Amplifier(limits.min_db, limits.max_db, limits.step_db, limits.full_scale_dbm, cap_dbm)
