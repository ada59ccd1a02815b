import numpy as np
import pytest

from policy.curves import MeasuredCurve, ShannonCurve
from policy.detectors import EnergyDetector
from policy.network import Network
from policy.problem import Problem


@pytest.fixture
def rng():
    return np.random.default_rng(2013)


@pytest.fixture
def modem():
    """A table with a modem's faults: a gap that grows at low rates, and kinks."""
    rates = np.arange(0.25, 6.01, 0.125)
    gap_db = 2 + 0.25 / rates + 0.2 * rates + 0.3 * (rates % 1.5)
    return MeasuredCurve(rates, (2**rates - 1) * 10 ** (gap_db / 10))


@pytest.fixture
def make_problem():
    """Links with noise 0.05 W, a 1 W cap, 256 samples an estimate and 10% false alarms."""

    def build(gains, min_rates, curve=None, cap_w=1.0, lag_slots=1):
        count = len(min_rates)
        network = Network(
            np.array(gains, dtype=float) / 0.05,
            [EnergyDetector(256, 0.1)] * count,
            np.full(count, cap_w),
            curve or ShannonCurve(),
            "abcdefgh"[:count],
        )
        rates = np.array(min_rates, dtype=float)
        return Problem(
            network,
            rates,
            np.ones(count),
            np.zeros(count),
            np.ones(count),
            lag_slots,
            measured=lag_slots > 1,
        )

    return build


@pytest.fixture
def three_links(make_problem):
    return make_problem([[1, 0.6, 0.5], [0.7, 0.8, 0.9], [0.8, 0.55, 1.2]], [0.6, 0.8, 0.5])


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
        return Problem(
            network, rate * ones, ones, 0 * ones, ones, lag_slots, measured=lag_slots > 1
        )

    return build


@pytest.fixture
def row_of_three(make_problem):
    """The outer two links hardly hear each other."""
    return make_problem([[1, 0.6, 0.01], [0.6, 1, 0.6], [0.01, 0.6, 1]], [1, 1, 1])
