from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.protocol import messages as m
from mac.protocol.fields import MalformedError
from mac.protocol.keys import Key
from mac.protocol.wire import Codec, ForgedError, Sizes, longest_beacon, plain_beacon
from policy.bids import POINTS, Bid
from policy.ldf import ONE

SIZES = Sizes(stations=6, links=3, frame_slots=10)
KEY = Key.from_secret(b"ours")
CODEC = Codec(SIZES, KEY)
seeded = settings(derandomize=True, deadline=None)


def unsigned(bits):
    return st.integers(0, 2**bits - 1)


def reals(width):
    return st.floats(allow_nan=False, allow_infinity=False, width=width)


def few(values):
    return st.lists(values, max_size=3).map(tuple)


station, link = st.integers(0, 5), st.integers(0, 2)
stations = st.frozensets(station)
level = st.integers(-20_000, 20_000).map(lambda steps: steps / 64)
maybe = st.none() | level
share = st.floats(2**-20, 1, width=32)
bids = st.builds(Bid, share, st.just(1.0), st.tuples(*[level] * POINTS))


@st.composite
def snapshots(draw):
    links = tuple(sorted(draw(st.sets(link))))

    def each(values):
        return st.tuples(*[values] * len(links))

    transfers, demands = st.just(()) | each(each(reals(16))), st.just(()) | each(share)
    discount = st.floats(0.01, 0.999)
    parts = unsigned(16), unsigned(32), st.just(links), each(share), discount, transfers, demands
    state = tuple(ONE * (i == 0) for i in range(len(links)))
    punished = st.just(()) | st.tuples(*[unsigned(32)] * 10)
    return m.Snapshot(draw(st.builds(m.Plan, *parts)), state, draw(punished))


item = st.one_of(
    st.builds(m.MeasurementReport, station, maybe, st.booleans()),
    st.builds(m.Challenge, unsigned(64)),
    st.builds(m.Response, station, unsigned(64)),
    st.builds(m.Report, link, unsigned(40), unsigned(8), maybe, maybe, reals(16)),
    st.builds(m.Enter, link, unsigned(32), bids),
    st.builds(m.Exit, link, unsigned(32)),
    st.builds(m.Survey, link, share, few(maybe)),
    st.builds(m.Lost),
    st.builds(m.Missing, stations),
    snapshots(),
)
messages = st.builds(m.Message, level, few(item))
beacons = st.builds(
    m.Beacon,
    *(unsigned(32), unsigned(32), station, unsigned(8), level, st.booleans()),
    *(st.none() | unsigned(32), unsigned(40), stations, few(item)),
)


@seeded
@given(beacons, messages)
def test_what_is_sealed_opens_unchanged(beacon, message):
    assert CODEC.open_beacon(CODEC.seal_beacon(beacon)) == beacon
    assert CODEC.open_message(CODEC.seal_message(message, 1, 2, 3), 1, 2, 3) == message


@seeded
@given(beacons, st.data())
def test_any_changed_bit_is_refused(beacon, data):
    sealed = bytearray(CODEC.seal_beacon(beacon))
    bit = data.draw(st.integers(0, 8 * len(sealed) - 1))
    sealed[bit // 8] ^= 1 << bit % 8
    with pytest.raises(ForgedError):
        CODEC.open_beacon(bytes(sealed))


def test_another_key_is_refused():
    sealed = Codec(SIZES, Key.from_secret(b"theirs")).seal_message(m.Message(0.0, ()), 1, 2, 3)
    with pytest.raises(ForgedError):
        CODEC.open_message(sealed, 1, 2, 3)


@pytest.mark.parametrize("context", [(9, 2, 3), (1, 9, 3), (1, 2, 4)])
def test_a_message_holds_only_in_its_own_session_frame_and_minislot(context):
    sealed = CODEC.seal_message(m.Message(0.0, (m.Lost(),)), 1, 2, 3)
    with pytest.raises(ForgedError):
        CODEC.open_message(sealed, *context)


@seeded
@given(messages, st.binary(max_size=4), st.data())
def test_a_key_holders_garbage_is_malformed_or_reads_back_as_itself(message, junk, data):
    body = CODEC.seal_message(message, 1, 2, 3)[:-8]
    cut = data.draw(st.integers(0, len(body)))
    body = body[:cut] + junk + body[cut + data.draw(st.integers(0, 4)) :]
    sealed = body + KEY.tag(body, 1, 2, 3)
    with suppress(MalformedError):
        assert CODEC.seal_message(CODEC.open_message(sealed, 1, 2, 3), 1, 2, 3) == sealed


@pytest.mark.parametrize(
    "body", [b"", b"\0\0\1", b"\0\0\1\x63", b"\0\0\1\0\6\0\0", b"\0\0\0\0"], ids=repr
)
def test_short_unknown_out_of_range_and_overlong_bodies_are_malformed(body):
    with pytest.raises(MalformedError):
        CODEC.open_message(body + KEY.tag(body, 1, 2, 3), 1, 2, 3)


PLAN = m.Plan(0, 0, (0, 1), (0.5, 0.5), 0.99)
NONSENSE = [
    m.Enter(0, 0, Bid(0.1, 0.5, ())),
    m.Enter(0, 0, Bid(0.0, 0.5, (0.0,) * POINTS)),
    m.Survey(0, 0.0, ()),
    m.Snapshot(replace(PLAN, discount=1.0), (ONE, 0)),
    m.Snapshot(replace(PLAN, links=(1, 1)), (ONE, 0)),
    m.Snapshot(replace(PLAN, shares=(1.0, 0.0)), (ONE, 0)),
    m.Snapshot(replace(PLAN, transfers=((0.0, 0.1),)), (ONE, 0)),
    m.Snapshot(PLAN, (ONE,)),
    m.Snapshot(PLAN, (ONE, 1)),
    m.Snapshot(PLAN, (ONE, 0), punished=(1,)),
]


@pytest.mark.parametrize("nonsense", NONSENSE)
def test_values_that_the_policy_could_not_use_are_malformed(nonsense):
    with pytest.raises(MalformedError):
        CODEC.open_message(CODEC.seal_message(m.Message(0.0, (nonsense,)), 1, 2, 3), 1, 2, 3)


def test_the_largest_testbed_fits_the_fields():
    sizes = Sizes(stations=48, links=24, frame_slots=64)
    assert plain_beacon(sizes) < longest_beacon(sizes, False) < longest_beacon(sizes, True) < 3000
