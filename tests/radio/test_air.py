import numpy as np
import pytest
from scipy import stats

from radio.air import Air, Interference, Path, exponential_profile, medium

RATE, CENTRE = 1e6, 915e6


def two_nodes(path=None, noise_w=0.0):
    air = Air(RATE, CENTRE, seed=1)
    a, b = air.add_node("a"), air.add_node("b", noise_w=noise_w)
    air.connect(a, b, path or Path(1.0))
    return air, a, b


def tones(times_s, centre_hz=0.0):
    """A signal known at every instant, that fills 85% of a 1 MHz band."""
    frequencies = centre_hz + np.linspace(-0.425, 0.425, 41) * RATE
    phases = np.random.default_rng(0).random(41)
    return np.exp(2j * np.pi * (np.outer(times_s, frequencies) + phases)).sum(axis=1)


def error_db(got, wanted):
    return 10 * np.log10(np.mean(np.abs(got - wanted) ** 2) / np.mean(np.abs(wanted) ** 2))


def ones(count):
    return np.ones(count, np.complex64)


@pytest.mark.parametrize(
    ("tx_rate", "tx_off", "rx_rate", "rx_off"),
    [
        (1e6, 0, 1e6, 0),
        (1e6, 0, 2e6, 0),
        (1.5e6, 0, 1e6, 0),
        (8e6, 2e6, 1e6, 0),
        (1e6, 0, 8e6, -2e6),
        (8e6, 2e6, 8e6, 1e6),
    ],
)
def test_reception_matches_the_closed_form(tx_rate, tx_off, rx_rate, rx_off):
    taps = ((0.0, 0.8), (1.7e-6, 0.6j))
    air, a, b = two_nodes(Path(1e-9, delay_s=3.3e-6, taps=taps))
    a.sample_rate_hz, a.frequency_hz, a.ppm, a.start_s = tx_rate, CENTRE + tx_off, 1.5, 1.23e-4
    b.sample_rate_hz, b.frequency_hz, b.ppm, b.start_s = rx_rate, CENTRE + rx_off, -2.0, 0.77e-4
    a.phase_cycles, b.phase_cycles = 0.1, 0.4
    sent = tones(np.arange(int(tx_rate * 3e-3)) / tx_rate, -tx_off).astype(np.complex64)
    for start in range(0, len(sent), 700):
        air.emit(a, start, sent[start : start + 700])

    index = np.arange(int(rx_rate * 1e-3), int(rx_rate * 2e-3))
    now_s = 0.77e-4 + index / (rx_rate * (1 - 2e-6))
    tx_hz, rx_hz = (CENTRE + tx_off) * (1 + 1.5e-6), (CENTRE + rx_off) * (1 - 2e-6)
    wanted = 0
    for delay_s, tap in taps:
        then_s = now_s - 3.3e-6 - delay_s
        cycles = 0.1 + (tx_hz - CENTRE) * then_s - 0.4 - (rx_hz - CENTRE) * now_s
        baseband = tones((then_s - 1.23e-4) * (1 + 1.5e-6), -tx_off)
        wanted += np.sqrt(1e-9) * tap * baseband * np.exp(2j * np.pi * cycles)
    assert error_db(air.render(b, index[0], len(index)), wanted) < -55


def test_clocks_100_ppm_apart_drift_as_they_should_after_an_hour():
    air, a, b = two_nodes()
    a.ppm, b.ppm = 50, -50
    air.emit(a, 3_600_180_000, ones(1000), "beacon")
    got = air.render(b, 3_599_820_000 - 100, 1200)
    assert np.flatnonzero(np.abs(got) > 0.5)[[0, -1]].tolist() == [100, 1099]
    turn = np.angle(np.vdot(got[200:999], got[201:1000])) / (2 * np.pi)
    assert turn * RATE == pytest.approx(CENTRE * 100e-6, rel=1e-4)


def test_a_flat_path_scales_energy_by_its_gain():
    air, a, b = two_nodes(Path(0.3, delay_s=0.5e-6))
    sent = (tones(np.arange(4000) / RATE) * np.hanning(4000)).astype(np.complex64)
    air.emit(a, 100, sent, "data:0")
    got = air.render(b, 0, 4200)
    assert np.vdot(got, got).real == pytest.approx(0.3 * np.vdot(sent, sent).real, rel=1e-3)


def test_a_slow_receiver_rejects_what_is_outside_its_band():
    air, a, b = two_nodes()
    a.sample_rate_hz, a.frequency_hz = 8e6, CENTRE + 2e6
    air.emit(a, 0, ones(8000))
    assert np.abs(air.render(b, 100, 800)).max() < 10 ** (-55 / 20)


@pytest.mark.parametrize(("noise_w", "rate_hz"), [(1e-15, 1e6), (1.0, 1e6), (1e-3, 8e6)])
def test_noise_is_white_gaussian_and_grows_with_bandwidth(noise_w, rate_hz):
    air, _, b = two_nodes(noise_w=noise_w)
    b.sample_rate_hz = rate_hz
    noise = air.render(b, 0, 200_000).astype(complex) / np.sqrt(noise_w * rate_hz / RATE)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.01)
    assert stats.kstest(noise.view(float) * np.sqrt(2), "norm").pvalue > 0.01
    assert stats.kstest(np.abs(np.fft.fft(noise, norm="ortho")) ** 2, "expon").pvalue > 0.01


def test_overlapping_windows_agree_and_nodes_have_their_own_noise():
    air, a, b = two_nodes(noise_w=1.0)
    a.noise_w, a.ppm = 1.0, 20
    air.emit(a, 50, ones(1000), "beacon")
    first, second = air.render(b, -10, 710), air.render(b, 300, 700)
    np.testing.assert_allclose(first[310:], second[:400], atol=1e-3)
    assert abs(np.vdot(air.render(a, 5000, 10_000), air.render(b, 5000, 10_000))) < 400


def test_interference_follows_its_duty_cycle():
    air, _, b = two_nodes(noise_w=1.0)
    b.interference.append(Interference(9.0, start_s=0.01, end_s=0.05, duty=0.5, period_s=0.02))
    power = (np.abs(air.render(b, 0, 60_000)) ** 2).reshape(6, -1).mean(axis=1)
    np.testing.assert_allclose(power, [1, 10, 1, 10, 1, 1], rtol=0.04)


def test_signal_is_none_when_nothing_is_on_the_air():
    air, a, b = two_nodes(noise_w=1.0)
    air.emit(a, 1000, ones(100), "probe")
    assert air.signal(b, 0, 500) is None
    np.testing.assert_allclose(air.signal(b, 1000, 100), 1, atol=1e-5)


@pytest.mark.parametrize("spread_s", [0.3e-6, 1e-6, 2e-6, 30e-6])
def test_exponential_profile_has_its_delay_spread(spread_s):
    delays, powers = np.transpose(exponential_profile(spread_s, RATE))
    assert np.sqrt(np.cov(delays, aweights=powers, ddof=0)) == pytest.approx(spread_s, rel=0.05)


@pytest.mark.parametrize("stalled", [False, True])
def test_memory_is_flat_even_if_a_listener_stalls(monkeypatch, stalled):
    monkeypatch.setattr(medium, "MAX_HELD_SAMPLES", 5000)
    air, a, b = two_nodes()
    for start in range(0, 200_000, 1000):
        air.emit(a, start, ones(500), "beacon")
        assert np.abs(air.render(b, start, 1000)[:500]).min() > 0.99
        if not stalled:
            air.render(a, start + 1000, 0)
    assert len(air._held) == (10 if stalled else 1)
