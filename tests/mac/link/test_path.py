import numpy as np
import pytest
from scipy import stats

from mac.link.path import PathEstimate, in_decibels
from radio.air import Fading

TIMES_S = np.arange(0, 20, 0.06)


def follow(references_dbm, seed=0):
    path, errors_db = PathEstimate(), np.random.default_rng(seed).normal(0, 0.2, len(TIMES_S))
    seen = []
    for time_s, reference_dbm in zip(TIMES_S, references_dbm + errors_db, strict=True):
        path.measure(time_s, reference_dbm, 0.3)
        seen.append(path.at(time_s))
    return seen


def fades_db(rician_k, doppler_hz, seed):
    return -20 * np.log10(abs(Fading.draw(doppler_hz, rician_k, seed).at(TIMES_S))).ravel()


def test_a_still_path_is_known_better_than_any_one_burst_measures_it():
    last = follow(np.full(len(TIMES_S), -30.0))[-1]
    assert last.level_dbm == pytest.approx(-30, abs=0.1)
    assert last.steady
    assert last.fading_db < 0.05


@pytest.mark.parametrize("step_db", [-30, -8, 8, 30])
def test_a_step_is_followed_within_three_bursts_and_not_taken_for_fading(step_db):
    seen = follow(np.where(TIMES_S[100] > TIMES_S, -30.0, -30.0 + step_db))
    assert seen[103].level_dbm + seen[103].fade_db == pytest.approx(-30 + step_db, abs=0.5)
    assert seen[140].level_dbm == pytest.approx(-30 + step_db, abs=0.3)
    assert seen[140].steady


def test_one_burst_that_a_pulse_hit_is_forgotten():
    seen = follow(np.where(TIMES_S[100] == TIMES_S, -15.0, -30.0))
    assert seen[103].level_dbm == pytest.approx(-30, abs=0.3)


@pytest.mark.parametrize("slope_db_per_s", [-5, -1, 0.3, 5])
def test_a_drift_is_followed_and_not_taken_for_fading(slope_db_per_s):
    truth_dbm = -30 + slope_db_per_s * np.clip(TIMES_S - 5, 0, None)
    seen = follow(truth_dbm)[150:]
    assert np.array([x.level_dbm for x in seen]) == pytest.approx(truth_dbm[150:], abs=0.6)
    assert seen[-1].fading_db < 0.5


@pytest.mark.parametrize(("rician_k", "doppler_hz"), [(0, 1), (0, 10), (4, 1), (10, 3)])
def test_fading_leaves_the_mean_gain_where_it_is(rician_k, doppler_hz):
    lasts = [follow(fades_db(rician_k, doppler_hz, seed), seed)[-1] for seed in range(12)]
    gain = stats.ncx2(2, max(2 * rician_k, 1e-9), scale=1 / (2 * rician_k + 2)).rvs(10**5, 0)
    true_db = 30 / np.log(10) * stats.variation(np.cbrt(gain))
    assert np.median([x.fading_db for x in lasts]) == pytest.approx(
        true_db, abs=1.1
    )  # a step among the models
    assert np.quantile([abs(x.mean_gain_dbm) for x in lasts], 0.75) < 1.0


def test_a_walker_in_fading_is_caught_up_with():
    """At first its drift passes for a slow fade, and the rate loop has to make up for that."""
    truth_dbm, errors_db, half = 25 * np.log10(4 + 1.2 * TIMES_S), [], len(TIMES_S) // 2
    for seed in range(12):
        seen = follow(truth_dbm + fades_db(4, 3, seed), seed)[half:]
        errors_db += [x.mean_gain_dbm - t for x, t in zip(seen, truth_dbm[half:], strict=True)]
    assert np.quantile(np.abs(errors_db), 0.9) < 2.5  # of a rise of 21 dB


@pytest.mark.parametrize("chance", [0.1, 0.5, 0.9])
def test_the_cube_root_scale_gives_rayleighs_quantiles(chance):
    modelled_db = in_decibels(4.74 * stats.norm.ppf(chance)) + 1.47  # the level under the mean
    assert modelled_db == pytest.approx(-10 * np.log10(-np.log(chance)), abs=0.2)


def test_misses_move_a_doubtful_path_but_not_a_sure_one_and_never_without_bound():
    sure, doubtful = PathEstimate(), PathEstimate()
    for time_s in TIMES_S[:100]:
        sure.measure(time_s, -30.0, 0.3)
    doubtful.measure(TIMES_S[99], -30.0, 6.0)
    for time_s in TIMES_S[100:]:
        for path in (sure, doubtful):
            path.miss(time_s, -27.0, stray_loss=0.1)
    assert sure.at(TIMES_S[103]).level_dbm == pytest.approx(-30, abs=0.1)
    assert -26 < doubtful.at(TIMES_S[-1]).level_dbm < -15
