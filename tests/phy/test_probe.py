import numpy as np
import pytest

from phy.layout import PEAK
from phy.probe import PROBE_SAMPLES, detect_probe, p_d, probe, required_snr, threshold
from specshare.experiments.benchmarks.channel import MARGIN, noise


def test_probes_have_unit_power_and_bounded_peaks():
    probes = np.array([probe(key) for key in range(500)])
    assert np.mean(np.abs(probes) ** 2, axis=1) == pytest.approx(1, rel=1e-5)
    assert np.abs(probes).max() <= PEAK


@pytest.mark.parametrize("kind", ["white", "other probes"])
def test_false_alarms_are_near_their_bound_and_under_it(kind, rng):
    def window(key):
        if kind == "white":
            return noise(PROBE_SAMPLES + 99, 1e-12, rng) + np.complex64(1e-5)
        return np.concatenate([probe(key + 10**6), probe(key + 10**7)])[200 : PROBE_SAMPLES + 299]

    alarms = [detect_probe(window(key), key, false_alarm=0.2) is not None for key in range(1000)]
    assert 0.08 < np.mean(alarms) < 0.2


def test_detection_follows_the_theory(air):
    snr = required_snr(2 * MARGIN + 1, 1e-5, miss=0.3)
    snr_db, level = 10 * np.log10(snr), threshold(2 * MARGIN + 1, 1e-5)
    arrivals = (air(probe(key), snr_db, cfo=0.05, max_cfo=0) for key in range(600))
    hits = [detect_probe(each, key, cfo=0.05) for key, each in enumerate(arrivals)]
    found = [hit for hit in hits if hit is not None]
    assert p_d(snr, level) - 0.03 < len(found) / len(hits) < p_d(snr * 1.11, level) + 0.03
    assert all(abs(hit.start - MARGIN) <= 1 for hit in found)


def test_the_snr_is_measured(air):
    hits = [detect_probe(air(probe(key), -3, max_cfo=0), key) for key in range(50)]
    assert np.mean([hit.snr for hit in hits]) == pytest.approx(0.5, rel=0.12)


@pytest.mark.parametrize("samples", [np.zeros(600), np.ones(600), np.full(600, np.nan), np.ones(9)])
def test_nothing_is_found_in_nothing(samples):
    assert detect_probe(samples.astype(np.complex64), 1) is None
