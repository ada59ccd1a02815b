"""Front ends and interferers, from the config to the samples."""

import numpy as np
import pytest

from specshare.config import load_config
from specshare.errors import InputError
from specshare.sim.air import build_air
from specshare.sim.faults import FaultPlan

COUNT = 100_000
HERTZ = np.fft.fftfreq(COUNT, 1e-6)
LINK = {"name": "a", "min_rate": 1}


def network(link=None, faults=(), **air):
    air = {"noise_w": 1e-12, "gains": [[1]], "ppm": 0} | air
    return load_config({"air": air, "link": [LINK | (link or {})], "fault": list(faults)})


def tone_through(config, amplitude=1.0):
    air = build_air(config, 0)
    tx, rx = air.nodes.values()
    sent = amplitude * np.exp(2j * np.pi * 0.1 * np.arange(COUNT + 6000))
    air.emit(tx, 0, sent.astype(np.complex64), "tone")
    return air.render(rx, 3000, COUNT)


def spectrum(samples):
    return np.abs(np.fft.fft(samples, norm="forward")) ** 2


def overheard(config, radio="a.rx"):
    """In units of the noise."""
    air = build_air(config, 0)
    FaultPlan(config, air, 0).advance(0, 0.0)
    return np.concatenate(
        [air.render(air.nodes[radio], s, 10_000, 1e6) for s in range(0, COUNT, 10_000)]
    )


def test_phase_noise_adds_from_both_ends():
    heard = tone_through(network(front_end={"phase_noise_deg": 2}))
    heard *= np.exp(-0.2j * np.pi * np.arange(COUNT))
    assert np.degrees(np.angle(heard / heard.mean()).std()) == pytest.approx(2 * 2**0.5, rel=0.05)


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_imbalance_makes_a_mirror_image(end):
    powers = spectrum(tone_through(network({f"{end}_front_end": {"image_db": -30}})))
    assert powers[-10_000] / powers[10_000] == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize(("amplitude", "p"), [(0.01, 2), (0.5, 2), (1.0, 2), (1.0, 1)])
def test_the_amplifier_follows_rapp(amplitude, p):
    heard = tone_through(
        network(front_end={"saturation_dbfs": -6.0206, "smoothness": p}), amplitude
    )
    wanted = amplitude / (1 + (amplitude / 0.5) ** (2 * p)) ** (1 / (2 * p))
    assert np.abs(heard).mean() == pytest.approx(wanted, rel=1e-3)


def test_a_radio_overrides_the_air_key_by_key():
    common = {"preset": "pluto", "gain_error_db": -6, "image_db": -20}
    config = network(
        {"tx_front_end": {"gain_error_db": 3}, "rx_front_end": {"image_db": -99}}, front_end=common
    )
    powers = spectrum(tone_through(config, 0.1))
    assert powers[[10_000, -10_000]] == pytest.approx([2e-2, 2e-4], rel=0.01)


@pytest.mark.parametrize(("air", "rms_deg"), [({}, 0.3 * 2**0.5), ({"front_end": "none"}, 0)])
def test_an_emulated_pluto_has_its_preset_unless_told(air, rms_deg):
    config = load_config("pluto-pair").with_values({"air": air | {"ppm": 0, "path_loss_db": 0}})
    heard = tone_through(config, 0.1)
    heard *= np.exp(-2j * np.pi * 0.1 * np.arange(COUNT))
    spread_deg = np.degrees(np.angle(heard / heard.mean()).std())
    assert spread_deg == pytest.approx(rms_deg, abs=0.08)


def test_a_spur_stands_at_its_offset_whatever_the_crystal():
    config = network(ppm=20, front_end={"spurs": [{"offset_hz": -2e5, "gain_db": 10}]})
    assert spectrum(overheard(config))[-20_000] == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize("as_fault", [False, True])
@pytest.mark.parametrize(
    ("keys", "band_hz"),
    [
        ({"waveform": "tone", "offset_hz": 123e3}, (122.9e3, 123.1e3)),
        ({"waveform": "fsk", "offset_hz": -2e5, "bandwidth_hz": 4e4}, (-2.2e5, -1.8e5)),
        ({"waveform": "chirp", "offset_hz": 1e5, "bandwidth_hz": 2e5}, (-5e3, 2.05e5)),
        ({}, (-5e5, 5e5)),
    ],
)
def test_an_interferer_has_its_level_and_fills_its_band(keys, band_hz, as_fault):
    keys = keys | {"gain_db": 30, "radio": "A.RX"}
    config = (
        network(faults=[keys | {"kind": "interferer"}]) if as_fault else network(interferer=[keys])
    )
    powers, (low, high) = spectrum(overheard(config)), band_hz
    assert powers[(low <= HERTZ) & (high >= HERTZ)].sum() == pytest.approx(1000, rel=0.03)
    if keys.get("bandwidth_hz"):
        assert powers[np.abs(HERTZ - (low + high) / 2) < (high - low) / 8].sum() < 600
    assert spectrum(overheard(config, "a.tx")).sum() == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("waveform", ["pulses", "tone"])
def test_pulses_keep_their_duty_and_period(waveform):
    keys = {"waveform": waveform, "gain_db": 50, "duty": 0.02, "period_s": 0.031}
    on = np.flatnonzero(np.abs(overheard(network(interferer=[keys]))) ** 2 > 30)
    starts = on[1:][np.diff(on) > 100]
    assert np.diff(starts) == pytest.approx([31_000, 31_000], abs=2)
    assert np.count_nonzero(on >= starts[0]) == pytest.approx(3 * 620, abs=6)


@pytest.mark.parametrize("rate_hz", [2.5e5, 4e6])
def test_a_recording_loops_at_its_own_rate_without_what_is_outside_the_channel(tmp_path, rate_hz):
    times_s = np.arange(int(rate_hz * 0.01)) / rate_hz
    samples = np.exp(2j * np.pi * 5e4 * times_s) + (rate_hz > 1e6) * np.exp(14e5j * np.pi * times_s)
    (0.1 * samples).astype(np.complex64).tofile(tmp_path / "own.cf32")
    keys = {"file": tmp_path / "own.cf32", "sample_rate_hz": rate_hz, "offset_hz": 1e5}
    powers = spectrum(overheard(network(interferer=[keys])))
    assert (powers[15_000], powers.sum()) == pytest.approx((100, 101), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"waveform": "tone", "offset_hz": 6e5}, "offset_hz: reaches 600000 Hz"),
        ({"offset_hz": 1e3}, "means nothing for noise"),
        ({"waveform": "recording"}, "file: is missing"),
        ({"file": "absent.cf32"}, "absent.cf32: cannot be read"),
        ({"radio": "nobody"}, "no radio 'nobody'"),
    ],
)
def test_a_bad_interferer_is_refused_before_the_run(keys, message):
    for tables in {"interferer": [keys]}, {"faults": [keys | {"kind": "interferer", "start": 99}]}:
        with pytest.raises(InputError, match=message):
            overheard(network(**tables))
