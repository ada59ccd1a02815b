"""From a config to the terms that all stations share, and to one station."""

import math
from typing import TYPE_CHECKING

import numpy as np

from mac.frame import Delays
from mac.terms import LinkTerms, Rules, Terms
from policy.cheaters import Cheater
from policy.rivals import PUNISH_SLOTS
from radio.interface import Radio
from specshare.config import Config, Link
from specshare.radios import timing_of

if TYPE_CHECKING:
    from mac.station import Station
    from specshare.traffic import Switchboard

OPEN_KEY = "specshare"
"""Used when the config has no key. Being public, it keeps out nobody."""

_STATION_STREAM = 0x57A  # keeps these draws apart from others of the same seed
_HARDWARE_WHISPER_DB = 24.0  # its ceiling was chosen for the bench, and its frames are slow


def terms_for(config: Config) -> Terms:
    """The same on every host. No radio is opened, and nothing in [air] is read."""
    from specshare.planning import link_weight

    names, policy = station_names(config), config.policy
    links = tuple(
        LinkTerms(
            link.name,
            names.index(link.tx),
            names.index(link.rx),
            link.min_rate,
            link_weight(link),
            link.role == "primary",
            link.max_power_w or math.inf,
            link.enter,
            link.exit,
            Cheater(link.cheat, link.cheat_power_w or 0.0) if link.cheat else None,
        )
        for link in config.links
    )
    rules = Rules(
        policy.name,
        policy.schedule,
        policy.criterion,
        policy.deterrence,
        policy.power == "feedback",
        policy.discount,
        policy.punish_slots or PUNISH_SLOTS,
        config.feedback.false_alarm,
    )
    return Terms(
        names,
        links,
        rules,
        config.frame.slots,
        config.frame.slot_channel_uses,
        config.feedback.samples,
        _delays(config),
        config.channel.frequency_hz / config.channel.sample_rate_hz,
    )


def station_names(config: Config) -> tuple[str, ...]:
    """The radios, with the founding timekeeper first: the one named, or a full-duplex one."""
    named = config.frame.timekeeper and config.radio(config.frame.timekeeper).name
    first = named or min(config.radios, key=lambda radio: timing_of(radio).turnaround_s).name
    return (first, *(radio.name for radio in config.radios if radio.name != first))


def channel_uses_per_s(config: Config) -> float:
    """In data slots, over whole frames: a rate times this is a throughput."""
    terms = terms_for(config)
    frames_per_s = config.channel.sample_rate_hz / terms.layout.samples
    return terms.channel_uses * terms.frame_slots * frames_per_s


def build_station(
    config: Config,
    name: str,
    radio: Radio,
    traffic: "Switchboard",
    *,
    slots: int,
    seed: int,
    entropy: int = 0,
    emulate: bool = False,
    may_found: bool = True,
    patience_s: float = 0.0,
) -> "Station":
    """The station on radio `name`. Equal arguments and equal samples give an equal run.

    On real radios `entropy` must be fresh: the nonces that defeat replay come from it. A founder
    waits at least `patience_s` for all links before it starts without some.
    """
    from mac.frontend import Amplifier
    from mac.keys import Key
    from mac.noise import NoiseShape
    from mac.station import Setup, Station
    from mac.units import to_dbm
    from specshare.calibrating import measured_for

    terms, limits = terms_for(config), radio.tx_range
    index = terms.stations.index(name)
    ends = {i: link for i, link in enumerate(config.links) if name in (link.tx, link.rx)}
    key = Key.from_secret(config.shared_key() or OPEN_KEY.encode())
    measured = measured_for(config, emulate=emulate, serials={name: radio.serial})
    noise = measured.noise.get(name) if measured else None
    full_scale_dbm = measured.full_scale_dbm.get(name) if measured else None
    amplifier = Amplifier(
        limits.min_db,
        limits.max_db,
        limits.step_db,
        limits.full_scale_dbm if full_scale_dbm is None else full_scale_dbm,
        to_dbm(max((link.max_power_w or math.inf for link in ends.values()), default=math.inf)),
    )
    frame_s = terms.layout.samples / radio.sample_rate_hz
    setup = Setup(
        index,
        amplifier,
        key,
        link_keys={
            i: Key.from_secret(_link_secret(link)) if link.key else key.derive("link", i)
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


def _link_secret(link: Link) -> bytes:
    """Two links that were given one key still get different codes."""
    return f"{link.name}\0{link.key}".encode()


def _delays(config: Config) -> Delays:
    timings = [timing_of(radio) for radio in config.radios]
    seconds = (
        max(timing.lead_s for timing in timings),
        max(timing.jitter_s for timing in timings),
        max(timing.turnaround_s for timing in timings),
        config.frame.guard_s or 0.0,
    )
    return Delays(*(math.ceil(each * config.channel.sample_rate_hz) for each in seconds))
