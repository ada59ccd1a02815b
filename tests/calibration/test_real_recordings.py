"""Other people's recordings, which are not shipped. docs/calibration.md names them."""

import math
import os
from pathlib import Path

import numpy as np
import pytest

BESIDE_THE_CHECKOUT = Path(__file__).parents[3] / "shared" / "recordings"
FOLDER = Path(os.environ.get("SPECSHARE_RECORDINGS", BESIDE_THE_CHECKOUT))
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="set SPECSHARE_RECORDINGS to a folder with the real recordings"
)

# The model-labelled quiet range, its noise in dBFS, and its false alarms at white noise's 1%.
RECORDINGS = {
    "rtlsdr_wmbus_868.95M_1600k.cu8": ("0:378880", -20.01, 0.188),
    "hackrf_tdlte_2360M_19200k_int8.bin": ("129024:155136", -35.54, 0.167),
    "maia_nbiot_832M_640k.sigmf-meta": ("139264:228864", -78.99, 0.131),
    "urh_enocean_dc.complex": ("131072:298752", -47.27, 0.046),
    "urh_homematic.complex32s": ("0:17152", -69.59, 0.015),
}


def calibrate(cli, name, *options):
    hint = ["--format", "ci8"] if name.endswith(".bin") else []
    return cli("calibrate", "noise", FOLDER / name, "--json", *hint, *options)


@pytest.mark.parametrize("name", RECORDINGS)
@pytest.mark.parametrize("asked", [0.1, 0.01])
def test_a_quiet_range(cli, name, asked):
    span, noise_dbfs, white_false_alarm = RECORDINGS[name]
    found = calibrate(cli, name, "--range", span, "--false-alarm", asked).json
    assert found["noise_dbfs"] == pytest.approx(noise_dbfs, abs=0.01)
    alarms, wanted = round(found["false_alarm"] * found["blocks"]), asked * found["blocks"]
    assert alarms in (math.floor(wanted + 0.5), math.ceil(wanted - 0.5))  # either, at a tie
    mean = np.dot([asked, 1 - asked], [found["high"], found["low"]])
    assert mean == pytest.approx(found["noise"], rel=0.005)
    if asked == 0.01:
        assert found["white_false_alarm"] == pytest.approx(white_false_alarm, abs=0.001)


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_quiet_parts_are_found(cli, name):
    assert calibrate(cli, name).json["noise_dbfs"] == pytest.approx(RECORDINGS[name][1], abs=1)


@pytest.mark.parametrize("options", [(), ("--range", "921600:1096704")])
def test_too_little_gain(cli, options):
    found = calibrate(cli, "urh_two_participants.complex16s", *options).json
    assert "gain is too low" in found["warnings"][0]


def test_audio_is_refused(cli):
    outcome = calibrate(cli, "sigmf_logo.sigmf-meta")
    assert (outcome.status, outcome.out) == (2, "")
    assert "not IQ" in outcome.err
