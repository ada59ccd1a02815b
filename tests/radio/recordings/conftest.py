import numpy as np
import pytest


@pytest.fixture(scope="session")
def codes():
    """Interleaved I and Q in steps of 1/128, which every type can hold exactly."""
    return np.rint(np.random.default_rng(1).normal(0, 6, 8192))


@pytest.fixture(scope="session")
def samples(codes):
    return (codes / 128).view(np.complex128).astype(np.complex64)


@pytest.fixture(scope="session")
def read_all():
    return lambda recording: np.concatenate(list(recording.chunks(size=1000)))
