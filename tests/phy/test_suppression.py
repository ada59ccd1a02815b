import numpy as np
import pytest

from phy.estimator import noise_estimates
from phy.harq import Block, Combiner, Increment, transmit
from phy.layout import CARRIERS, FFT_SIZE
from phy.modem import WIDE, demodulate, fit_channel_uses, modulate
from phy.probe import PROBE_SAMPLES, detect_probe, probe, required_snr
from phy.rates import required_sinr_db
from phy.suppression import suppress
from specshare.experiments.benchmarks.channel import MARGIN, chirps, fsk, noise, pulses, tone
from specshare_core.decibels import from_db, to_db

NULLS = 256
SLOT = fit_channel_uses(9000, NULLS)
INTERFERERS = {
    "tone": tone(10),
    "strong tone": tone(35),
    "fsk": fsk(10),
    "chirps": chirps(10),
    "short pulses": pulses(30, 50, 5000),
}
each_interferer = pytest.mark.parametrize("interferer", INTERFERERS.values(), ids=INTERFERERS)


def steady_tone(count, frequency, power):
    return (np.sqrt(power) * np.exp(2j * np.pi * frequency * np.arange(count))).astype("F")


@each_interferer
@pytest.mark.parametrize("rate", [1, 4])
def test_interference_costs_at_most_two_db(rate, interferer, air, rng):
    uses, payload = fit_channel_uses(8192 // rate), rng.bytes(1024)
    burst, snr_db = modulate(payload, uses), required_sinr_db(8192 / uses, uses) + 2
    heard = [demodulate(air(burst, snr_db, interferer=interferer)) for _ in range(20)]
    assert sum(each is not None and each.payload == payload for each in heard) >= 18


@each_interferer
@pytest.mark.parametrize("span", [0.002, WIDE])
def test_control_bursts_are_found_and_read_through_it(span, interferer, air, rng):
    burst, snr_db = modulate(bytes(20), 704), required_sinr_db(0.25, 704) + 4
    arrivals = (air(burst, snr_db, lead=500, interferer=interferer) for _ in range(20))
    heard = [demodulate(each, cfo_span=span) for each in arrivals]
    sinrs_db = [to_db(each.sinr) for each in heard if each and each.payload == bytes(20)]
    assert len(sinrs_db) >= 18
    assert snr_db - 1.5 < np.mean(sinrs_db) < snr_db + 0.3


@pytest.mark.parametrize("interferer", [*INTERFERERS.values(), pulses(20, 150, 640)])
def test_probes_are_heard_through_it_and_not_imagined(interferer, air):
    snr_db = to_db(required_snr(2 * MARGIN + 1, 1e-5, 1e-3)) + 2
    arrivals = [air(probe(key), snr_db, max_cfo=0, interferer=interferer) for key in range(100)]
    assert sum(detect_probe(each, key) is not None for key, each in enumerate(arrivals)) >= 98
    assert sum(detect_probe(each, 10**6, false_alarm=0.02) is not None for each in arrivals) <= 6


def test_a_probe_is_heard_beside_a_long_pulse(rng):
    for key in range(20):
        samples = noise(PROBE_SAMPLES + 100, 1.0, rng)
        samples[50 : 50 + PROBE_SAMPLES] += probe(key) * np.float32(0.5)
        samples[350:] += noise(len(samples) - 350, 100.0, rng)
        assert detect_probe(samples, key, false_alarm=1e-8).start == 50


def test_a_pulse_that_is_little_louder_than_the_body_does_not_drown_a_lean_head(air, rng):
    payload = rng.bytes(1024)
    burst = modulate(payload, fit_channel_uses(2048), lean=True)
    for at in range(630, 850, 5):  # the header
        arrived = air(burst, 20, lead=300)
        arrived[at : at + 50] += noise(50, from_db(30 - 20), rng)
        assert demodulate(arrived).payload == payload


@pytest.mark.parametrize("snr_db", [2, 22])
def test_a_long_pulse_costs_only_the_symbols_that_it_covers(snr_db, air, rng):
    """620 samples at 20 dB touch three or four of 53 symbols, and may be weaker than the burst."""
    burst, bits = modulate(bytes(8000 // 2), SLOT, nulls=NULLS), []
    for at in range(1000, 13_000, 400):
        arrived = air(burst, snr_db)
        arrived[at : at + 620] += noise(620, from_db(20 - snr_db), rng)
        bits.append(np.log2(1 + demodulate(arrived, nulls=NULLS).effective_sinr))
    clear, covered = np.log2(1 + from_db(snr_db)), np.log2(1 + from_db(snr_db - 20))
    assert np.mean(bits) == pytest.approx(clear - 3.2 / 53 * (clear - covered), rel=0.02)


@pytest.mark.parametrize("rate", [1, 4])
def test_fading_within_a_burst_is_followed(rate, air, rng):
    uses, payload = fit_channel_uses(8192 // rate), rng.bytes(1024)
    burst, snr_db = modulate(payload, uses), required_sinr_db(8192 / uses, uses) + 3
    heard = [demodulate(air(burst, snr_db, doppler=30e-6)) for _ in range(40)]
    assert sum(each is not None and each.payload == payload for each in heard) >= 35


def test_echoes_that_fade_apart_are_followed(air, rng):
    payload = rng.bytes(12_000)
    burst = modulate(payload, 29_920)
    turns = np.exp(2j * np.pi * np.outer([3e-6, -8e-6, 6e-6], np.arange(len(burst))))
    paths = [gain * np.roll(burst, delay) for delay, gain in enumerate([0.9, 0.35, 0.25])]
    heard = demodulate(air((paths * turns).sum(axis=0).astype("F"), 20))
    assert heard.payload == payload
    assert to_db(heard.sinr / heard.signal_power) == pytest.approx(20, abs=0.5)


@pytest.mark.parametrize("snr_db", [-3, 5, 15])
def test_in_white_noise_the_effective_sinr_is_the_sinr_even_if_nothing_decodes(snr_db, air):
    burst = modulate(bytes(7000), SLOT, nulls=NULLS)
    heard = [Combiner().receive(air(burst, snr_db), 0, nulls=NULLS).reception for _ in range(80)]
    effective_db = to_db(np.array([each.effective_sinr for each in heard]))
    assert not any(each.payload for each in heard)
    assert effective_db.mean() == pytest.approx(snr_db, abs=0.1)
    assert effective_db.mean() == pytest.approx(to_db(np.mean([h.sinr for h in heard])), abs=0.05)
    assert effective_db.std() < (0.4 if snr_db < 0 else 0.25)


def test_the_effective_sinr_of_an_echo_is_that_of_its_capacity(air):
    burst = transmit(Block(bytes(5000)), [Increment(1, Block(b""), 64)], SLOT, nulls=NULLS)
    echoed = np.convolve(burst, [0.8, 0, 0.6]).astype("F")
    gains = np.abs(0.8 + 0.6 * np.exp(-4j * np.pi * CARRIERS / FFT_SIZE)) ** 2
    heard = [Combiner().receive(air(echoed, 10), 0, nulls=NULLS).reception for _ in range(20)]
    expected = np.expm1(np.log1p(10 * gains).mean())
    assert np.mean([each.effective_sinr for each in heard]) == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    ("interferer", "added"),
    [
        (fsk(10), 10 * FFT_SIZE / len(CARRIERS)),
        (pulses(30, 50, 2500), 20),
        (pulses(20, 620, 7400), 8),
    ],
)
def test_what_is_suppressed_is_still_reported(interferer, added, air):
    heard = []
    for salt in range(30):
        burst = modulate(bytes(1000), SLOT, salt=salt, nulls=NULLS)
        heard.append(demodulate(air(burst, 5, interferer=interferer), salt=salt, nulls=NULLS))
    reported = [each.interference * from_db(5) for each in heard if each and each.payload]
    assert len(reported) >= 24
    assert np.mean(reported) == pytest.approx(1 + added, rel=0.25)
    assert min(reported) > 1.5


def test_a_tone_on_one_carrier_cannot_hide_between_the_nulls(air, rng):
    expected = 0.1 * (1 + FFT_SIZE / len(CARRIERS))
    for salt in range(20):
        arrived = air(modulate(bytes(1000), SLOT, salt=salt, nulls=NULLS), 10, max_cfo=0)
        arrived += steady_tone(len(arrived), 40 / FFT_SIZE, 0.1)
        reported = demodulate(arrived, salt=salt, nulls=NULLS).interference
        assert reported == pytest.approx(expected, rel=0.12)
    idle = noise(150_000, 0.1, rng) + steady_tone(150_000, 40 / FFT_SIZE, 0.1)
    assert noise_estimates(idle, NULLS, rng, 0.0, SLOT) == pytest.approx(expected, rel=0.12)


def test_noise_and_bursts_are_left_alone(air, rng):
    bursts = [air(modulate(rng.bytes(500), 1760, key=key), 30, lead=500) for key in range(20)]
    changed = [suppress(each, thorough=True).changed for each in [noise(10**5, 1, rng), *bursts]]
    assert sum(changed) <= 2
