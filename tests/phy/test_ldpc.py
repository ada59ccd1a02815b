import itertools

import numpy as np
import pytest

from phy import ldpc
from phy.arrays import SOFT_ONE
from phy.ldpc import Code, good_shifts
from phy.protograph import CORE_ROWS, INFO_COLUMNS


def received(code, bits, eb_n0_db, rng):
    variance = code.sent_bits / code.info_bits / 2 / 10 ** (eb_n0_db / 10)
    amplitudes = 1 - 2.0 * code.encode(bits) + rng.normal(0, variance**0.5, code.sent_bits)
    return np.rint(2 * SOFT_ONE * amplitudes / variance).astype(np.int16)


@pytest.mark.parametrize(("info_bits", "sent_bits"), [(32, 256), (200, 250), (1001, 6000)])
def test_a_codeword_meets_every_check_of_the_expanded_matrix(info_bits, sent_bits, rng):
    code = Code.of(info_bits, sent_bits)
    word = code.codeword(rng.integers(0, 2, info_bits, np.uint8))
    identity = np.eye(code.lifting, dtype=int)
    shifts = good_shifts(code.lifting)[: len(word) - INFO_COLUMNS, : len(word)]
    checks = np.block([[np.roll(identity, s, axis=1) * (s >= 0) for s in row] for row in shifts])
    assert word.any()
    assert not (checks @ word.reshape(-1) % 2).any()


@pytest.mark.parametrize("size", [64, 832])
def test_the_lifted_graph_has_no_four_cycles(size):
    for upper, lower in itertools.combinations(good_shifts(size), 2):
        steps = (upper - lower)[(upper >= 0) & (lower >= 0)] % size
        assert len(set(steps)) == len(steps)


def test_every_information_bit_has_three_core_checks():
    assert (good_shifts(64)[:CORE_ROWS, :INFO_COLUMNS] >= 0).sum(axis=0).min() >= 3


@pytest.mark.parametrize("lifting", [52, 72, 144])
def test_no_two_information_bits_make_a_light_codeword(lifting):
    core = Code.of(INFO_COLUMNS * lifting, 12 * lifting)
    words = np.array(
        [core.codeword(bits).reshape(-1) for bits in np.eye(core.info_bits, dtype="u1")]
    )
    weights = np.array([(words ^ word).sum(axis=1) for word in words[::lifting]])
    lightest = min(weights[weights > 0].min(), words.sum(axis=1).min())
    assert lightest == ldpc._lightest_codeword(lifting, good_shifts(lifting))
    assert lightest >= 12


@pytest.mark.parametrize(("info_bits", "sent_bits", "eb_n0_db"), [(688, 3520, 1.4), (300, 800, 3)])
def test_there_is_no_floor_under_the_loss(info_bits, sent_bits, eb_n0_db, rng):
    code = Code.of(info_bits, sent_bits)
    bits = rng.integers(0, 2, info_bits, np.uint8)
    decoded = (code.decode(received(code, bits, eb_n0_db, rng)) for _ in range(2000))
    assert sum(not np.array_equal(each, bits) for each in decoded) <= 2


def test_the_check_rule_is_close_to_the_exact_one():
    for a, b in itertools.product(np.arange(0, 8, 0.25), repeat=2):
        exact = 2 * np.arctanh(np.tanh(a / 2) * np.tanh(b / 2))
        ours = ldpc._box_plus(np.int16(a * SOFT_ONE), np.int16(b * SOFT_ONE)) / SOFT_ONE
        assert ours == pytest.approx(exact, abs=0.17)


def test_beliefs_cannot_overflow():
    assert ((good_shifts(64) >= 0).sum(axis=0).max() + 2) * ldpc.MAX_SOFT < 2**15


@pytest.mark.parametrize(("eb_n0_db", "decodes"), [(1.2, True), (0.1, False)])
def test_half_rate_decodes_within_a_db_of_its_limit_and_not_below(eb_n0_db, decodes, rng):
    code = Code.of(8192, 16384)  # binary input at this rate needs 0.19 dB
    for _ in range(10):
        bits = rng.integers(0, 2, code.info_bits, np.uint8)
        assert np.array_equal(code.decode(received(code, bits, eb_n0_db, rng)), bits) == decodes


def test_repeated_bits_add_up(rng):
    code = Code.of(400, 12_000)
    bits = rng.integers(0, 2, code.info_bits, np.uint8)
    assert np.array_equal(code.decode(received(code, bits, 2.0, rng)), bits)
