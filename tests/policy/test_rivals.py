import numpy as np
import pytest

from policy.errors import InfeasibleError
from policy.ldf import ONE
from policy.rivals import RoundRobin, stationary_powers_w, stationary_step


def test_stationary_powers_of_the_papers_example(make_problem):
    network = make_problem([[1, 0.5], [0.5, 1]], [1, 2]).network
    assert stationary_powers_w(network, [1, 2]) == pytest.approx([0.5, 0.9])


def test_the_distributed_iteration_finds_them(three_links, rng):
    network, rates = three_links.network, three_links.min_rates
    powers_w = rng.uniform(0, 1, 3)
    for _ in range(200):
        wanted = powers_w * np.diagonal(network.snr_per_w)
        sinrs = wanted / (1 + powers_w @ network.snr_per_w - wanted)
        powers_w = stationary_step(powers_w, sinrs, 2**rates - 1, network.max_powers_w)
    assert powers_w == pytest.approx(stationary_powers_w(network, rates))


@pytest.mark.parametrize(
    ("cross_gain", "limit"),
    [(1, "any power"), (3, "any power"), (0.99, "max_power_w"), (np.inf, "one radio")],
)
def test_stationary_names_what_stops_it(make_problem, cross_gain, limit):
    network = make_problem([[1, cross_gain], [cross_gain, 1]], [1, 1]).network
    with pytest.raises(InfeasibleError, match=limit):
        stationary_powers_w(network, [1, 1])


def test_round_robin_carries_its_place_across_rounds():
    rule, owners = RoundRobin(7, lanes=10), []
    state = rule.start()
    for _ in range(7):
        owners += rule.owners(state)
        state = rule.advance(state, [1] * 10)
        assert sum(state) == ONE
    assert owners == list(range(7)) * 10
