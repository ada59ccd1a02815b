import numpy as np
import pytest

from phy.harq import (
    INCREMENT_STEP,
    MAX_INCREMENTS,
    Block,
    Combiner,
    Increment,
    overhead,
    transmit,
)
from phy.modem import fit_channel_uses, modulate
from phy.rates import rate_at
from specshare_core.decibels import from_db

NULLS = 256
SLOT = fit_channel_uses(9000, NULLS)


@pytest.fixture
def link(air):
    class Link(Combiner):
        def send(self, slot, new, increments, snr_db, typical_db=None, salt=None):
            sinr = from_db(snr_db if typical_db is None else typical_db)
            burst = transmit(new, increments, SLOT, key=5, salt=slot, nulls=NULLS, sinr=sinr)
            salt = slot if salt is None else salt
            heard = self.receive(air(burst, snr_db), slot, key=5, salt=salt, nulls=NULLS)
            return heard.decoded if heard else []

    return Link()


def uses_for(bits, snr_db):
    return INCREMENT_STEP * int(np.ceil(bits / rate_at(from_db(snr_db), SLOT) / INCREMENT_STEP))


@pytest.mark.parametrize("size", [0, 1, 100, 7000])
def test_a_burst_without_increments_is_a_plain_one(size, rng):
    payload, shared = rng.bytes(size), {"key": 1, "salt": 2, "nulls": NULLS}
    burst = transmit(Block(payload), [], SLOT, **shared)
    assert np.array_equal(burst, modulate(payload, SLOT, **shared))


@pytest.mark.parametrize(("rate", "snr_db"), [(0.6, -4), (1, -2), (2, 3), (4, 10), (6, 15)])
def test_what_is_missing_completes_a_block(rate, snr_db, link, rng):
    block = Block(rng.bytes(int(rate * SLOT / 8)))
    assert link.send(0, block, [], snr_db) == []
    missing, place = link.wants()[0]
    more = Increment(1, block, uses_for(0.6 * missing, snr_db), place)
    assert link.send(1, Block(b"a"), [more], snr_db)
    assert 0 < link.wants()[0].bits < 0.6 * missing
    more = Increment(1023, block, uses_for(0.7 * missing, snr_db), link.wants()[0].place)
    assert link.send(1023, Block(b"b"), [more], snr_db) == [(0, block.payload), (1023, b"b")]
    assert link.wants() == {}


@pytest.mark.parametrize("faded_db", [-5, -3, -1, 1, 4])
def test_a_faded_first_burst_costs_little_more_than_it_lacked(faded_db, link, rng):
    """Parity that simply carries on needs up to 1.7 times the block's bits."""
    block = Block(rng.bytes(3 * SLOT // 8))
    link.send(0, block, [], faded_db)
    uses = uses_for(1.15 * 3 * SLOT - rate_at(from_db(faded_db), SLOT) * SLOT, 13)
    more = Increment(1, block, uses, link.wants()[0].place)
    assert (0, block.payload) in link.send(1, Block(b""), [more], 13)


def test_a_lost_increment_harms_no_later_one(link, rng):
    block = Block(rng.bytes(1200))
    link.send(0, block, [], -1)
    place = link.wants()[0].place
    link.send(1, Block(b""), [Increment(1, block, 1024, place)], -30, typical_db=0)
    assert link.send(2, None, [Increment(2, block, 64, place)], -1) == [(0, block.payload)]


def test_a_burst_carries_many_increments_and_ignores_unknown_blocks(link, rng):
    blocks = [Block(rng.bytes(1200)) for _ in range(MAX_INCREMENTS)]
    for slot, block in enumerate(blocks):
        assert link.send(slot, block, [], -30 if slot == 2 else 0) == []
    link.forget(1)
    place = link.wants()[1].place
    increments = [Increment(10 - slot, block, 1088, place) for slot, block in enumerate(blocks)]
    decoded = link.send(10, None, increments, 10)
    assert decoded == [(slot, blocks[slot].payload) for slot in (1, 3, 4, 5, 6)]


def test_the_descriptor_survives_where_the_header_does(link, rng):
    for slot in range(1, 41):
        link.send(slot, Block(bytes(1000)), [Increment(500, Block(b""), 640)] * 2, -5)
    assert len(link.wants()) >= 38


def test_no_block_is_decoded_twice(link):
    block = Block(b"once")
    assert link.send(4, block, [], 10) == [(4, b"once")]
    assert link.send(4, block, [], 10) == []
    assert link.send(5, None, [Increment(1, block, 64)], 10) == []
    link.forget(5)
    assert link.send(4, block, [], 10) == []


def test_a_replayed_burst_decodes_nothing_and_spoils_nothing(link, rng):
    block = Block(rng.bytes(1200))
    link.send(0, block, [], -1)
    before = link.wants()
    for slot in range(1, 20):
        assert link.send(slot, Block(b"x"), [Increment(slot, block, 4096)], 20, salt=99) == []
    assert link.wants() == before
    assert link.send(20, Block(b"x"), [], 20, salt=99) == []


def test_a_block_that_fails_against_the_odds_asks_for_more_each_time(link, rng):
    block, asked = Block(rng.bytes(1200)), []
    link.send(0, block, [], 10, salt=99)
    for slot in range(1, 4):
        asked.append(link.wants()[0].bits)
        link.send(slot, Block(b""), [Increment(slot, block, 64)], 10)
    assert 0 < asked[0] < asked[1] < asked[2]


def test_what_cannot_be_sent_is_refused():
    block = Block(b"x")
    assert overhead(0) == 0
    with pytest.raises(ValueError, match="multiple of 64"):
        Increment(1, block, 100)
    with pytest.raises(ValueError, match="1 to 1023"):
        Increment(1024, block, 64)
    with pytest.raises(ValueError, match="do not fit"):
        transmit(None, [Increment(1, block, 832)], 880)
    with pytest.raises(ValueError, match="needs a new block"):
        transmit(None, [], 880)
