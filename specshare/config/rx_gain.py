"""The RX gain of a mock radio, which needs no search."""

from specshare.config.sections import RadioConfig

MOCK_RX_GAIN_DB = -17.0
"""Unless stated. It leaves room for the peaks of a neighbour that is 50 dB over the noise."""


def mock_rx_gain_db(radio: RadioConfig) -> float:
    return MOCK_RX_GAIN_DB if radio.fixed_rx_gain_db is None else radio.fixed_rx_gain_db
