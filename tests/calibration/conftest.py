import numpy as np
import pytest


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def white(rng):
    """White complex noise of a given power."""

    def draw(count, power=1e-4):
        return rng.standard_normal(2 * count, np.float32).view(np.complex64) * (power / 2) ** 0.5

    return draw
