import numpy as np
import pytest

from policy.deterrence import settle, tempted_pairs, transfers
from policy.its import allocate
from policy.turns import agents_of


def solve(problem, mode="auto", discount=None):
    def share_out(floors):
        return allocate(agents_of(problem), floors).shares

    return settle(problem.network, problem.min_rates, share_out, mode, discount)


def pair(cross_gain):
    return [[1, cross_gain], [cross_gain, 1]]


@pytest.mark.parametrize(
    ("cross_gain", "k", "floor", "least"), [(0.5, 0.1659, 0.1493, 0.5956), (1.2, 0, 0, 0.5)]
)
def test_two_links(make_problem, cross_gain, k, floor, least):
    solution = solve(make_problem(pair(cross_gain), [1, 1]), "energy")
    assert solution.transfers == pytest.approx(k * (1 - np.eye(2)), abs=1e-4)
    assert solution.floors == pytest.approx([floor] * 2, abs=1e-4)
    assert solution.min_discount == pytest.approx(least, abs=1e-4)
    assert not solution.reason


def test_three_links(three_links):
    solution = solve(three_links)
    k = np.array([[0, 0.0618, 0.2081], [0.0529, 0, 0.0277], [0.0699, 0.1134, 0]])
    assert solution.transfers == pytest.approx(k, abs=1e-4)
    assert solution.floors == pytest.approx([0.0629, 0.1021, 0.1873], abs=1e-4)
    assert solution.min_discount == pytest.approx(0.7602, abs=1e-4)


def test_weak_cross_gains_cannot_be_deterred(make_problem):
    weak = make_problem(pair(0.2), [1, 1])
    assert transfers(weak.network, [2, 2])[0, 1] == pytest.approx(1.0225, abs=1e-4)
    obedient = solve(weak)
    assert "92%" in obedient.reason
    assert not obedient.transfers.any()


def test_the_papers_transfers_treat_energy_as_free(make_problem):
    """The supremum is at the cap, where distress is certain."""
    network = make_problem(pair(0.5), [1, 1]).network
    at_cap = np.log2(1 + 1 / (0.05 + 0.5 * 0.15)) / 2 / 0.9
    assert transfers(network, [2, 2], "paper")[0, 1] == pytest.approx(at_cap)


def test_the_papers_transfers_can_be_had_under_strong_cross_gains(make_problem):
    solution = solve(make_problem(pair(30), [1, 1]), "paper")
    assert solution.transfers[0, 1] == pytest.approx(np.log2(1 + 1 / 4.55) / 2 / 0.9)


def test_transfers_vanish_exactly_where_lemma_1_says(make_problem, rng):
    for _ in range(20):
        gains, rates = rng.uniform(0.3, 1.5, (3, 3)), rng.uniform(0.5, 3, 3)
        network = make_problem(gains, rates).network
        received = network.powers_w(rates)[:, None] * gains
        pays = np.diagonal(received) > received
        assert np.array_equal(transfers(network, rates) > 0, pays)
        assert tempted_pairs(network, rates) == pays.sum()


def test_transfers_do_not_depend_on_the_scale_of_the_powers(make_problem):
    tiny = make_problem(np.array(pair(0.5)) * 1e12, [1, 1], cap_w=np.inf)
    assert solve(tiny).transfers[0, 1] == pytest.approx(0.1659, abs=1e-4)


def test_a_binding_floor_moves_the_shares_no_more_than_it_must(make_problem):
    lopsided = make_problem(pair(0.5), [1.7, 0.25])
    solution = solve(lopsided)
    assert solution.shares[1] > 1.05 * allocate(agents_of(lopsided)).shares[1]
    assert 1 <= solution.shares[1] / solution.floors[1] < 1.005
    assert solution.transfers == pytest.approx(
        transfers(lopsided.network, lopsided.min_rates / solution.shares)
    )


def test_an_unheard_cheater_cannot_be_deterred(make_problem):
    assert "does not rise" in solve(make_problem([[1, 0.5], [0, 1]], [1, 1])).reason


def test_two_links_between_the_same_two_radios_cannot_cheat(make_problem):
    for mode in ("energy", "paper"):
        solution = solve(make_problem(pair(np.inf), [1, 0.5]), mode)
        assert not solution.reason
        assert not solution.transfers.any()


def test_slots_to_spare_leave_nothing_to_gain(make_problem, modem):
    assert not solve(make_problem(pair(0), [0.05, 0.02], curve=modem)).reason


def test_too_low_a_discount_is_named(three_links):
    assert "0.77" in solve(three_links, discount=0.7).reason


@pytest.mark.parametrize(("circuit_w", "pays"), [(0.002, True), (0.01, True), (0.02, False)])
def test_circuit_power_comes_off_a_cheats_gain(make_problem, circuit_w, pays):
    """Against a search over the cheat's power, with each link at 0.15 W and rate 2."""
    network = make_problem(pair(0.5), [1, 1]).network
    bit_w, cheats_w = np.log(2) * (0.15 + 0.05), np.linspace(1e-4, 1, 10_000)
    gains = bit_w * np.log2(1 + cheats_w / (0.05 + 0.5 * 0.15)) - cheats_w - circuit_w
    rises = network.detectors[0].distress_probability(1 + 0.5 * cheats_w / 0.05) - 0.1
    k = max((gains / rises).max() / (2 * bit_w - 0.15 - circuit_w), 0)
    assert (k > 0) == pays
    assert transfers(network, [2, 2], "energy", circuit_w)[0, 1] == pytest.approx(k, rel=2e-3)
    assert tempted_pairs(network, np.array([2.0, 2.0]), circuit_w) == 2 * pays
