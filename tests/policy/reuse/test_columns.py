"""The search, against two slower ones that share none of its code."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from policy.errors import InfeasibleError
from policy.reuse import Model, cheapest_mix
from specshare_core.decibels import to_db


def share_out(problem, costs, rates):
    rows = np.vstack([-rates.T, np.ones(len(rates))])
    return optimize.linprog(costs, rows, np.append(-problem.min_rates, 1))


def from_every_subset_w(problem):
    """Column generation on Shannon's curve, with interference pricing from all 2^N − 1 sets."""
    unit_w = problem.network.costs_w.mean()
    costs, caps = problem.network.costs_w / unit_w, problem.network.max_powers_w / unit_w
    cross = problem.network.snr_per_w * unit_w * (1 - np.eye(len(problem)))
    sets = np.array(list(itertools.product([0, 1], repeat=len(problem)))[1:])

    def rates(powers):
        return np.log2(1 + powers / (costs * (1 + powers @ cross)))

    alone = np.minimum(costs * (2 ** problem.min_rates.sum() - 1), caps)
    modes = np.diag(alone)
    for _ in range(80):
        best = share_out(problem, modes.sum(axis=1), rates(modes))
        *bits, slot = -best.ineqlin.marginals
        nats, powers = np.array(bits) / np.log(2), sets * np.minimum(costs, caps)
        for _ in range(60):
            levels = 1 + powers @ cross
            taxes = (nats * powers / (levels * (costs * levels + powers))) @ cross.T
            powers = (powers + sets * np.clip(nats / (1 + taxes) - costs * levels, 0, caps)) / 2
        profits = rates(powers) @ bits - powers.sum(axis=1) - slot
        if profits.max() < 1e-3 * best.fun:
            break
        modes = np.vstack([modes, powers[np.argsort(-profits)[:20]]])
    return best.fun * unit_w


def over_a_grid_w(problem, steps=18):
    """The best mix of all modes whose powers lie on a grid. It is infinite if none will do."""
    network, unit_w = problem.network, problem.network.costs_w.mean()
    axes = np.geomspace(network.costs_w / 5, network.max_powers_w, steps).T
    powers_w = np.array(list(itertools.product(*(np.append(0, axis) for axis in axes))))
    cross = network.snr_per_w * (1 - np.eye(len(problem)))
    rates = network.curve.rate(powers_w / (network.costs_w * (1 + powers_w @ cross)))
    rates[rates < network.curve.best_rate] = 0
    supplies_w = powers_w / problem.efficiencies + problem.circuit_powers_w * (powers_w > 0)
    best = share_out(problem, supplies_w @ problem.weights / unit_w, rates)
    return best.fun * unit_w if best.success else np.inf


def found_w(problem):
    model = Model(problem)
    mix = cheapest_mix(model)
    assert len(mix) <= len(problem) + 1
    return model.cost_w(mix) * problem.weights.sum()


@pytest.mark.parametrize("rooms", [5, pytest.param(200, marks=pytest.mark.soak)])
def test_is_as_good_as_a_search_from_every_subset(make_room, rng, rooms):
    losses_db = []
    for seed in range(rooms):
        room = make_room(8 - seed % 7, rng.uniform(10, 100), seed, rate=rng.uniform(0.2, 1))
        losses_db.append(to_db(found_w(room) / from_every_subset_w(room)))
    print(f"above it by {np.mean(losses_db):.3f} dB on average, {max(losses_db):.3f} at worst")
    assert max(losses_db) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_beats_a_grid_with_weights_caps_circuits_and_a_modem(make_room, modem, seed):
    rng = np.random.default_rng(seed)
    room = make_room(3, 50, seed, curve=modem if seed % 2 else None)
    costs_w = room.network.costs_w
    room = replace(
        room,
        network=replace(room.network, max_powers_w=costs_w * 10 ** rng.uniform(1.3, 2.5, 3)),
        min_rates=rng.uniform(0.3, 1.2, 3),
        weights=10 ** rng.uniform(-1, 1, 3),
        circuit_powers_w=costs_w * rng.uniform(0, 10, 3) * (seed > 2),
        efficiencies=rng.uniform(0.2, 1, 3),
    )
    assert -0.2 < to_db(found_w(room) / over_a_grid_w(room)) < 0.02


def test_fits_links_up_to_the_edge_of_what_shared_slots_allow(make_problem):
    """At their 1 W caps, the two get log2(1 + 1/0.06) together, and hardly more alone."""
    most = np.log2(1 + 1 / 0.06)
    gains = [[1, 0.01], [0.01, 1]]
    assert found_w(make_problem(gains, [0.995 * most] * 2)) < 2
    with pytest.raises(InfeasibleError, match=r"105\.0%"):
        found_w(make_problem(gains, [1.05 * most] * 2))


def test_finds_lopsided_modes_where_interference_limits_and_not_noise(make_problem, modem):
    """No powers give both links rate 3.1 at once, but one can go fast while the other crawls."""
    problem = make_problem([[1, 0.1], [0.1, 1]], [3.1, 3.1], modem, cap_w=1e3)
    assert found_w(problem) < over_a_grid_w(problem, steps=100) < np.inf
