import itertools
import random

from hypothesis import given, settings
from hypothesis import strategies as st

from mac.arq import MAX_PACKET_BYTES, Receiver, Sender
from mac.arq.wire import NUMBERS, WINDOW, Fragment, pack, unpack

quick = settings(derandomize=True, deadline=None, max_examples=150)

FATES = ["delivered", "lost", "ack lost", "never settled"]
offers = st.tuples(st.just("offer"), st.integers(4, 600))
bursts = st.tuples(st.sampled_from(FATES), st.integers(0, 400))
restarts = st.tuples(st.sampled_from(["restart sender", "restart receiver"]), st.just(0))


class Link:
    """A sender and a receiver, with acknowledgements that come three slots late."""

    def __init__(self):
        self.sessions = itertools.count()
        self.sender = Sender(next(self.sessions), queue_bytes=1 << 20)
        self.receiver = Receiver()
        self.offered = []
        self.lives = [[]]  # what each receiver in turn released
        self.verdicts = {}
        self.slot = 0

    def do(self, action, size):
        if action == "offer":
            number = len(self.offered)
            self.offered.append(number.to_bytes(4) + random.Random(number).randbytes(size - 4))
            assert self.sender.offer(self.offered[-1])
        elif action == "restart sender":
            self.sender, self.verdicts = Sender(next(self.sessions), 1 << 20), {}
        elif action == "restart receiver":
            self.receiver = Receiver()
            self.lives.append([])
        else:
            self.burst(action, size)

    def burst(self, fate, size):
        payload = self.sender.fill(self.slot, size)
        assert len(payload) <= size
        if payload and fate != "lost":
            self.receiver.accept(payload)
            self.lives[-1] += self.receiver.take()
        if payload and fate != "never settled":
            self.verdicts[self.slot] = fate == "delivered"
        if self.slot - 3 in self.verdicts:
            self.sender.settle(self.slot - 3, self.verdicts.pop(self.slot - 3))
        if fate == "never settled":
            self.sender.requeue()
        self.slot += 1

    def drain(self):
        for _ in range(200):
            self.burst("delivered", 500)
        assert self.sender.idle
        assert self.receiver.corrupt == 0


@quick
@given(st.lists(offers | bursts, min_size=20, max_size=80))
def test_every_packet_arrives_once_and_in_order(script):
    link = Link()
    for step in script:
        link.do(*step)
    link.drain()
    assert link.lives == [link.offered]
    assert link.receiver.skipped == 0


@quick
@given(st.lists(offers | bursts | bursts | restarts, min_size=20, max_size=80))
def test_restarts_never_corrupt_reorder_or_stall(script):
    link = Link()
    for step in script:
        link.do(*step)
    link.drain()
    link.do("offer", 300)
    link.drain()
    for released in link.lives:
        numbers = [int.from_bytes(packet[:4]) for packet in released]
        assert numbers == sorted(set(numbers))
        assert released == [link.offered[number] for number in numbers]
    assert link.lives[-1][-1] == link.offered[-1]


def test_only_the_lost_burst_is_sent_again():
    sender = Sender(0, 10_000)
    sender.offer(random.Random(0).randbytes(3000))
    payloads = [sender.fill(slot, 1016) for slot in range(3)]
    for slot in range(3):
        sender.settle(slot, delivered=slot != 1)
    assert sender.fill(3, 5000) == payloads[1]
    assert sender.fill(4, 5000) == b""


def test_pending_bytes_is_the_burst_that_empties_the_queue():
    sender = Sender(0, 10_000)
    assert sender.pending_bytes() == 0
    for size in (1, 84, 1500):
        sender.offer(bytes(size))
    pending = sender.pending_bytes()
    assert len(sender.fill(0, pending)) == pending
    assert sender.pending_bytes() == 0


def test_a_full_queue_drops_and_counts():
    sender = Sender(0, queue_bytes=2500)
    assert [sender.offer(bytes(1000)) for _ in range(4)] == [True, True, False, False]
    sender.fill(0, 5000)
    assert not sender.offer(bytes(MAX_PACKET_BYTES + 1))
    assert sender.offer(bytes(MAX_PACKET_BYTES))
    assert sender.dropped == 3


def test_one_unacknowledged_packet_closes_the_window():
    sender = Sender(0, queue_bytes=100)
    for slot in range(WINDOW):
        assert sender.offer(b"x")
        sender.fill(slot, 100)
        if slot:
            sender.settle(slot, delivered=True)
    assert not sender.offer(b"x")
    sender.settle(0, delivered=True)
    assert sender.offer(b"x")


def test_packet_numbers_wrap_around():
    receiver = Receiver()
    for number in range(NUMBERS - 2, NUMBERS + 3):
        receiver.accept(pack(7, number - 1, [Fragment(number, 8, 0, number.to_bytes(8))]))
    assert [int.from_bytes(p) - NUMBERS for p in receiver.take()] == [-2, -1, 0, 1, 2]


@quick
@given(st.binary(max_size=60), st.integers(0, 39), st.integers(1, 255))
def test_a_damaged_payload_is_parsed_faithfully_or_counted(junk, index, flip):
    damaged = bytearray(pack(1, 5, [Fragment(5, 8, 0, b"abcdefgh"), Fragment(6, 9, 1, b"i" * 8)]))
    damaged[index] ^= flip
    for payload in (junk, bytes(damaged)):
        receiver = Receiver()
        receiver.accept(payload)
        if not receiver.corrupt:
            assert pack(*unpack(payload)).ljust(len(payload), b"\0") == payload
