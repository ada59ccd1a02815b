"""Values that are allowed, but so far from physics that they are more likely a slip."""

from collections.abc import Iterator

import numpy as np

from specshare.config.model import ConfigTables
from specshare.config.placing import degrees_hint
from specshare.config.shortfalls import shortfalls
from specshare_core.decibels import to_db, to_dbm

THERMAL_W_PER_HZ = 4e-21  # kT at 290 K

# The paper counts in units of its own, with gains near 1 and noise near 0.05. They must pass.
_PAPER_GAINS = (1e-3, 30.0)
_LOUDEST_RECEIVER_W = 1e-6
_LOUDEST_PAPER_NOISE_W = 100.0
_STRONGEST_AMPLIFIER_W = 1e4
_HIGHEST_RATE = 30.0
_SLOWEST_RADIO_S = 2.0


def doubts(config: ConfigTables) -> list[str]:
    """A sentence for each, with the key and the likely slip; and for what the air leaves out."""
    found = [*_of_links(config), *_of_timing(config), *shortfalls(config)]
    if hint := degrees_hint(config.radios):
        found.insert(0, f"position_m: the radios stand within half a metre of each other. {hint}")
    of_trace = config.trace.warnings if config.trace else []
    return [*of_trace, *(() if config.channel.calibration else _of_air(config)), *found]


def _of_air(config: ConfigTables) -> Iterator[str]:
    air, stated = config.air, config.air.model_fields_set
    gains, noise_w = config.gains, config.noise_w
    gain, own_gain = float(gains.max()), float(np.diag(gains).max())
    loudest_w, quietest_w = float(noise_w.max()), float(noise_w.min())
    is_real_noise = loudest_w < _LOUDEST_RECEIVER_W
    if gain > _PAPER_GAINS[1] and (is_real_noise or gain > _PAPER_GAINS[1] ** 2):
        level_db = to_db(gain)
        slip = f"A loss is a negative gain: write {-level_db:.0f} in gains_db or in a trace"
        if air.path_loss_db is not None and air.path_loss_db < 0:
            slip = f"A loss is positive: write path_loss_db = {-air.path_loss_db:g}"
        elif gain < 200:
            slip = f"If {gain:g} is a loss in dB, write {-gain:g} in gains_db"
        yield f"air: a gain of {level_db:+.0f} dB means that more arrives than was sent. {slip}"
    elif own_gain == 1 and is_real_noise and not stated & {"gains", "direct_gain", "path_loss_db"}:
        yield (
            "air: the noise is a real receiver's, but each link's gain is still the paper's 1, "
            "as if the air lost nothing. Add path_loss_db = 70, or gains_db"
        )
    thermal_w = THERMAL_W_PER_HZ * config.channel.sample_rate_hz
    if "noise_w" not in stated and own_gain < _PAPER_GAINS[0] and not is_real_noise:
        yield (
            f"air: no noise is given, so it is the paper's {loudest_w:g} W, which needs absurd "
            f"powers at gains of {to_db(own_gain):.0f} dB. Add noise_dbm = -100, or your receiver's"
        )
    elif loudest_w > (_LOUDEST_PAPER_NOISE_W if own_gain >= _PAPER_GAINS[0] else 1e-4):
        yield (
            f"air: noise of {to_dbm(loudest_w):+.0f} dBm is far above a receiver's, which is near "
            "noise_dbm = -100. Check its minus sign, and its unit"
        )
    elif quietest_w < thermal_w / 10:
        yield (
            f"air: noise of {to_dbm(quietest_w):.0f} dBm is below the thermal floor of "
            f"{to_dbm(thermal_w):.0f} dBm. If it is per hertz, add "
            f"{to_db(config.channel.sample_rate_hz):.0f} dB for the bandwidth"
        )


def _of_links(config: ConfigTables) -> Iterator[str]:
    greedy = (x for x in config.links if x.min_rate > _HIGHEST_RATE and not x.min_throughput_bps)
    if link := next(greedy, None):
        yield (
            f'link "{link.name}".min_rate: no radio carries {link.min_rate:g} bit/s/Hz. '
            "For bit/s, use min_throughput_bps"
        )
    mighty = (x for x in config.links if (x.max_power_w or 0) > _STRONGEST_AMPLIFIER_W)
    if link := next(mighty, None):
        yield (
            f'link "{link.name}": a cap of {to_dbm(link.max_power_w or 0):.0f} dBm is more than '
            '10 kW. If you meant milliwatts, write the unit, as in "100 mW"'
        )


def _of_timing(config: ConfigTables) -> Iterator[str]:
    times_s = {"frame.guard_s": config.frame.guard_s} | {
        f'radio "{radio.name}".{key}': getattr(radio, key)
        for radio in config.radios
        for key in ("lead_s", "jitter_s", "turnaround_s")
    }
    for key, time_s in times_s.items():
        if time_s is not None and time_s >= _SLOWEST_RADIO_S:
            yield f'{key}: {time_s:g} s is very long. If you meant less, write "{time_s:g} ms"'
