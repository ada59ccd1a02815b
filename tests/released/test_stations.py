"""Station logs of version 0.1, and frames cut from recordings of versions 0.1 and 0.2."""

from pathlib import Path

import numpy as np
import pytest

from mac.control.channel import ControlChannel
from mac.frontend import Amplifier, Frontend
from mac.waveform_phy import WaveformPhy
from specshare import load_config
from specshare.config.keys import shared_key
from specshare.config.stations import network_config

HERE = Path(__file__).parent
RECORDING = HERE / "recorded/iq/a.rx.sigmf-meta"


def test_its_logs_merge_with_its_own_frame(cli, tmp_path):
    merged = cli("merge", HERE / "west", HERE / "east", "--out", tmp_path, "--json").json
    (link,) = merged["links"]
    assert (merged["slots"], merged["complete"], link["status"]) == (20, True, "met")
    assert (link["min_rate"], link["rate"]) == pytest.approx((0.672017, 0.673280), rel=1e-4)
    assert link["throughput_bps"] == pytest.approx(100_000, rel=0.01)


@pytest.mark.parametrize(("folder", "first"), [("recorded", 2), ("recorded-2", 4)])
def test_its_recording_replays(cli, folder, first):
    slots = cli("replay", HERE / folder / "iq/a.rx.sigmf-meta", "--json").json["slots"]
    assert [(slot["slot"], slot["rate"] > 1) for slot in slots] == [
        (first, True),
        (first + 1, True),
    ]


def test_a_station_that_hears_its_beacon_names_the_release():
    config = load_config(HERE / "recorded/config.toml")
    frontend = Frontend(Amplifier(-90.0, 0.0, 1.0, 0.0), WaveformPhy())
    channel = ControlChannel(network_config(config), shared_key(config), "policy", frontend)
    samples = np.fromfile(RECORDING.with_suffix(".sigmf-data"), np.complex64)
    listening = channel.hear_beacon(0, len(samples), [None], wanted=lambda seen: True)
    next(listening)
    with pytest.raises(StopIteration) as heard:
        listening.send(samples)
    assert (heard.value.value, channel.stranger) == (None, "release")
