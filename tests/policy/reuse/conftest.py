import numpy as np
import pytest

from policy.curves import ShannonCurve
from policy.detectors import EnergyDetector
from policy.network import Network
from policy.problem import Problem


@pytest.fixture
def make_room():
    """Links 3 to 15 m long at random in a square: exponent 3, 4 dB of shadowing, −105 dBm noise."""

    def build(links, side_m, seed, rate=0.6, curve=None, cap_w=0.01, lag_slots=1):
        rng = np.random.default_rng(seed)
        senders = rng.uniform(0, side_m, links) + 1j * rng.uniform(0, side_m, links)
        hearers = senders + rng.uniform(3, 15, links) * np.exp(2j * np.pi * rng.random(links))
        distances_m = np.maximum(np.abs(senders[:, None] - hearers), 1)
        gains_db = -31.7 - 30 * np.log10(distances_m) + rng.normal(0, 4, (links, links))
        network = Network(
            10 ** ((gains_db + 135) / 10),
            [EnergyDetector(256, 0.1)] * links,
            np.full(links, cap_w),
            curve or ShannonCurve(),
            [f"link{link}" for link in range(links)],
        )
        ones = np.ones(links)
        return Problem(network, rate * ones, ones, 0 * ones, ones, lag_slots)

    return build
