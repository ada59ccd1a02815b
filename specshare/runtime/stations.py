"""From a config to one station."""

import math
from dataclasses import replace

import numpy as np

from mac.frontend import Amplifier
from mac.link.noise import NoiseShape
from mac.network.membership import Start
from mac.network.planner import Submit, at_once
from mac.phy_port import Phy
from mac.station import Station, StationSetup
from mac.waveform_phy import WaveformPhy
from policy.registry import fingerprint
from radio.interface import Radio, TxRange
from specshare.config import Config
from specshare.config.keys import link_key, shared_key
from specshare.config.policies import policy_for
from specshare.config.stations import network_config
from specshare.planning.calibrated import measured_for
from specshare.planning.duty_cycle import within_duty_cycle
from specshare.runtime.tape import StationArguments, note_station
from specshare.traffic import TrafficManager
from specshare_core.decibels import to_dbm

_STATION_STREAM = 0x57A  # keeps these draws apart from others of the same seed


def build_station(
    config: Config,
    name: str,
    radio: Radio,
    traffic: TrafficManager,
    arguments: StationArguments,
    submit: Submit = at_once,
    phy: Phy | None = None,
) -> Station:
    """The station on radio `name`. Equal arguments and equal samples give an equal run."""
    note_station(radio, arguments)
    network, amplifier = network_config(config), amplifier_for(config, name, radio.tx_range)
    index, policy, noise = network.stations.index(name), policy_for(config), None
    ends = {i: link for i, link in enumerate(config.links) if name in (link.tx, link.rx)}
    if measured := measured_for(config, emulate=arguments.emulate, serials={name: radio.serial}):
        full_scale_dbm = measured.full_scale_dbm.get(name, amplifier.full_scale_dbm)
        amplifier = replace(amplifier, full_scale_dbm=full_scale_dbm)
        noise = measured.noise.get(name)
    setup = StationSetup(
        index,
        amplifier,
        phy or WaveformPhy(),
        within_duty_cycle(config, policy),
        fingerprint(policy),
        shared_key(config),
        link_keys={i: link_key(config, i) for i in ends},
        outboxes={i: traffic.outbox(i) for i, link in ends.items() if link.tx == name},
        inboxes={i: traffic.inbox(i) for i, link in ends.items() if link.rx == name},
        rng=np.random.default_rng([_STATION_STREAM, arguments.seed, index, arguments.entropy]),
        noise=NoiseShape(noise.quantizer, noise.variance) if noise else None,
        start=Start(
            arguments.together, arguments.may_found, arguments.patience_s, arguments.tunable
        ),
        submit=submit,
    )
    return Station(network, setup)


def amplifier_for(config: Config, name: str, limits: TxRange) -> Amplifier:
    """A radio's control traffic keeps within the highest power cap of the links that it serves."""
    caps_w = [link.max_power_w or math.inf for link in config.links if name in (link.tx, link.rx)]
    cap_dbm = to_dbm(max(caps_w, default=math.inf))
    return Amplifier(limits.min_db, limits.max_db, limits.step_db, limits.full_scale_dbm, cap_dbm)
