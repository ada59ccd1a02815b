"""From a config to mock radios. Their data sheets tell nothing of the true gains."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mac.phy_port import Phy
from mac.protocol.keys import LinkCode
from mac.waveform_phy import WaveformPhy
from radio.air import Air
from radio.interface import TxRange
from radio.mock import MockRadio
from specshare.config import Config, RadioConfig
from specshare.config.data_sheet import mock_full_scale_dbm, rough_dbm
from specshare.config.keys import link_key
from specshare.config.rx_gain import mock_rx_gain_db
from specshare.config.timing import timing_of
from specshare.sim.air import build_air
from specshare.sim.packet import PacketPhy, PacketRadio, meter_packets
from specshare_core.decibels import to_dbm

NOISE_DBFS = -45.0
"""Where the noise sits at `rx_gain_db = 0`."""
TX_RANGE_DB, TX_STEP_DB = 90.0, 0.25
"""The range is wider where that is needed to get down to the noise."""


@dataclass(frozen=True)
class MockNetwork:
    air: Air
    radios: dict[str, MockRadio]
    phy: Callable[[str], Phy] = lambda seed: WaveformPhy()
    """Makes the modem that a station on these radios needs."""


def build(config: Config, seed: int) -> MockNetwork:
    """A mock radio for each radio of the config, whatever its driver, on one air."""
    air = build_air(config, seed)
    radios, kind = {}, MockRadio if config.air.kind.has_samples else PacketRadio
    for index, radio in enumerate(config.radios):
        node = air.nodes[radio.name]
        rx_full_scale_dbm = to_dbm(node.noise_w) - NOISE_DBFS - mock_rx_gain_db(radio)
        tx_range = _tx_range(config, radio)
        own_seed = seed * len(config.radios) + index
        radios[radio.name] = kind(
            air, node, tx_range, rx_full_scale_dbm, timing_of(radio), own_seed
        )
    if config.air.kind.has_samples:
        return MockNetwork(air, radios)
    honest = (index for index, link in enumerate(config.links) if not link.cheat)
    meter_packets(air, {LinkCode(link_key(config, index)).preamble for index in honest})
    return MockNetwork(air, radios, PacketPhy)


def _tx_range(config: Config, radio: RadioConfig) -> TxRange:
    full_scale_dbm = mock_full_scale_dbm(config, radio)
    max_db = radio.max_tx_gain_db or 0.0
    to_noise_db = math.floor(rough_dbm(config.noise_w.min()) - full_scale_dbm)
    min_db = min(min(max_db, 0.0) - TX_RANGE_DB, to_noise_db)
    return TxRange(min_db, max_db, TX_STEP_DB, full_scale_dbm)
