"""From a config to what all of its stations share."""

import math

from mac.config import LinkConfig, NetworkConfig
from mac.frame import Delays
from policy.cheaters import Cheater
from specshare.config.model import ConfigTables
from specshare.config.sections import link_weight
from specshare.config.timing import guard_s, station_names, timing_of


def network_config(config: ConfigTables) -> NetworkConfig:
    """The same on every host. No radio is opened, and nothing in [air] is read."""
    names, delays = station_names(config), _delays(config)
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
            link.circuit_power_w,
            link.amplifier_efficiency,
            Cheater(link.cheat, link.cheat_power_w or 0.0) if link.cheat else None,
        )
        for link in config.links
    )
    return NetworkConfig(
        names,
        links,
        config.frame.slots,
        config.frame.slot_channel_uses,
        config.feedback.samples,
        config.feedback.false_alarm,
        follow_feedback=config.policy.power == "feedback",
        # Half-duplex radios turn round least under the first station.
        elects=config.frame.timekeeper is None and len(names) > 2 and not delays.turnaround,
        delays=delays,
        sample_rate_hz=config.channel.sample_rate_hz,
        frequency_hz=config.channel.frequency_hz,
    )


def channel_uses_per_s(config: ConfigTables) -> float:
    """In data slots, over whole frames: a rate times this is a throughput."""
    network = network_config(config)
    return network.channel_uses * network.frame_slots / network.frame_s


def _delays(config: ConfigTables) -> Delays:
    timings = [timing_of(radio) for radio in config.radios]
    seconds = (
        max(timing.lead_s for timing in timings),
        max(timing.jitter_s for timing in timings),
        max(timing.turnaround_s for timing in timings),
        guard_s(config),
    )
    return Delays(*(math.ceil(each * config.channel.sample_rate_hz) for each in seconds))
