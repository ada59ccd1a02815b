from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policy.errors import InfeasibleError
from policy.ldf import ONE, Ldf, choose_discount, least_discount, share_floors
from specshare.sim.ideal import kernel

SHARES = np.array([0.31, 0.45, 0.24])
TRANSFERS = np.array([[0, 0.06, 0.2], [0.05, 0, 0.03], [0.07, 0.11, 0]])
SCHEDULES = ["sustained", "paper"]


def plainly(rule, bits):
    state, owners = rule.start(), []
    for round_bits in np.reshape(bits, (-1, rule.lanes)).tolist():
        owners += rule.owners(state)
        state = rule.advance(state, round_bits)
    return np.array(owners), state


def compiled(rule, bits):
    count = len(rule.shares)
    return kernel.play(rule, rule.start(), np.tile(np.uint8(bits), (count, 1)), np.ones(count))[:2]


def unequal_shares(rng, count):
    shares = 10 ** rng.uniform(-1.5, 0, count)
    return shares / shares.sum()


def test_the_paper_schedule_is_the_recursion_in_exact_fractions(rng):
    bits = (rng.random(150) < 0.3).astype(int).tolist()
    exact = np.vectorize(Fraction)
    x, k, delta, rho = exact(SHARES), exact(TRANSFERS), Fraction(0.9), Fraction(0.1)
    floors, stakes, expected = (1 - rho) * k.max(axis=0), rho * k.sum(axis=1), []
    for bit in bits:
        owner = np.argmax((x - floors) / (1 - x + stakes))
        x = x + (1 - delta) * k[owner] * (rho - bit)
        x[owner] -= (1 - delta) * (1 + (rho - bit) * k[owner].sum())
        x = x / delta
        expected.append(owner)
    owners, _ = plainly(Ldf(SHARES, 0.9, TRANSFERS, 0.1, "paper"), bits)
    assert owners.tolist() == expected


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("discount", [0.77, 0.99])
def test_the_kernel_matches_the_plain_rule(rng, schedule, discount):
    rule = Ldf(SHARES, discount, TRANSFERS, [0.1, 0.12, 0.08], schedule)
    bits = rng.random(1500) < 0.3
    state, owners = rule.start(), []
    for bit in bits:
        owner, state = rule.pick(state)
        state = rule.distress(state, owner) if bit else state
        owners.append(owner)
    fast_owners, fast_state = compiled(rule, bits)
    assert (owners, state) == (fast_owners.tolist(), fast_state)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("lanes", [1, 10])
def test_theorem_3_holds_at_every_slot(rng, schedule, lanes):
    for count in (2, 3, 7, 18):
        shares = unequal_shares(rng, count)
        for discount in ((1 - 1 / count) ** (1 / lanes), choose_discount(shares, lanes)):
            owners, _ = plainly(Ldf(shares, discount, None, 0, schedule, lanes), [0] * 500)
            weights = discount ** np.arange(501.0)[:, None]
            served = (1 - discount) * np.cumsum(weights[:-1] * np.eye(count)[owners], axis=0)
            assert np.all(np.abs(served - shares) <= weights[1:] + 1e-12)


def test_sustained_keeps_every_share_for_a_million_slots(rng):
    for count in (2, 3, 5, 9, 13, 18):
        shares = unequal_shares(rng, count)
        owners, state = compiled(Ldf(shares, choose_discount(shares)), np.zeros(1_000_000))
        assert sum(state) == ONE
        for fifth in owners.reshape(5, -1):
            assert np.all(np.bincount(fifth) / len(fifth) >= 0.99 * shares)
        for link, share in enumerate(shares):
            assert np.diff(np.flatnonzero(owners == link)).max() <= 2.1 / share


def test_the_paper_schedule_ends_in_equal_shares():
    owners, _ = compiled(Ldf([0.1, 0.2, 0.7], 0.95, schedule="paper"), np.zeros(10_000))
    assert np.bincount(owners[1000:]) / 9000 == pytest.approx(1 / 3, abs=0.001)


def test_lanes_keep_each_count_close_even_in_a_short_run(rng):
    for count in range(2, 11):
        shares = unequal_shares(rng, count)
        owners, _ = plainly(Ldf(shares, choose_discount(shares, 10), lanes=10), [0] * 60)
        assert np.abs(np.bincount(owners, minlength=count) - 60 * shares).max() < 1.5


@pytest.mark.parametrize("shares", [SHARES, [0.37, 0.45, 0.18]], ids=["free", "on its floor"])
def test_lanes_with_transfers_keep_the_long_run_shares(rng, shares):
    rule = Ldf(shares, choose_discount(shares, 10, TRANSFERS, 0.1), TRANSFERS, 0.1, lanes=10)
    owners, _ = plainly(rule, rng.random(20_000) < 0.1)
    assert np.bincount(owners) / 20_000 == pytest.approx(shares, rel=0.015)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    st.lists(st.booleans(), min_size=60, max_size=60), st.sampled_from([1, 4, 10]), st.booleans()
)
def test_at_the_least_discount_no_bits_break_the_promise(bits, lanes, paper):
    """What a link has had, been paid and is still owed always adds up to its share."""
    discount = least_discount(TRANSFERS, 0.1) ** (1 / lanes)
    rule = Ldf(SHARES, discount, TRANSFERS, 0.1, SCHEDULES[paper], lanes)
    state, floors = rule.start(), share_floors(TRANSFERS, 0.1)
    for round_bits in np.reshape(bits, (-1, lanes)).tolist():
        x = np.array(state) / ONE
        for owner, bit in zip(rule.owners(state), round_bits, strict=True):
            paid = TRANSFERS[owner] * (0.1 - bit)
            x = (x + (1 - discount) * (paid - np.eye(3)[owner] * (1 + paid.sum()))) / discount
        state = rule.advance(state, round_bits)
        assert sum(state) == ONE
        assert np.array(state) / ONE == pytest.approx(x, abs=1e-12)
        assert np.all(x >= floors - 1e-12)


def test_a_rule_can_be_rebuilt_from_float32():
    shares, transfers = np.float32([0.37, 0.45, 0.18]), np.float32(TRANSFERS)
    rule = Ldf(shares, np.float32(0.999), transfers, np.float32(0.1), lanes=10)
    assert sum(rule.start()) == sum(plainly(rule, [1] * 100)[1]) == ONE


def test_the_arithmetic_is_pinned():
    """Stations of different versions must agree, so any change here is a change of protocol."""
    _, state = plainly(Ldf(SHARES, 0.99, TRANSFERS, 0.1, lanes=10), [0, 0, 0, 1] * 250)
    assert state == (1399857544254068, 2017569359916940, 1086172723199488)


def test_a_lone_link_owns_every_slot():
    owners, state = plainly(Ldf([1], choose_discount([1], 5), lanes=5), [1] * 50)
    assert (set(owners), state) == ({0}, (ONE,))


def test_infeasible_rules_are_refused():
    with pytest.raises(InfeasibleError, match=r"0\.972 or more"):
        Ldf([1] * 4, 0.95, lanes=10)
    with pytest.raises(InfeasibleError, match="floor"):
        Ldf([0.45, 0.45, 0.1], 0.99, TRANSFERS, 0.1)
