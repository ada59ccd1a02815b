import io
import re
import sys
import tracemalloc

import numpy as np
import pytest

from calibration import cells
from calibration import noise as noise_module
from calibration.errors import CalibrationError
from calibration.estimators import BlockEstimator
from calibration.levels import fit_levels
from calibration.noise import measure_noise
from calibration.symptoms import noise_warnings
from radio.recordings import open_recording
from specshare_core.decibels import to_db

COUNT = 1 << 19
INDEX = np.arange(COUNT)


@pytest.fixture
def measure(tmp_path):
    def run(samples, false_alarm=0.1, span=None, block=256):
        samples.astype(np.complex64).tofile(tmp_path / "x.cf32")
        recording = open_recording(tmp_path / "x.cf32")
        return measure_noise(recording, BlockEstimator(block), false_alarm, span)

    return run


def tone(power, cycles=0.1):
    return power**0.5 * np.exp(2j * np.pi * cycles * INDEX)


@pytest.mark.parametrize(
    ("false_alarm", "threshold", "high", "low"),
    [(0.1, 1.080887, 1.112574, 0.987492), (0.01, 1.151114, 1.174653, 0.998236)],
)
def test_white_noise_gives_the_gamma_law(measure, white, false_alarm, threshold, high, low):
    noise = measure(white(1 << 22, power=1), false_alarm)
    assert noise.used.all()  # finding the quiet parts has not trimmed the tail
    assert noise_warnings(noise) == []
    for name, value in {"noise": 1, "threshold": threshold, "high": high, "low": low}.items():
        lowest, highest = noise.levels.intervals[name]
        assert highest - lowest < 0.015
        assert abs(getattr(noise.levels.quantizer, name) - value) < highest - lowest


def test_a_range_is_measured_exactly_as_defined(measure, white):
    samples = white(50_000) + 0.05
    noise = measure(samples, 0.05, span=(1234, 41_300), block=100)
    part = samples[1234:41_300].astype(complex)
    estimates = (np.abs(part - part.mean())[:40_000] ** 2).reshape(-1, 100).mean(axis=1)
    quantizer = noise.levels.quantizer
    np.testing.assert_allclose(noise.estimates, estimates, rtol=1e-5)
    assert np.mean(estimates > quantizer.threshold) == 0.05
    assert 0.05 * quantizer.high + 0.95 * quantizer.low == pytest.approx(estimates.mean())


def test_intervals_cover_the_truth_in_correlated_noise(rng):
    def draw(count):
        return np.convolve(rng.exponential(size=count + 7), np.ones(8) / 8, "valid")

    truth = fit_levels(draw(1_000_000), 0.1).quantizer
    fits = [fit_levels(draw(4000), 0.1).intervals for _ in range(200)]
    for name in ("noise", "threshold", "high", "low"):
        covered = np.mean([fit[name][0] <= getattr(truth, name) <= fit[name][1] for fit in fits])
        assert 0.88 <= covered <= 0.99, name


def test_a_rate_beyond_the_blocks_is_extrapolated(measure, white):
    noise = measure(white(COUNT, power=1), 1e-6)
    assert noise.levels.quantizer.threshold == pytest.approx(1.3257, abs=0.02)
    assert "extrapolated" in noise_warnings(noise)[0]


SCENES = {
    "mostly busy": lambda w: w(COUNT) + w(COUNT, 1e-2) * (INDEX % 100_000 < 95_000),
    "weak bursts": lambda w: w(COUNT) + tone(1e-4) * (INDEX % 40_000 < 20_000),
    "short pulses": lambda w: w(COUNT) + tone(0.1) * (INDEX % 5000 < 20),
    "short gaps": lambda w: w(COUNT) + tone(0.1) * (INDEX % 8000 > 1500),
    "a carrier keyed at DC": lambda w: w(COUNT) + 0.3 * (INDEX % 50_000 < 20_000),
    "DC under busy air": lambda w: w(COUNT) + 0.2 + tone(0.1, 1e-4) * (INDEX % 50_000 < 40_000),
    "dropouts": lambda w: w(COUNT) * (INDEX % 50_000 < 20_000),
    "a low start": lambda w: w(COUNT) * np.where(INDEX < 15_000, 0.3, 1),
    "noise only at the start": lambda w: w(COUNT) + tone(0.1) * (INDEX > 15_000),
    "noise only at the end": lambda w: w(COUNT) + tone(0.1) * (INDEX < COUNT - 15_000),
}


def test_a_burst_that_dies_away_does_not_raise_the_threshold(measure, white):
    ringing = tone(0.01) * np.exp(-(INDEX % 50_000) / 8000)
    threshold = measure(white(COUNT) + ringing, 0.01).levels.quantizer.threshold
    assert threshold / 1e-4 == pytest.approx(1.15, abs=0.1)


@pytest.mark.parametrize("scene", SCENES)
def test_the_quiet_parts_are_found(measure, white, scene):
    assert to_db(measure(SCENES[scene](white)).power) == pytest.approx(-40, abs=0.15)


def dense(white, on, period, quiet_start, gain_fall_db):
    """Keyed 10 dB above the noise, while automatic gain lowers the floor."""
    busy = np.clip((INDEX - quiet_start) / (COUNT - quiet_start), 0, 1)
    keyed = tone(1e-3) * (busy > 0) * (INDEX % period < on)
    return white(COUNT) * 10 ** (-gain_fall_db * busy / 20) + keyed


@pytest.mark.parametrize(("on", "period"), [(450, 1100), (60, 200), (800, 1100), (1000, 3000)])
@pytest.mark.parametrize("quiet_start", [8000, 70_000])
def test_dense_bursts_under_automatic_gain(measure, white, on, period, quiet_start):
    noise = measure(dense(white, on, period, quiet_start, gain_fall_db=5))
    assert to_db(noise.power) == pytest.approx(-40, abs=0.2)
    assert "drifts by 4" in noise_warnings(noise)[0]


def test_dense_bursts_that_never_stop(measure, white):
    noise = measure(dense(white, 450, 1100, 0, gain_fall_db=0))
    assert to_db(noise.power) == pytest.approx(-40, abs=0.2)
    keyed = dense(white, 60, 200, 0, 0)
    assert to_db(measure(keyed).power) == pytest.approx(-40, abs=0.2)
    assert "near -40 dBFS" in noise_warnings(measure(keyed, span=(0, COUNT)))[0]


@pytest.mark.parametrize("taps", [4, 8, 30, 200])
def test_narrow_band_noise_is_not_taken_for_bursts(measure, white, taps):
    noise = measure(np.convolve(white(COUNT // 4), np.ones(taps) / taps**0.5, "valid"))
    assert noise.used.mean() > 0.9
    assert not any("dense" in warning for warning in noise_warnings(noise))


def test_short_pulses_all_through_are_part_of_the_noise(measure, white):
    assert measure(white(COUNT) * np.where(INDEX % 260 < 8, 6, 1)).used.mean() > 0.99


@pytest.mark.parametrize(
    ("name", "dtype", "full_scale"),
    [("x.cs16", "<i2", 2**11), ("x.cs32", "<i4", 2**23), ("x.cf32", "<f4", 2**11)],
)
def test_advice_on_the_scale_gives_the_right_level(cli, tmp_path, white, name, dtype, full_scale):
    counts = white(1 << 16).view("f4") * full_scale
    (counts if dtype == "<f4" else np.rint(counts)).astype(dtype).tofile(tmp_path / name)
    [warning] = cli("calibrate", "noise", tmp_path / name, "--json").json["warnings"]
    advised = re.search(r"--full-scale\D+(\d+)", warning)[1]
    found = cli("calibrate", "noise", tmp_path / name, "--json", "--full-scale", advised).json
    assert found["noise_dbfs"] == pytest.approx(-40, abs=0.05)
    assert (found["warnings"], found["recording"]["full_scale"]) == ([], full_scale)


def test_standard_input(cli, white, monkeypatch):
    data = np.rint(white(1 << 16, 1e-2).view("f4") * 128 + 127.5).astype("u1").tobytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    found = cli("calibrate", "noise", "-", "--format", "cu8", "--sample-rate", "2.4M", "--json")
    assert found.json["noise_dbfs"] == pytest.approx(-20, abs=0.05)
    assert found.json["recording"]["sample_rate_hz"] == 2.4e6


def clipped(samples, limit):
    return np.clip(samples.astype(np.complex64).view("f4"), -limit, limit).view("c8")


SYMPTOMS = {
    "DC offset of -34.0 dBFS": lambda w: w(COUNT) + 0.02,
    "a spur, up to 10": lambda w: w(COUNT) + tone(1.5e-6, 0.25),
    "clipping in 19": lambda w: clipped(w(COUNT) + w(COUNT, 1) * (INDEX % 50_000 > 40_000), 0.7),
    "start-up transient": lambda w: w(COUNT) * (1 + 20 * np.exp(-INDEX / 1000)),
    "drifts by": lambda w: w(COUNT) * 10 ** (1.2 * INDEX / COUNT / 20),
    "so the noise reads low": lambda w: clipped(w(COUNT, 0.5), 1),
    "3.0 dB higher": lambda w: w(COUNT) * np.where(INDEX > COUNT / 2, 2**0.5, 1),
    "under one step": lambda w: np.round(w(COUNT, 0.4)) / 128,
    "stand still": lambda w: w(COUNT) * (INDEX < 500_000),
    "Too few blocks": lambda w: w(10_000),
}


@pytest.mark.parametrize("symptom", SYMPTOMS)
def test_each_fault_gets_its_own_warning(measure, white, symptom):
    warnings = noise_warnings(measure(SYMPTOMS[symptom](white)))
    [warning] = [warning for warning in warnings if "held-out" not in warning]
    assert symptom in warning


def test_signal_is_not_passed_off_as_noise(measure, white):
    assert "steady envelope" in noise_warnings(measure(white(COUNT) + tone(0.1)))[0]
    busy = measure(SCENES["weak bursts"](white), span=(0, COUNT))
    assert any("looks like signal" in warning for warning in noise_warnings(busy))


def test_an_unsteady_floor_fails_on_held_out_blocks(rng):
    estimates = rng.gamma(256, size=16_000)
    assert fit_levels(estimates, 0.1).held_out.consistent
    estimates[1000:2000] *= 1.2
    assert not fit_levels(estimates, 0.1).held_out.consistent


def test_what_holds_no_noise_is_refused(measure, white):
    with pytest.raises(CalibrationError, match="never change"):
        measure(np.full(5000, 0.3 + 0.1j))
    with pytest.raises(CalibrationError, match="never varies"):
        measure(tone(0.1, 0.25))
    with pytest.raises(CalibrationError, match="this has 1"):
        measure(white(300))
    with pytest.raises(CalibrationError, match="from 0:5000"):
        measure(white(5000), span=(4000, 6000))


def test_memory_does_not_grow_with_the_recording(tmp_path, rng, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 4096)
    monkeypatch.setattr(noise_module, "MAX_BLOCKS", 4096)
    piece = np.rint(rng.normal(0, 8, 1 << 22)).astype(np.int8).tobytes()
    peaks = []
    for pieces in (1, 8):
        (tmp_path / "x.cs8").write_bytes(piece * pieces)
        tracemalloc.start()
        noise = measure_noise(open_recording(tmp_path / "x.cs8"), BlockEstimator(256), 0.1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert noise.power == pytest.approx(2 * 8**2 / 128**2, rel=0.01)
    assert peaks[1] < 1.05 * peaks[0]


def test_a_glitch_at_the_rail_is_not_called_clipped_noise(measure, white):
    samples = clipped(white(COUNT, 0.02) + white(COUNT, 1) * (INDEX % 50_000 > 40_000), 0.7)
    samples[20_000] = 0.7
    assert "the noise itself does not clip" in noise_warnings(measure(samples))[0]
