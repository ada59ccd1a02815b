import numpy as np
import pytest

from policy.reuse import Model, simplify


def simplified(problem, shares, rates, allowance=1e-3):
    model = Model(problem)
    mix = simplify(model, model.mix(np.array(shares), np.array(rates)), allowance)
    assert mix.shares @ mix.rates == pytest.approx(problem.min_rates)
    assert mix.shares.sum() == pytest.approx(sum(shares))
    assert model.rates(mix.powers_w) == pytest.approx(mix.rates)
    return mix


def test_near_duplicates_become_one(row_of_three):
    mix = simplified(row_of_three, [0.25, 0.25, 0.5], [[1.9, 0, 2.1], [2.1, 0, 1.9], [0, 2, 0]])
    assert mix.rates == pytest.approx(np.array([[2, 0, 2], [0, 2, 0]]))


def test_a_small_mode_goes_only_if_that_costs_little(make_problem):
    """With link a's own slots the mix takes 0.1945 W, and without them 0.2 W."""
    problem = make_problem([[1, 2], [0, 1]], [1, 1])
    shares, rates = [0.1, 0.9], [[2, 0], [8 / 9, 10 / 9]]
    assert len(simplified(problem, shares, rates, allowance=0.03)) == 1
    assert len(simplified(problem, shares, rates, allowance=0.02)) == 2


def test_a_link_keeps_its_only_mode(make_problem):
    problem = make_problem([[1, 2], [2, 1]], [1.998, 0.002])
    assert len(simplified(problem, [0.999, 0.001], [[2, 0], [0, 2]], allowance=1)) == 2
