import numpy as np
import pytest

from mac.link.noise import NoiseFloor, NoiseShape, fit_shape
from mac.waveform_phy import WaveformPhy
from phy.quantizer import Quantizer


def noise(rng, count, power):
    values = rng.standard_normal(2 * count, np.float32) * np.float32(np.sqrt(power / 2))
    return values.view(np.complex64)


def learned(config, rng, calibrated=None):
    floor = NoiseFloor(config, WaveformPhy(), rng, calibrated)
    while not floor.ready:
        floor.learn(noise(rng, config.layout.data.length, 1e-4), cfo=0.0)
    return floor


def test_white_noise_gives_the_closed_form(make_config):
    floor = learned(make_config(), np.random.default_rng(0))
    assert floor.quantizer.noise == pytest.approx(1e-4, rel=0.006)
    assert floor.quantizer.threshold == pytest.approx(1.080887e-4, rel=0.008)
    assert floor.effective_samples == pytest.approx(256, rel=0.12)


def test_a_skewed_distribution_overrules_the_gamma_fit():
    rng = np.random.default_rng(0)

    def impulsive(count):
        return rng.gamma(256, 1 / 256, count) * np.where(rng.random(count) < 0.02, 3, 1)

    threshold = fit_shape(impulsive(1400), 0.1).quantizer.threshold
    assert np.mean(impulsive(100_000) > threshold) == pytest.approx(0.1, abs=0.02)


def test_slow_drift_is_followed(make_config):
    config, rng = make_config(), np.random.default_rng(1)
    floor = learned(config, rng)
    for drift_db in [*np.linspace(0, 2, 500), *[2] * 100]:
        floor.follow(noise(rng, config.layout.quiet.length, 1e-4 * 10 ** (drift_db / 10)), 0.0)
    assert floor.quantizer.noise == pytest.approx(1e-4 * 10**0.2, rel=0.015)


def test_a_cheater_that_also_fills_the_quiet_window_is_not_learned(make_config):
    config, rng = make_config(), np.random.default_rng(2)
    floor = learned(config, rng)
    for _ in range(500):
        floor.follow(noise(rng, config.layout.quiet.length, 1.25e-4), 0.0)
    assert floor.quantizer.noise == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize(("noise_power", "used"), [(1.1e-4, True), (2e-4, False)])
def test_a_calibration_is_used_only_if_the_floor_still_agrees(make_config, noise_power, used):
    calibrated = NoiseShape(Quantizer.white(50, 0.1, noise_power), noise_power**2 / 50)
    floor = learned(make_config(), np.random.default_rng(3), calibrated)
    assert floor.effective_samples == pytest.approx(50 if used else 256, rel=0.12)
    assert floor.quantizer.noise == pytest.approx(1e-4, rel=0.006)
    assert ("-3.0 dB from its calibration" in floor.complaint) != used


def test_a_window_in_which_the_radio_was_deaf_is_not_taken_for_the_floor(make_config):
    config, rng = make_config(), np.random.default_rng(4)
    floor, samples = (
        NoiseFloor(config, WaveformPhy(), rng, None),
        noise(rng, config.layout.quiet.length, 1e-4),
    )
    floor.follow(np.concatenate([np.zeros(2000, np.complex64), samples[2000:]]), 0.0)
    assert not floor.ready
    floor.follow(samples, 0.0)
    assert floor.quantizer.noise == pytest.approx(1e-4, rel=0.07)
