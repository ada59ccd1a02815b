import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from phy.modem import (
    PEAK,
    WIDE,
    burst_energy,
    burst_samples,
    demodulate,
    find_bursts,
    fit_channel_uses,
    modulate,
)
from phy.rates import required_sinr_db
from specshare.experiments.benchmarks.channel import MARGIN, noise

SLOT = fit_channel_uses(9000, nulls=256)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    size=st.integers(0, 1500),
    rate=st.floats(0.1, 6),
    nulls=st.sampled_from([0, 16, 256, 4096]),
    lead=st.integers(0, 12_000),
    key=st.integers(0, 2**64 - 1),
    lean=st.booleans(),
)
def test_any_burst_comes_back_without_noise(size, rate, nulls, lead, key, lean):
    payload, uses = (
        np.random.default_rng(key).bytes(size),
        fit_channel_uses(int(8 * size / rate) + 1, nulls),
    )
    burst = modulate(payload, uses, key=key, salt=key << 60, nulls=nulls, lean=lean)
    heard = demodulate(np.pad(burst, (lead, 0)), key=key, salt=key << 60, nulls=nulls)
    assert (heard.start, heard.length, heard.payload) == (lead, burst_samples(uses, nulls), payload)


@pytest.mark.parametrize("rate", [0.25, 0.6, 1, 1.55, 2.2, 3.15, 3.3, 4.8, 6])
@pytest.mark.parametrize("uses", [528, 8800])
def test_the_rate_table_is_true_of_this_modem(rate, uses, air, rng):
    def delivered(margin_db):
        payload = rng.bytes(int(rate * uses / 8))
        snr_db = required_sinr_db(rate, uses) + margin_db
        heard = demodulate(air(modulate(payload, uses), snr_db))
        return heard is not None and heard.payload == payload

    width_db = 0.3 + 35 / uses**0.5
    assert sum(delivered(0.2) for _ in range(20)) >= 19
    assert sum(delivered(-width_db) for _ in range(6)) <= 3


def test_energy_peaks_and_bandwidth_are_as_stated(rng):
    bursts = [modulate(rng.bytes(3000), SLOT, salt=salt, nulls=256) for salt in range(30)]
    spectrum = np.mean(np.abs(np.fft.fft(bursts)) ** 2, axis=0)
    outside = np.abs(np.fft.fftfreq(len(spectrum))) > 0.5 - WIDE
    assert spectrum.mean() == pytest.approx(burst_energy(SLOT, 256), rel=0.005)
    assert np.abs(bursts).max() <= PEAK
    assert spectrum[outside].sum() < 2e-3 * spectrum.sum()


@pytest.mark.parametrize("rate", [1.6, 3.2, 4.85])
def test_a_lean_head_saves_energy_and_outlasts_its_payload_by_five_db(rate, air, rng):
    payload, snr_db = rng.bytes(int(rate * 1760 / 8)), required_sinr_db(rate, 1760)
    plain, lean = (modulate(payload, 1760, lean=lean) for lean in (False, True))
    assert np.linalg.norm(lean) ** 2 < 0.9 * np.linalg.norm(plain) ** 2
    for _ in range(10):
        assert demodulate(air(lean, snr_db + 0.3, cfo=0.1), cfo_span=WIDE).payload == payload
        assert demodulate(air(lean, snr_db - 5)).length == len(lean)


def test_the_waveform_does_not_change():
    """Stations of different versions, and old recordings, depend on it."""
    burst = modulate(b"specshare" * 20, fit_channel_uses(600, 16), key=1, salt=2, nulls=16)
    signs = np.packbits(burst.view(np.float32) > 0.0123)
    assert hashlib.sha256(signs).hexdigest()[:16] == "a9b0665ab29f1e20"


@pytest.mark.parametrize("ppm", [-50, 50])
@pytest.mark.parametrize(("rate", "uses"), [(0.25, 39_600), (5, 39_600), (1, 180_048)])
def test_long_bursts_decode_at_50_ppm_and_2400_mhz(ppm, rate, uses, air, rng):
    payload, cfo = rng.bytes(int(rate * uses / 8)), ppm * 2400e-6
    snr_db = required_sinr_db(rate, uses) + 1
    arrived = air(modulate(payload, uses), snr_db, cfo=cfo, max_cfo=0, clock_error=ppm * 1e-6)
    heard = demodulate(arrived, cfo_span=WIDE)
    assert heard.payload == payload
    assert heard.cfo == pytest.approx(cfo, abs=1e-6)


def test_echoes_are_equalised(air, rng):
    for _ in range(20):
        payload = rng.bytes(3300)
        heard = demodulate(air(modulate(payload, 8800), 25, delay_spread=1.0))
        assert heard.payload == payload
        assert 10 * np.log10(heard.sinr) > 23


def test_a_wandering_carrier_is_followed(air, rng):
    payload = rng.bytes(4400)
    arrived = air(modulate(payload, 8800), 17)
    wander = np.exp(0.4j * np.sin(np.arange(len(arrived)) * 2 * np.pi / 7000))
    assert demodulate(arrived * wander.astype(np.complex64)).payload == payload


@pytest.mark.parametrize("span", [0.002, WIDE])
@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_neither_level_nor_dc_matters(scale, span, air, rng):
    payload = rng.bytes(2200)
    arrived = air(modulate(payload, 8800), 8, lead=3000, cfo=0.03) + np.complex64(30 - 40j)
    heard = demodulate(arrived * np.float32(scale), cfo=0.03, cfo_span=span)
    assert heard.payload == payload
    assert abs(heard.start - 3000 - MARGIN) <= 1
    assert heard.signal_power / scale**2 == pytest.approx(1, rel=0.1)


def test_two_keys_at_once_are_each_others_noise(air, rng):
    payloads = rng.bytes(550), rng.bytes(550)
    both = sum(air(modulate(p, 8800, key=key), 13) for key, p in enumerate(payloads))
    for key, payload in enumerate(payloads):
        heard = demodulate(both, key=key)
        assert heard.payload == payload
        assert heard.sinr == pytest.approx(1 / 1.1, rel=0.2)
    assert demodulate(both, key=2) is None


@pytest.mark.parametrize("snr_db", [-6, 0, 10])
def test_measurements_are_unbiased_when_the_payload_is_lost(snr_db, air, rng):
    burst = modulate(rng.bytes(600), 880)
    heard = [demodulate(air(burst, snr_db)) for _ in range(200)]
    heard = [each for each in heard if each is not None]
    assert len(heard) > 190
    assert all(each.payload is None for each in heard)
    assert np.mean([each.sinr for each in heard]) == pytest.approx(10 ** (snr_db / 10), rel=0.04)
    assert np.mean([each.signal_power for each in heard]) == pytest.approx(1, rel=0.04)


def test_the_sinr_under_a_burst_in_step_is_that_of_the_payload(air, rng):
    heard = []
    for key in range(60):
        both = (modulate(rng.bytes(2000), SLOT, key=key + n, nulls=256) for n in (0, 100))
        heard.append(demodulate(sum(air(burst, 30) for burst in both), key=key, nulls=256))
    assert all(each.payload is None for each in heard)
    assert np.mean([each.sinr for each in heard]) == pytest.approx(1, rel=0.05)


def test_a_decoded_slot_gives_its_sinr_to_a_tenth_of_a_db(air, rng):
    burst = modulate(rng.bytes(1700), SLOT, nulls=256)
    sinrs_db = 10 * np.log10([demodulate(air(burst, 5), nulls=256).sinr for _ in range(60)])
    assert sinrs_db.mean() == pytest.approx(5, abs=0.05)
    assert sinrs_db.std() < 0.1


def test_a_lost_header_still_gives_measurements(air, rng):
    arrived = air(modulate(b"x", SLOT, nulls=256), 10)
    arrived[MARGIN + 275 : MARGIN + 540] = noise(265, 1.0, rng)
    heard = demodulate(arrived, nulls=256)
    assert heard.payload is None
    assert (heard.sinr, heard.interference) == pytest.approx((10, 0.1), rel=0.25)


def test_a_wrong_salt_or_a_cut_burst_gives_no_payload(air):
    arrived = air(modulate(b"secret", 880, salt=1), 20)
    assert demodulate(arrived, salt=1).payload == b"secret"
    assert demodulate(arrived, salt=2).payload is None
    assert demodulate(arrived[:1500], salt=1).payload is None


def test_bursts_come_in_order_up_to_the_latest_start():
    levels = [1.0, 1e-3, 1.0, 30.0]
    bursts = [modulate(bytes([n]), 176) * np.float32(level) for n, level in enumerate(levels)]
    samples, pitch = np.concatenate(bursts), len(bursts[0])
    found = [(each.start, each.payload) for each in find_bursts(samples)]
    assert found == [(n * pitch, bytes([n])) for n in range(4)]
    assert len(list(find_bursts(samples, latest_start=2 * pitch))) == 3
    assert len(list(find_bursts(samples, latest_start=2 * pitch - 10))) == 2


@pytest.mark.parametrize("span", [0.002, WIDE])
def test_nothing_is_found_in_noise_tones_or_other_keys(span, rng):
    tone = np.exp(0.3j * np.arange(50_000)).astype(np.complex64)
    others = [modulate(rng.bytes(100), 880, key=key) for key in range(1, 200)]
    samples = np.concatenate([noise(1_000_000, 1.0, rng), tone, *others])
    assert demodulate(samples, cfo_span=span) is None


@settings(derandomize=True, deadline=None, max_examples=60)
@given(arrays(np.complex64, st.integers(0, 1500)), st.integers(0, 1900), st.booleans())
def test_damage_never_raises_or_forges_a_payload(damage, at, wide):
    samples = np.pad(modulate(b"intact", 880), (0, 1600))
    samples[at : at + len(damage)] = damage
    for heard in find_bursts(samples, cfo_span=WIDE if wide else 0.002):
        assert heard.payload in (None, b"intact")
        assert np.isfinite([heard.sinr, heard.signal_power, heard.cfo]).all()


@pytest.mark.parametrize(
    ("size", "uses", "cause"),
    [(1, 200, "use 352"), (200, 176, "do not fit"), (1, 176 * 1024, "at most 180048")],
)
def test_a_burst_that_cannot_be_sent_is_refused(size, uses, cause):
    with pytest.raises(ValueError, match=cause):
        modulate(bytes(size), uses)


WARMED_RUN = """
import sys, numpy as np
from phy import harq, modem, probe
from specshare.experiments.benchmarks.channel import Impairments, chirps, fsk, pulses, tone

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("phy.")]
    kernels = [each for module in modules for each in vars(module).values()]
    return {(each.__name__, s) for each in kernels for s in getattr(each, "signatures", ())}

modem.warm_up()
before, rng, combiner, block = compiled(), np.random.default_rng(0), harq.Combiner(), None
for slot, other in enumerate([None, tone(20), fsk(10), chirps(10), pulses(30, 50, 900), None]):
    channel = Impairments(interferer=other, doppler=30e-6)
    more, block = [harq.Increment(1, block, 640)] if block else [], harq.Block(bytes(2000))
    sent = channel.apply(harq.transmit(block, more, 9072, nulls=256), rng)
    heard = sent + channel.disturbance(len(sent), 0.3, rng)
    combiner.receive(heard, slot, nulls=256)
    probe.detect_probe(heard[:700], 1)
print(*(compiled() - before))
"""


def test_nothing_is_left_to_compile_after_warming_up():
    assert not subprocess.check_output([sys.executable, "-c", WARMED_RUN], text=True).strip()


PLAIN_RUN = """
import sys, numpy as np
from phy.modem import WIDE, demodulate, modulate
arrived = np.load(sys.argv[1])
for span in (0.002, WIDE):
    heard = demodulate(arrived, nulls=16, cfo_span=span, latest_start=300)
    print(heard.payload.hex(), heard.start, heard.cfo, heard.sinr, heard.interference)
print(abs(modulate(heard.payload, 1216, nulls=16)[::7].sum()))
"""


def test_the_compiled_kernels_agree_with_their_plain_versions(air, rng, tmp_path):
    payload = rng.bytes(300)
    burst = modulate(payload, 1216, nulls=16)
    arrived = air(burst, 12, delay_spread=0.5)
    np.save(tmp_path / "arrived.npy", arrived)
    command = [sys.executable, "-c", PLAIN_RUN, tmp_path / "arrived.npy"]
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True)
    *receptions, checksum = (line.split() for line in plain.splitlines())
    heard = demodulate(arrived, nulls=16)
    for text, *numbers in receptions:
        assert bytes.fromhex(text) == payload == heard.payload
        expected = [heard.start, heard.cfo, heard.sinr, heard.interference]
        assert list(map(float, numbers)) == pytest.approx(expected, rel=1e-3)
    assert float(*checksum) == pytest.approx(abs(burst[::7].sum()), rel=1e-4)
