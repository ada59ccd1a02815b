"""From a config to simulated air, and to mock radios whose ranges suit its scale."""

import itertools
from dataclasses import dataclass

import numpy as np

from radio.air import Air, Node, Path, draw_taps, exponential_profile
from radio.air.draws import pair_key
from radio.air.path import Tap
from radio.interface import TxRange
from radio.mock import MockRadio
from specshare.config import Config, RadioConfig
from specshare.config.timing import timing_of
from specshare.sim.channel import TrueChannel
from specshare_core.decibels import to_dbm

NOISE_DBFS = -45.0
"""Where the noise sits at `rx_gain_db = 0`: above the ADC's steps, with room for a loud station."""
PEAK_ROOM_DB = 15.0
"""Between a link's power cap and its radio's full scale."""
UNCAPPED_SNR_DB = 55.0
"""What a radio with no cap can give its own link at full scale."""
TX_RANGE_DB, TX_STEP_DB = 90.0, 0.25
MAX_START_OFFSET_S = 2e-3
_AIR_STREAM = 0xA1  # keeps these draws apart from others of the same seed


@dataclass(frozen=True)
class MockNetwork:
    air: Air
    radios: dict[str, MockRadio]


def build(config: Config, seed: int) -> MockNetwork:
    """A mock radio for each radio of the config, whatever its driver, on one air."""
    air = build_air(config, seed)
    radios = {}
    for index, radio in enumerate(config.radios):
        node = air.nodes[radio.name]
        rx_full_scale_dbm = to_dbm(node.noise_w) - NOISE_DBFS - (radio.rx_gain_db or 0.0)
        tx_range = _tx_range(config, radio)
        own_seed = seed * len(config.radios) + index
        radios[radio.name] = MockRadio(
            air, node, tx_range, rx_full_scale_dbm, timing_of(radio), own_seed
        )
    return MockNetwork(air, radios)


def build_air(config: Config, seed: int) -> Air:
    """The air alone, with a node for each radio, for mock radios or emulated devices to sit on."""
    channel = TrueChannel(config, seed)
    config = channel.config
    rng = np.random.default_rng([_AIR_STREAM, seed])
    air = Air(config.channel.sample_rate_hz, config.channel.frequency_hz, seed)
    nodes = [_add_node(air, config, radio.name, rng) for radio in config.radios]
    everyone = np.arange(len(nodes))
    gains, profile = config.path_gains(everyone[:, None], everyone), _profile(config)
    for a, b in itertools.combinations(range(len(nodes)), 2):
        taps = draw_taps(profile, rng)
        there, back = (_path(channel, *ends, float(gains[ends]), taps) for ends in ((a, b), (b, a)))
        air.connect(nodes[a], nodes[b], there, back)
    air.meter.cheaters = {link.tx for link in config.links if link.cheat}
    return air


def _add_node(air: Air, config: Config, name: str, rng: np.random.Generator) -> Node:
    ppm = rng.uniform(-config.air.ppm, config.air.ppm)
    start_s = rng.uniform(0, MAX_START_OFFSET_S)
    node = air.add_node(name, noise_w=_noise_w(config, name), ppm=ppm, start_s=start_s)
    node.phase_cycles, dc_cycles = rng.random(), rng.random()
    if config.air.dc_dbfs is not None:
        node.dc = complex(10 ** (config.air.dc_dbfs / 20) * np.exp(2j * np.pi * dc_cycles))
    return node


def _noise_w(config: Config, name: str) -> float:
    """The noise of the first link that the radio receives, or else of the first that it sends."""
    receives = [j for j, link in enumerate(config.links) if link.rx == name]
    sends = [j for j, link in enumerate(config.links) if link.tx == name]
    return float(config.noise_w[[*receives, *sends, 0][0]])


def _path(channel: TrueChannel, a: int, b: int, gain: float, taps: tuple[Tap, ...]) -> Path:
    """From one radio to another, by their places in the config."""
    air, trace = channel.config.air, channel.config.trace
    fading = channel.fading(pair_key(a, b), np.arange(len(taps))) if air.doppler_hz else None
    if trace is None:
        return Path(gain, air.delay_s, taps, fading)
    ends = np.array(a), np.array(b)
    return Path(gain, air.delay_s, taps, fading, lambda t: gain * trace.over_mean(t, *ends))


def _profile(config: Config) -> list[tuple[float, float]]:
    air = config.air
    if air.multipath:
        return [(0.0, 1.0), *((echo.delay_s, 10 ** (echo.gain_db / 10)) for echo in air.multipath)]
    return exponential_profile(air.delay_spread_s, config.channel.sample_rate_hz)


def _tx_range(config: Config, radio: RadioConfig) -> TxRange:
    full_scale_dbm = radio.full_scale_dbm
    if full_scale_dbm is None:
        full_scale_dbm = _suitable_full_scale_dbm(config, radio.name)
    max_db = radio.max_tx_gain_db or 0.0
    return TxRange(min(max_db, 0.0) - TX_RANGE_DB, max_db, TX_STEP_DB, full_scale_dbm)


def _suitable_full_scale_dbm(config: Config, name: str) -> float:
    """Enough for the most demanding of the radio's links, at either end of it."""
    cost_w = config.noise_w / config.gains.diagonal()
    levels_dbm = [
        # Rounded, or its own data sheet would tell a station the gain that it has to measure.
        round(to_dbm(cost) + UNCAPPED_SNR_DB, -1)
        if link.max_power_w is None
        else to_dbm(link.max_power_w) + PEAK_ROOM_DB
        for link, cost in zip(config.links, cost_w, strict=True)
    ]
    ends = [(link.tx, link.rx) for link in config.links]
    own_dbm = [level for level, pair in zip(levels_dbm, ends, strict=True) if name in pair]
    return max(own_dbm or levels_dbm)
