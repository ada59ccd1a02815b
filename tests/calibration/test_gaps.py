import numpy as np
import pytest

from calibration.errors import CalibrationError
from calibration.estimators import BlockEstimator
from calibration.noise import measure_noise
from calibration.plots import noise_figure
from calibration.symptoms import noise_warnings
from radio.recordings import open_recording
from specshare_core.decibels import from_db, to_db


@pytest.fixture
def measure(tmp_path, white):
    def run(stretches):
        """Each stretch is a count of samples and their level in dBFS."""
        samples = np.concatenate([white(count, from_db(level)) for count, level in stretches])
        (samples + 0.01).astype(np.complex64).tofile(tmp_path / "x.cf32")
        return measure_noise(open_recording(tmp_path / "x.cf32"), BlockEstimator(256), 0.1)

    return run


def frames(count, gap=90):
    return [part for n in range(count) for part in [(gap, -74), (2600, -40 if n % 3 else -29)]]


def squelched(rng, gap):
    levels = np.repeat(rng.uniform(-23, -10, 150), 8)
    return [part for level in levels for part in [(gap, -40), (rng.integers(30, 90), level)]]


def test_the_floor_between_frames_is_found(measure):
    noise = measure(frames(60))
    assert to_db(noise.power) == pytest.approx(-74, abs=0.25)
    assert "only in short gaps" in noise_warnings(noise)[0]
    assert not any("gain control" in warning for warning in noise_warnings(noise))
    assert (noise.spans[:, 0] % 2690 < 90).all()
    assert ((noise.spans[:, 1] - 1) % 2690 < 90).all()
    assert "gaps" in noise_figure({"x": noise}).axes[1].get_legend_handles_labels()[1][-1]


def test_the_floor_of_a_squelched_recording_is_found(measure, rng):
    assert to_db(measure(squelched(rng, 20)).power) == pytest.approx(-40, abs=0.25)


def test_a_floor_that_cannot_be_measured_is_said_to_be_lower(measure, rng):
    assert "no gap between them is long" in noise_warnings(measure(squelched(rng, 10)))[0]
    few = [(40_000, -40), (200, -74), (40_000, -40), (200, -74), (40_000, -40)]
    assert "drops to -74 dBFS" in noise_warnings(measure(few))[0]
    with pytest.raises(CalibrationError, match="near -74 dBFS, shows only in short gaps"):
        measure(frames(12))


def test_short_dropouts_are_not_a_floor(measure):
    noise = measure([(2600, -40), (90, -np.inf)] * 60)
    assert noise.gaps is None
    assert to_db(noise.power) == pytest.approx(-40, abs=0.3)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("rssi.txt", lambda path, dbm: np.savetxt(path, dbm, "%d")),
        ("rssi.csv", lambda path, dbm: np.savetxt(path, np.c_[dbm + 99, dbm], "%g", ",")),
        ("rssi.cf32", lambda path, dbm: dbm.astype("<f4").tofile(path)),
        ("watts.cf32", lambda path, dbm: np.geomspace(1, 99, 400).astype("<f4").tofile(path)),
        (
            "sweep.csv",
            lambda path, dbm: path.write_text("2030-01-01, 12:00:00, 1, 2, 0.5, 4, 3.1, 2\n" * 9),
        ),
    ],
)
def test_powers_are_not_taken_for_samples(cli, tmp_path, rng, name, save):
    save(tmp_path / name, np.where(rng.random(4000) < 0.02, -60, -98) + rng.integers(-1, 2, 4000))
    result = cli("calibrate", "noise", tmp_path / name)
    assert result.status == 2
    assert "these are powers, not IQ" in result.err
    assert "Save it" not in result.err


def test_text_of_i_and_q_is_not_taken_for_powers(cli, tmp_path, rng):
    np.savetxt(tmp_path / "iq.csv", rng.normal(0, 50, (4000, 2)), "%d", ",")
    assert "holds text" in cli("calibrate", "noise", tmp_path / "iq.csv").err
