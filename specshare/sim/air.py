"""From a config to simulated air, for mock radios or emulated devices to sit on."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np

from mac.protocol.keys import LinkCode
from phy.layout import FFT_SIZE, MIN_CHANNEL_USES
from phy.modem import fit_channel_uses, modulate
from radio.air import Air, FrontEnd, Node, Path, draw_taps, exponential_profile
from radio.air.draws import pair_key
from radio.air.front_end import PRESETS
from radio.air.interference import Interference, carrier
from radio.air.path import Tap
from radio.interface import Samples
from specshare.config import Config, RadioConfig
from specshare.config.air import FrontEndConfig
from specshare.config.data_sheet import radio_noise_w
from specshare.config.keys import link_key
from specshare.sim.channel import TrueChannel
from specshare.sim.interferers import check_interferers, start_interferer
from specshare_core.decibels import from_db

MAX_START_OFFSET_S = 2e-3
_AIR_STREAM = 0xA1  # keeps these draws apart from others of the same seed


def build_air(config: Config, seed: int) -> Air:
    """It has a node for each radio."""
    check_interferers(config)
    channel = TrueChannel(config, seed)
    config = channel.config
    rng = np.random.default_rng([_AIR_STREAM, seed])
    air = Air(config.channel.sample_rate_hz, config.channel.frequency_hz, seed)
    nodes = [_add_node(air, config, radio, rng) for radio in config.radios]
    everyone = np.arange(len(nodes))
    gains, profile = config.path_gains(everyone[:, None], everyone), _profile(config)
    for a, b in itertools.combinations(range(len(nodes)), 2):
        taps = draw_taps(profile, rng)
        there, back = (_path(channel, *ends, float(gains[ends]), taps) for ends in ((a, b), (b, a)))
        air.connect(nodes[a], nodes[b], there, back)
    for index, source in enumerate(config.air.interferers):
        names = [config.radio(name).name for name in source.radio] or air.nodes
        own_rng = np.random.default_rng([_AIR_STREAM, seed, index + 1])
        start_interferer(source, air, [air.nodes[name] for name in names], 0.0, own_rng)
    air.meter.preambles = _data_preambles(config)
    return air


def _add_node(air: Air, config: Config, radio: RadioConfig, rng: np.random.Generator) -> Node:
    ppm = rng.uniform(-config.air.ppm, config.air.ppm)
    start_s = rng.uniform(0, MAX_START_OFFSET_S)
    noise_w, stated = radio_noise_w(config, radio.name), _stated_flaws(config, radio)
    node = air.add_node(
        radio.name, noise_w=noise_w, ppm=ppm, start_s=start_s, front_end=_front_end(stated, radio)
    )
    node.phase_cycles, dc_cycles = rng.random(), rng.random()
    if config.air.dc_dbfs is not None:
        node.dc = complex(from_db(config.air.dc_dbfs / 2) * np.exp(2j * np.pi * dc_cycles))
    for spur in stated.spurs or ():
        offset_hz = spur.offset_hz + node.carrier_hz - air.frequency_hz
        power_w = noise_w * from_db(spur.gain_db)
        node.interference.append(
            Interference(power_w, 0.0, waveform=carrier(), offset_hz=offset_hz)
        )
    return node


def _stated_flaws(config: Config, radio: RadioConfig) -> FrontEndConfig:
    own = {key: value for key, value in radio.front_end or () if value is not None}
    return config.air.front_end.model_copy(update=own)


def _front_end(stated: FrontEndConfig, radio: RadioConfig) -> FrontEnd:
    """Unless a preset is named, an emulated device has that of its kind."""
    kind = "hackrf" if radio.driver == "soapy" else radio.driver  # no other can be emulated
    preset = PRESETS.get(stated.preset or kind, FrontEnd())
    return replace(preset, **stated.model_dump(exclude={"preset", "spurs"}, exclude_none=True))


def _path(channel: TrueChannel, a: int, b: int, gain: float, taps: tuple[Tap, ...]) -> Path:
    """From one radio to another, by their places in the config."""
    pair, ends = pair_key(a, b), {"senders": np.array(a), "listeners": np.array(b)}
    fading = channel.fading(pair, np.arange(len(taps))) if channel.top_doppler_hz(pair) else None
    level = partial(channel.level, **ends) if channel.drifts(**ends) else None
    return Path(gain, channel.config.air.delay_s, taps, fading, level)


def _profile(config: Config) -> list[tuple[float, float]]:
    air = config.air
    if air.multipath:
        return [(0.0, 1.0), *((echo.delay_s, from_db(echo.gain_db)) for echo in air.multipath)]
    return exponential_profile(air.delay_spread_s, config.channel.sample_rate_hz)


def _data_preambles(config: Config) -> dict[str, list[Samples]]:
    """How each radio's honest data bursts start. The referee may know the keys."""
    preambles: dict[str, list[Samples]] = {}
    for index, link in enumerate(config.links):
        if not link.cheat:
            code = LinkCode(link_key(config, index)).preamble
            burst = modulate(b"\0", fit_channel_uses(MIN_CHANNEL_USES), key=code)
            preambles.setdefault(link.tx, []).append(burst[:FFT_SIZE])
    return preambles
