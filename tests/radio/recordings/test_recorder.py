from contextlib import closing
from types import SimpleNamespace

from radio.air import Air
from radio.interface import Tunable, TxRange
from radio.mock import MockRadio
from radio.recordings.recorder import start_recording


def test_a_recorded_radio_can_be_retuned_just_if_it_could_before(tmp_path):
    air = Air(1e6, 5.8e9)
    mock = MockRadio(air, air.add_node("a"), TxRange(-90, 0, 1, 0), rx_full_scale_dbm=0)
    with closing(start_recording(mock, tmp_path, "a", 5.8e9, {})) as recorded:
        recorded.retune(200e3)
        assert mock.node.frequency_hz == 5800.2e6
    fixed = SimpleNamespace(**vars(mock), close=mock.close)
    with closing(start_recording(fixed, tmp_path, "a", 5.8e9, {})) as recorded:
        assert not isinstance(recorded, Tunable)
