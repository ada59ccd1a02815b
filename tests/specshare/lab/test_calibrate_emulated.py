import numpy as np
import pytest

from specshare.config import load_config
from specshare.planning.calibrated import measured_for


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
