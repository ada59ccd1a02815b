import numpy as np
import pytest
from scipy import optimize, special

from policy.errors import InfeasibleError
from policy.its import Agent, allocate

PAIR = [(1, 0.05, 1), (2, 0.05, 1)]
TRIO = [(0.5, 0.05, 0.5), (1, 0.2, 0.3), (0.25, 0.025, 0.2)]
FAIR = "proportional-fair"


@pytest.mark.parametrize(
    ("links", "criterion", "shares", "powers_w"),
    [
        (PAIR, "sum", [0.333333, 0.666667], [0.35, 0.35]),
        (PAIR, FAIR, [0.406263, 0.593737], [0.225387, 0.466402]),
        (TRIO, "sum", [0.248679, 0.674419, 0.076902], [0.151478, 0.358965, 0.212989]),
        (TRIO, FAIR, [0.385469, 0.440960, 0.173571], [0.072869, 0.763161, 0.042846]),
    ],
)
def test_worked_examples(links, criterion, shares, powers_w):
    agents = [Agent(*link, criterion=criterion) for link in links]
    found = allocate(agents)
    assert found.shares == pytest.approx(shares, abs=1e-6)
    assert list(map(Agent.power_w, agents, found.shares)) == pytest.approx(powers_w, abs=1e-6)
    assert found.rounds <= 7


@pytest.mark.parametrize("rate", [1e-4, 0.1, 1, 5, 30])
def test_an_agent_solves_the_lambert_w_equation(rate):
    price = float(np.exp(Agent(1, 0.05, 2).log_price(1 / rate)))
    exact = (1 + special.lambertw((price / (2 * 0.05) - 1) / np.e).real) / np.log(2)
    assert exact == pytest.approx(rate, rel=1e-6)


def general_optimum(rates, costs, weights, least, criterion):
    """SLSQP on the criterion itself."""

    def objective(shares):
        powers = shares * costs * (2 ** (rates / shares) - 1)
        return np.log(weights @ powers) if criterion == "sum" else weights @ np.log(powers)

    return optimize.minimize(
        objective,
        least / least.sum(),
        method="SLSQP",
        jac="3-point",
        bounds=[(share, 1) for share in least],
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
        options={"ftol": 1e-15, "maxiter": 500},
    ).x


@pytest.mark.parametrize("criterion", ["sum", FAIR])
@pytest.mark.parametrize("noise_w", [1e-15, 1e-12, 1e-6, 1.0])
def test_agrees_with_a_general_optimiser(rng, criterion, noise_w):
    capped = 0
    for count in (2, 3, 4, 5, 6, 8):
        rates, weights = rng.uniform(0.2, 1, (2, count))
        costs = noise_w * 10 ** rng.uniform(-1, 1, count)
        top_rates = rates.sum() * rng.uniform(1.02, 1.6, count)
        caps_w = costs * (2**top_rates - 1)
        links = zip(rates, costs, weights, caps_w, strict=True)
        shares = allocate([Agent(*link, criterion=criterion) for link in links]).shares
        least = rates / top_rates
        best = general_optimum(rates, costs / noise_w, weights, least, criterion)
        assert shares == pytest.approx(best, abs=1e-5)
        capped += np.isclose(shares, least).sum()
    assert capped


def test_a_measured_curve_gets_within_a_hundredth_of_a_decibel_of_brute_force(rng, modem):
    for _ in range(20):
        rates, costs = rng.uniform(0.3, 2.5, 2), 10 ** rng.uniform(-1, 1, 2)
        agents = [Agent(*link, curve=modem) for link in zip(rates, costs, strict=True)]
        first = np.linspace(rates[0] / 6, 1 - rates[1] / 6, 5000)
        splits = np.vstack([allocate(agents).shares, np.column_stack([first, 1 - first])])
        totals = (splits * costs * modem.sinr(rates / splits)).sum(axis=1)
        assert 10 * np.log10(totals[0] / totals.min()) < 0.01


def test_spare_slots_cost_nothing(modem):
    agents = [Agent(0.01, 1, curve=modem), Agent(0.03, 50, curve=modem)]
    shares = allocate(agents).shares
    assert shares == pytest.approx([0.25, 0.75])
    least_per_bit = modem.sinr(modem.best_rate) / modem.best_rate
    assert shares[0] * agents[0].power_w(shares[0]) == pytest.approx(0.01 * least_per_bit)


def test_floors_bind():
    shares = allocate([Agent(1, 1), Agent(1, 1), Agent(2, 1)], floors=[0.4, 0, 0]).shares
    assert shares == pytest.approx([0.4, 0.2, 0.4])


def test_caps_that_only_just_fit_are_met_and_tighter_ones_refused():
    assert allocate([Agent(1, 0.05, max_power_w=0.15)] * 2).shares == pytest.approx([0.5, 0.5])
    with pytest.raises(InfeasibleError, match=r"103\.8%"):
        allocate([Agent(1, 0.05, max_power_w=0.14)] * 2)


def test_a_lone_link_gets_every_slot():
    assert allocate([Agent(0.3, 1e-12)]).shares == pytest.approx([1])


def supply_w(agent, share):
    rate = agent.min_rate / share
    return share * (
        agent.cost_w * agent.curve.sinr(rate) / agent.efficiency + agent.circuit_power_w
    )


@pytest.mark.parametrize(
    ("links", "shares", "total_w"),
    [
        ([(0.5, 0.05, 1), (0.5, 0.05, 1)], [0.190997, 0.190997], 0.709128),
        ([(0.5, 0.05, 0.5), (1, 0.2, 0.1)], [0.200175, 0.799825], 1.070382),
    ],
)
def test_worked_examples_of_supply_energy(links, shares, total_w):
    agents = [Agent(r, c, circuit_power_w=circuit, efficiency=0.3) for r, c, circuit in links]
    found = allocate(agents).shares
    assert found == pytest.approx(shares, abs=2e-6)
    assert sum(map(supply_w, agents, found)) == pytest.approx(total_w, abs=2e-6)


def random_supplied(rng, count, **common):
    """Links whose circuits draw from next to nothing to far more than their amplifiers."""
    scale_w = 10 ** rng.uniform(-12, 0)
    return [
        Agent(
            min_rate=rng.uniform(0.1, 3 / count),
            cost_w=scale_w * 10 ** rng.uniform(-1, 1),
            weight=rng.uniform(0.2, 1),
            max_power_w=scale_w * 10 ** rng.uniform(2.2, 3),
            circuit_power_w=scale_w * 10 ** rng.uniform(-1, 3) * (link != 2),
            efficiency=rng.uniform(0.1, 1),
            **common,
        )
        for link in range(count)
    ]


def criterion_of(agents, shares):
    """The log of the weighted mean of the supply powers, arithmetic or geometric."""
    weights = np.array([agent.weight for agent in agents])
    powers_w = np.array(list(map(supply_w, agents, shares)))
    if agents[0].criterion == "sum":
        return np.log(weights @ powers_w / weights.sum())
    return weights @ np.log(powers_w) / weights.sum()


@pytest.mark.parametrize("criterion", ["sum", FAIR])
def test_supply_energy_agrees_with_a_general_optimiser(rng, criterion):
    idle = []
    for count in (1, 2, 2, 2, 3, 4, 6):
        agents = random_supplied(rng, count, criterion=criterion)
        least = np.array([agent.min_share for agent in agents])
        best = optimize.minimize(
            lambda shares, agents=agents: criterion_of(agents, shares),
            least,
            method="SLSQP",
            jac="3-point",
            bounds=[(share, 1) for share in least],
            constraints={"type": "ineq", "fun": lambda shares: 1 - shares.sum()},
            options={"ftol": 1e-15, "maxiter": 500},
        ).x
        assert allocate(agents).shares == pytest.approx(best, abs=2e-5)
        idle.append(best.sum() < 0.99)
    assert any(idle)
    assert not all(idle)


@pytest.mark.parametrize("criterion", ["sum", FAIR])
def test_supply_energy_on_a_measured_curve_is_close_to_brute_force(rng, modem, criterion):
    for _ in range(20):
        agents = random_supplied(rng, 2, curve=modem, criterion=criterion)
        grid = np.array(np.meshgrid(*(np.geomspace(a.min_share, 1, 200) for a in agents)))
        best = criterion_of(agents, grid[:, grid.sum(axis=0) <= 1]).min()
        assert criterion_of(agents, allocate(agents).shares) < best + 0.005
