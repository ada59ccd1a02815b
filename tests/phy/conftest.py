import numpy as np
import pytest

from specshare.experiments.benchmarks.channel import Impairments, noise


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def air(rng):
    """A burst after the test channel, with noise `snr_db` below the energy of a channel use."""

    def send(burst, snr_db, *, lead=0, **impairments):
        arrived = np.pad(Impairments(**impairments).apply(burst, rng), (lead, 0))
        return arrived + noise(len(arrived), 10 ** (-snr_db / 10), rng)

    return send
