from dataclasses import replace

import numpy as np
import pytest

from policy.bids import Bid, bid, clear
from policy.curves import ShannonCurve
from policy.errors import InfeasibleError
from policy.its import Agent, allocate


def over_the_air(sent):
    low, high, *prices = np.float32([sent.min_share, sent.max_share, *sent.log_prices]).tolist()
    return Bid(low, high, tuple(prices))


def criterion_db(agents, shares):
    powers = np.array([s * agent.power_w(s) for agent, s in zip(agents, shares, strict=True)])
    levels = [powers.sum()] if agents[0].criterion == "sum" else powers
    return 10 * np.log10(levels).mean()


def losses_db(rng, curve, criterion):
    """How much worse the bids do than exact ITS, on random networks."""
    for count in rng.integers(2, 12, 50):
        rates = rng.uniform(0.2, 4.5) * rng.dirichlet([2] * count)
        links = zip(rates, 1e-12 * 10 ** rng.uniform(-1, 1, count), strict=True)
        agents = [Agent(*link, curve=curve, criterion=criterion) for link in links]
        shares = clear([over_the_air(bid(agent)) for agent in agents])
        assert shares.sum() == pytest.approx(1, abs=1e-12)
        yield criterion_db(agents, shares) - criterion_db(agents, allocate(agents).shares)


@pytest.mark.parametrize("criterion", ["sum", "proportional-fair"])
def test_one_bid_each_comes_close_to_exact_its(rng, modem, criterion):
    assert max(losses_db(rng, ShannonCurve(max_rate=6), criterion)) < 0.02
    kinked = list(losses_db(rng, modem, criterion))  # twelve points cannot follow every corner
    assert np.mean(kinked) < 0.02
    assert max(kinked) < 0.1


@pytest.mark.parametrize("criterion", ["sum", "proportional-fair"])
def test_scaling_a_bid_is_bidding_for_a_scaled_demand(modem, criterion):
    agent = Agent(0.1, 0.05, curve=modem, criterion=criterion)
    scaled, direct = bid(agent).scaled(1.5, criterion), bid(replace(agent, min_rate=0.15))
    assert scaled.log_prices == pytest.approx(direct.log_prices)
    assert scaled.share([-9, -2, 9]) == pytest.approx(direct.share([-9, -2, 9]))


def test_a_link_that_no_rate_can_serve_bids_finite_numbers_and_does_not_fit(modem):
    hopeless = bid(Agent(0.1, cost_w=1, max_power_w=1e-3, curve=modem))
    assert np.isfinite([hopeless.min_share, *hopeless.log_prices]).all()
    with pytest.raises(InfeasibleError):
        clear([hopeless])
