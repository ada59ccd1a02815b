"""The stations under faults drawn at random, several at a time."""

import resource
import sys

import pytest

STORM, CALM = 300, 150


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.soak) for seed in range(4, 40))]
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
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peaks_mb[batch.slots * 10 // slots] = peak / (2**20 if sys.platform == "darwin" else 2**10)

    trial = play(network({"kind": "random", "slots": slots - CALM}), slots, each_batch=weigh)
    print(
        f"{len(trial.of_kind('fault'))} faults, {trial.share_of_demand()} of demand, {peaks_mb} MB"
    )
    trial.assert_safe()
    assert trial.frames_until_whole(slots - CALM) <= 10
    assert peaks_mb[9] < peaks_mb[1] + 30
