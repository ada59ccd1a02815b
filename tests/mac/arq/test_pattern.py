import pytest

from mac.arq import PatternInbox, PatternOutbox


@pytest.mark.parametrize("size", [0, 1, 2, 3, 1000, 45_000])
def test_a_payload_fills_its_burst_and_checks(size):
    payload = PatternOutbox(1, 0).fill(12_345, size)
    inbox = PatternInbox(1, 0)
    inbox.accept(payload)
    assert (len(payload), inbox.good, inbox.corrupt) == (size, 1, 0)


def test_every_flipped_bit_is_seen():
    payload = int.from_bytes(PatternOutbox(1, 0).fill(3, 40))
    inbox = PatternInbox(1, 0)
    for bit in range(320):
        inbox.accept((payload ^ (1 << bit)).to_bytes(40))
    assert (inbox.good, inbox.corrupt) == (0, 320)


def test_payloads_differ_by_slot_link_and_seed():
    payloads = {
        outbox.fill(slot, 32)
        for outbox in (PatternOutbox(1, 0), PatternOutbox(1, 1), PatternOutbox(2, 0))
        for slot in range(1000)
    }
    assert len(payloads) == 3000
