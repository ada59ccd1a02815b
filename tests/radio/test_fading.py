import numpy as np
import pytest
from scipy import special, stats

from radio.air import Air, Fading, Path


@pytest.mark.parametrize("seed", [0, 1])
def test_one_path_has_clarkes_autocorrelation(seed):
    step_s, doppler_hz = 0.01, 5.0
    h = Fading.draw(doppler_hz, 0.0, seed).at(np.arange(40_000) * step_s)
    lags = np.arange(0, 31, 2)
    measured = [np.vdot(h[: len(h) - lag], h[lag:]) / (len(h) - lag) for lag in lags]
    clarke = special.j0(2 * np.pi * doppler_hz * lags * step_s)
    np.testing.assert_allclose(measured, clarke, atol=0.08)


@pytest.mark.parametrize("k", [0.0, 4.0])
@pytest.mark.parametrize("over", ["time", "paths"])
def test_amplitudes_are_rice_distributed_about_a_steady_line_of_sight(k, over):
    many = np.arange(10_000)
    paths, times_s = (3, 1.37 * many) if over == "time" else (many, 2.0)
    h = Fading.draw(1.0, k, paths).at(times_s)
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.abs(h), rice.cdf).statistic < 0.02
    assert np.mean(np.abs(h) ** 2) == pytest.approx(1, abs=0.03)
    assert h.mean() == pytest.approx(np.sqrt(k / (k + 1)), abs=0.03)


def test_each_echo_arrives_with_its_own_fading_however_the_windows_are_cut():
    taps = ((0.0, 0.6), (2e-6, 0.6j), (2.4e-6, -0.5))
    fading = Fading.draw(200.0, 1.0, 5, np.arange(3))
    air = Air(1e6, 915e6)
    a, b = air.add_node("a", ppm=10), air.add_node("b")
    air.connect(a, b, Path(1.0, taps=taps, fading=fading, trace=lambda t: 1 + 100 * t))
    air.emit(a, 0, np.exp(0.5j * np.arange(9000)).astype(np.complex64), "data")
    got = np.concatenate(
        [air.render(b, *window) for window in [(100, 7), (107, 4893), (5000, 3000)]]
    )

    times_s = np.arange(100, 8000)[:, None] / 1e6
    delays_s, amplitudes = np.array(taps).T
    sent = np.exp(1j * (0.5 * 1_000_010 + 2 * np.pi * 9150) * (times_s - delays_s))
    wanted = (np.sqrt(1 + 100 * times_s) * fading.at(times_s) * amplitudes * sent).sum(axis=1)
    assert np.abs(got - wanted).max() < 3e-3
