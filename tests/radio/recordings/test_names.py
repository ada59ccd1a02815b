from pathlib import PurePath

import pytest

from radio.recordings import open_recording
from radio.recordings.names import name_tuning, reads_as_cf32

NAMES = {
    "gqrx_20240101_120000_433920000_1800000_fc.raw": (1.8e6, 433.92e6),
    "g002_868.95M_1600k.cu8": (1.6e6, 868.95e6),
    "2023-08-05_08-02-00_16000000SPS_2274000000Hz.s8": (16e6, 2274e6),
    "HackRF-20240101_120000-433_920MHz-2_048MSps-2MHz.complex16s": (2.048e6, 433.92e6),
    "SDRSharp_20240101_120000Z_100000000Hz_IQ.wav": (None, 100e6),
    "HDSDR_20240101_120000Z_7100kHz_RF.wav": (None, 7.1e6),
    "baseband_145800000Hz_12-00-00_01-01-2024.wav": (None, 145.8e6),
    "wifi-2.437GHz-20Msps.cs16": (20e6, 2.437e9),
    "door_433.92M.cu8": (None, 433.92e6),
    # These could mean something else.
    "first_100k.cf32": (None, None),
    "lte_20M.cs8": (None, None),
    "walk_100m_2k.cs8": (None, None),
    "x_2_4Msps.cu8": (None, None),
    "x_2,4Msps.cu8": (None, None),
    "x_915MHz_2MHz.cs16": (None, None),
}


@pytest.mark.parametrize("name", NAMES)
def test_the_rate_and_frequency_in_a_name(name):
    assert name_tuning(name) == NAMES[name]


@pytest.mark.parametrize("name", ["gqrx_20240101_120000_915_1000_fc.raw", "1000SPS_915Hz.f32"])
def test_a_name_can_tell_the_type(saved, samples, name):
    recording = open_recording(saved(name, samples.tobytes()))
    assert (recording.samples, recording.sample_rate_hz) == (samples.size, 1000)


def test_an_option_comes_before_a_sidecar_and_that_before_the_name(saved, codes):
    path = saved("BBD_433M_250k.C8", codes.astype("i1").tobytes())
    saved("BBD_433M_250k.TXT", b"center_frequency=315000000\r\nsample_rate=500000\r\n")
    recording = open_recording(path, frequency_hz=314e6)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (500e3, 314e6)


def test_names_under_which_floats_would_be_misread():
    assert all(reads_as_cf32(PurePath(name)) for name in ("x.cf32", "x.bin", "x"))
    assert not any(
        reads_as_cf32(PurePath(f"x.{end}")) for end in ("sc16q11", "C16", "mat", "sigmf.gz")
    )
