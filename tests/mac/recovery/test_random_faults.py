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


@pytest.mark.soak
def test_a_hundred_thousand_slots_of_random_faults(play, network):
    slots, peaks_mb = 100_000, {}

    def weigh(batch):
        assert batch.collisions == 0, f"by slot {batch.slots}"
        if (tenth := batch.slots * 10 // slots) not in peaks_mb:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            peaks_mb[tenth] = peak / (2**20 if sys.platform == "darwin" else 2**10)
            print(f"slot {batch.slots}: peak memory {peaks_mb[tenth]:.0f} MB", flush=True)

    trial = play(network({"kind": "random", "slots": slots - CALM}), slots, each_batch=weigh)
    print(f"{len(trial.of_kind('fault'))} faults, {trial.share_of_demand()} of demand")
    trial.assert_safe()
    assert trial.frames_until_whole(slots - CALM) <= 10
    assert peaks_mb[9] < peaks_mb[1] + 30
