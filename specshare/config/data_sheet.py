"""What each simulated radio can send, and the noise that it hears."""

import math

from specshare.config.model import ConfigTables
from specshare.config.sections import RadioConfig
from specshare_core.decibels import to_dbm

PEAK_ROOM_DB = 15.0
"""Between a link's power cap and its radio's full scale."""
UNCAPPED_DBM, UNCAPPED_LOSS_DB = 40.0, 120.0
"""A radio with no cap has this full scale, or more if it takes that to cross this much loss."""


def radio_noise_w(config: ConfigTables, name: str) -> float:
    """The noise of the first link that the radio receives, or else of the first that it sends."""
    receives = [j for j, link in enumerate(config.links) if link.rx == name]
    sends = [j for j, link in enumerate(config.links) if link.tx == name]
    return float(config.noise_w[[*receives, *sends, 0][0]])


def mock_full_scale_dbm(config: ConfigTables, radio: RadioConfig) -> float:
    """As stated, or enough for the highest cap of the radio's links, at either end of them."""
    if radio.full_scale_dbm is not None:
        return radio.full_scale_dbm
    links = [link for link in config.links if radio.name in (link.tx, link.rx)] or config.links
    uncapped_dbm = max(UNCAPPED_DBM, rough_dbm(config.noise_w.max()) + UNCAPPED_LOSS_DB)
    return max(
        uncapped_dbm if link.max_power_w is None else to_dbm(link.max_power_w) + PEAK_ROOM_DB
        for link in links
    )


def rough_dbm(power_w: float) -> float:
    """Rounded down to 10 dB, or a data sheet would tell the noise that a station has to measure."""
    return 10.0 * math.floor(to_dbm(float(power_w)) / 10 + 1e-9)
