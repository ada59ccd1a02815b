import json

import numpy as np
import pytest

from radio.interface import RadioError
from specshare.config import load_config
from specshare.planning.calibrated import measured_for
from specshare.runtime.driver import Driver


@pytest.mark.parametrize("driver", ["pluto", pytest.param("hackrf", marks=pytest.mark.soak)])
def test_links_through_the_real_libraries(cli, need, tmp_path, driver):
    need(driver)
    name, path = f"{driver}-pair", tmp_path / "calibration.json"
    assert cli("calibrate", "links", name, "--emulate", "--out", path).status == 0
    config = load_config(name).with_values({"channel.calibration": path})
    measured = measured_for(config, emulate=True)
    assert measured.notes == ()
    # With no reference level, only gain over noise is known.
    found, true = measured.gains / measured.noise_w, config.gains / config.noise_w
    np.testing.assert_allclose(found.diagonal(), true.diagonal(), rtol=0.06)
    assert measured.rx_gain_db["left"] == pytest.approx({"pluto": 39, "hackrf": 57}[driver], abs=1)
    fixed = config.with_values({"radio.left.rx_gain_db": 50})
    assert "(now 50)" in measured_for(fixed, emulate=True).notes[0]


def test_an_automatic_gain_starts_at_the_one_that_the_calibration_used(
    cli, need, tmp_path, monkeypatch
):
    need("pluto")
    path, used = tmp_path / "calibration.json", {}
    calibrate = ["calibrate", "noise", "pluto-pair", "--emulate", "--seconds", 0.3, "--out", path]
    assert cli(*calibrate, "--set", "radio.rx_gain_db=47").status == 0
    assert cli(*calibrate).status == 0
    assert [entry["radio"]["rx_gain_db"] for entry in json.loads(path.read_text())["noise"]] == [
        47
    ] * 2

    def note_gain(driver):
        driver.radio.receive(0, 0)
        used[driver.station.name] = driver.radio.rx_gain_db
        raise RadioError("that will do")

    monkeypatch.setattr(Driver, "step", note_gain)
    cli("run", "pluto-pair", "--emulate", "--calibration", path, "--out", tmp_path / "run")
    assert set(used.values()) == {47}
