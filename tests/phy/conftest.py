import numpy as np
import pytest

from specshare.experiments.benchmarks.channel import Impairments


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def air(rng):
    """A burst after the test channel, with noise `snr_db` below the energy of a channel use."""

    def send(burst, snr_db, *, lead=0, **impairments):
        channel = Impairments(**impairments)
        arrived = np.pad(channel.apply(burst, rng), (lead, 0))
        return arrived + channel.disturbance(len(arrived), 10 ** (-snr_db / 10), rng)

    return send
