"""From a config to the terms that all of its stations share."""

import math

from mac.config import LinkConfig, NetworkConfig, Rules
from mac.frame import Delays
from policy.cheaters import Cheater
from policy.rivals import PUNISH_SLOTS
from specshare.config.model import Config
from specshare.config.sections import link_weight
from specshare.config.timing import guard_s, station_names, timing_of


def network_config(config: Config) -> NetworkConfig:
    """The same on every host. No radio is opened, and nothing in [air] is read."""
    names, policy = station_names(config), config.policy
    links = tuple(
        LinkConfig(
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
    return NetworkConfig(
        names,
        links,
        rules,
        config.frame.slots,
        config.frame.slot_channel_uses,
        config.feedback.samples,
        _delays(config),
        config.channel.frequency_hz / config.channel.sample_rate_hz,
    )


def channel_uses_per_s(config: Config) -> float:
    """In data slots, over whole frames: a rate times this is a throughput."""
    terms = network_config(config)
    frames_per_s = config.channel.sample_rate_hz / terms.layout.samples
    return terms.channel_uses * terms.frame_slots * frames_per_s


def _delays(config: Config) -> Delays:
    timings = [timing_of(radio) for radio in config.radios]
    seconds = (
        max(timing.lead_s for timing in timings),
        max(timing.jitter_s for timing in timings),
        max(timing.turnaround_s for timing in timings),
        guard_s(config),
    )
    return Delays(*(math.ceil(each * config.channel.sample_rate_hz) for each in seconds))
