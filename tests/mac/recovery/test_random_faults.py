"""The stations under faults drawn at random, several at a time."""

import resource
import sys

import pytest

STORM, CALM = 300, 150


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(2, 40))]
)
def test_a_storm_of_faults_is_safe_and_passes(play, network, seed):
    config = network({"kind": "random", "slots": STORM, "probability": 0.03})
    trial = play(config, STORM + CALM, seed)
    trial.assert_safe()
    assert trial.of_kind("fault")
    assert trial.frames_until_whole(STORM) <= 10


AIRS = {
    "still": {},
    "rician": {"air.rician_k": 4, "air.doppler_hz": 3},
    "rayleigh": {"air.rician_k": 0, "air.doppler_hz": 3},
}


@pytest.mark.soak
@pytest.mark.parametrize("air", AIRS)
def test_a_hundred_thousand_slots_of_random_faults(play, network, air):
    slots, peaks_mb = 100_000, {}

    def weigh(batch):
        assert batch.collisions == 0, f"by slot {batch.slots}"
        if (tenth := batch.slots * 10 // slots) not in peaks_mb:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            peaks_mb[tenth] = peak / (2**20 if sys.platform == "darwin" else 2**10)
            print(f"slot {batch.slots}: peak memory {peaks_mb[tenth]:.0f} MB", flush=True)

    config = network({"kind": "random", "slots": slots - CALM}, **AIRS[air])
    trial = play(config, slots, seed=list(AIRS).index(air), each_batch=weigh)
    print(f"{len(trial.of_kind('fault'))} faults, {trial.share_of_demand()} of demand")
    trial.assert_safe()
    assert trial.share_of_demand().min() >= 0.97
    if air == "still":  # in fading, most bursts wait for parity even when all is well
        assert trial.frames_until_whole(slots - CALM) <= 10
    assert peaks_mb[9] < peaks_mb[1] + 30
