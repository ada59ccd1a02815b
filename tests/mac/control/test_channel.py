import pytest

from mac.context import FrameContext
from mac.control.channel import ControlChannel
from mac.frame import FrameClock
from mac.frontend import Amplifier, Frontend
from mac.protocol.keys import Key
from mac.protocol.messages import Distress, Lost
from mac.waveform_phy import WaveformPhy


def test_no_control_burst_exceeds_the_power_cap(make_config, make_beacon):
    config, beacon = make_config(), make_beacon(0)
    frontend = Frontend(
        Amplifier(-90.0, 0.0, 0.25, full_scale_dbm=60.0, cap_dbm=10.0), WaveformPhy()
    )
    channel = ControlChannel(config, Key(b"key"), "policy", frontend)
    context = FrameContext(FrameClock(config.layouts, 0, 0), beacon)
    bursts = [
        channel.beacon(beacon, reference_dbm=40.0)[1],
        channel.message(context, 1, (Lost(),), reference_dbm=40.0),
        channel.probe(context, Distress(0, 0), reference_dbm=40.0),
        channel.sounding(context, 1, level_dbm=40.0),
    ]
    assert [burst.level_dbm for burst in bursts] == pytest.approx([10.0] * 4)
