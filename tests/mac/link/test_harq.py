from types import SimpleNamespace

import pytest

from mac.link.harq import OpenBlocks
from mac.protocol.messages import OpenBlock, Report
from mac.tuning import BLOCK_LIFE_FRAMES


def report(through=0, decoded=0, still_open=()):
    return Report(0, through, decoded, tuple(still_open), (), False, 1.0)


@pytest.fixture
def fates():
    return {}


@pytest.fixture
def blocks(fates):
    blocks = OpenBlocks(SimpleNamespace(settle=fates.__setitem__), frame_slots=10)
    for slot in (1, 4, 6, 8):
        blocks.open(slot, None, bits=1000)
    return blocks


def test_a_report_settles_only_what_it_speaks_of(blocks, fates):
    blocks.hear(report(through=2, decoded=1 << 8, still_open=[OpenBlock(5, 300, 9)]), last_slot=9)
    assert fates == {1: True, 6: False}
    assert [(x.slot, ask.missing_bits, ask.place) for x, ask in blocks.wanting(10)] == [(4, 300, 9)]
    assert (blocks.delivered_bits, blocks.received_bits) == (1000, 1700)


def test_parity_is_not_sent_twice_for_one_request(blocks):
    blocks.hear(report(still_open=[OpenBlock(5, 300, 9)]), last_slot=9)
    assert len(blocks.wanting(22)) == 1
    blocks.answer(4, 22)
    blocks.hear(report(still_open=[OpenBlock(15, 300, 9)]), last_slot=19)
    assert blocks.wanting(23) == []


def test_a_block_that_is_never_reported_goes_back_to_the_queue(blocks, fates):
    blocks.wanting(5 + 10 * BLOCK_LIFE_FRAMES)
    assert fates == {1: False, 4: False}
