from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mac.protocol import messages as m
from mac.protocol.fields import MalformedError
from mac.protocol.keys import Key
from mac.protocol.wire import Codec, ForgedError, Sizes
from policy.base import Allocation
from policy.problem import Grant

SIZES = Sizes(stations=6, links=3)
KEY = Key.from_secret(b"ours")
CODEC = Codec(SIZES, KEY, "config", "policy")
seeded = settings(derandomize=True, deadline=None, max_examples=50)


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
coarse = st.integers(-80, 175).map(lambda steps: steps / 4)
halves = st.tuples(*[st.none() | st.integers(-120, 120).map(lambda steps: steps / 2)] * 3)
bits = few(st.builds(m.Bit, unsigned(10), link)).map(lambda each: tuple(sorted(each)))
share, age = st.floats(2**-20, 1, width=32), unsigned(11)
numbers = few(st.integers(-(2**63), 2**63) | reals(16) | reals(32) | reals(64))


@st.composite
def snapshots(draw):
    links = tuple(sorted(draw(st.sets(link, min_size=1))))
    power_w = level.map(lambda dbm: 10.0 ** ((dbm - 30) / 10))
    grants = st.builds(
        Grant, st.integers(0, len(links) - 1), power_w, st.floats(2**-10, 6, width=16)
    )
    modes = draw(few(few(grants)))
    shares = tuple(draw(share) for _ in modes)
    allocation = Allocation(modes, shares, draw(numbers), draw(st.floats(0.01, 1)))
    return m.Snapshot(
        draw(unsigned(32)),
        m.EpochPlan(draw(unsigned(32)), links, allocation, draw(halves)),
        draw(numbers),
    )


blocks = few(st.builds(m.OpenBlock, age, unsigned(4).map(lambda x: 32 << x), unsigned(7)))
measurements = few(st.builds(m.Measurement, age, coarse, coarse))
high = st.floats(1, 100, width=16)
item = st.one_of(
    st.builds(m.MeasurementReport, station, maybe, unsigned(5), st.booleans(), st.booleans()),
    st.builds(m.Report, link, age, unsigned(300), blocks, measurements, st.booleans(), high),
    st.builds(m.Challenge, unsigned(32)),
    st.builds(m.Candidacy, level, stations),
    st.builds(m.LinkStatus, link, level, level, coarse, st.booleans()),
    st.builds(m.InterferenceReport, link, share, halves),
    st.builds(m.Lost),
    st.builds(m.Ack, station, unsigned(8), level),
    st.builds(m.Response, station, unsigned(32)),
    st.builds(m.RollCall, stations),
    st.builds(m.Missing, stations),
    st.builds(m.Successor, station, unsigned(32)),
    st.builds(m.Relay, stations, level),
    st.builds(m.Predecessor, station, unsigned(8)),
    st.builds(m.Survey, level, unsigned(8), maybe),
    st.builds(m.AllPresent),
    st.builds(m.Hail),
    st.builds(m.EpochEnd, bits, unsigned(32)),
    snapshots(),
)
messages = st.builds(m.Message, level, few(item))
feedback = few(st.builds(m.Feedback, unsigned(8), bits))
extensions = st.builds(m.Extension, unsigned(32), unsigned(8), unsigned(32), unsigned(8), feedback)
beacons = st.builds(
    m.Beacon,
    *(unsigned(32), unsigned(32), station, unsigned(8), level, st.integers(1, 255), unsigned(8)),
    *(st.none() | extensions, few(item)),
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


@pytest.mark.parametrize(
    ("theirs", "differs"),
    [
        ((Key.from_secret(b"theirs"), "config", "policy"), "release"),
        ((KEY, "another config", "policy"), "config"),
        ((KEY, "config", "another policy"), "policy"),
    ],
)
def test_a_strangers_tag_is_refused_and_says_how_it_differs(theirs, differs):
    sealed = Codec(SIZES, *theirs).seal_message(m.Message(0.0, ()), 1, 2, 3)
    with pytest.raises(ForgedError, match=differs):
        CODEC.open_message(sealed, 1, 2, 3)


@pytest.mark.parametrize("context", [(9, 2, 3), (1, 9, 3), (1, 2, 4)])
def test_a_message_holds_only_in_its_own_session_frame_and_minislot(context):
    sealed = CODEC.seal_message(m.Message(0.0, (m.Lost(),)), 1, 2, 3)
    with pytest.raises(ForgedError):
        CODEC.open_message(sealed, *context)


@pytest.mark.parametrize("examples", [100, pytest.param(20_000, marks=pytest.mark.soak)])
def test_a_key_holders_garbage_is_malformed_or_reads_as_something_sound(examples):
    @settings(seeded, max_examples=examples)
    @given(beacons, st.binary(max_size=4), st.data())
    def check(beacon, junk, data):
        body = CODEC.seal_beacon(beacon)[:-8]
        cut = data.draw(st.integers(0, len(body)))
        body = body[:cut] + junk + body[cut + data.draw(st.integers(0, 4) | st.just(9999)) :]
        with suppress(MalformedError):
            opened = CODEC.open_beacon(CODEC._seal(body, "beacon"))
            assert CODEC.open_beacon(CODEC.seal_beacon(opened)) == opened

    check()


@pytest.mark.parametrize(
    "body",
    [b"", b"\0\0\1", b"\0\0\1\x63", b"\0\0\1\0\6\0\0\0", b"\0\0\0\0", b"\0\0" + b"\xff" * 9],
    ids=repr,
)
def test_short_unknown_out_of_range_and_overlong_bodies_are_malformed(body):
    with pytest.raises(MalformedError):
        CODEC.open_message(CODEC._seal(body, 1, 2, 3), 1, 2, 3)


ALLOCATION = Allocation(((Grant(0, 1.0, 1.0),), (Grant(1, 1.0, 1.0),)), (0.5, 0.5))


def snapshot(links=(0, 1), **changes):
    return m.Snapshot(0, m.EpochPlan(0, links, replace(ALLOCATION, **changes), (None,) * 3), ())


NONSENSE = [
    m.InterferenceReport(0, 0.0, (None,) * 3),
    m.Report(0, 0, 0, (), (), False, 0.0),
    snapshot(links=(1, 1)),
    snapshot(links=(1,)),
    snapshot(discount=0.0),
    snapshot(shares=(1.0,)),
    snapshot(shares=(1.0, -0.5)),
]


@pytest.mark.parametrize("nonsense", NONSENSE)
def test_values_that_a_station_could_not_use_are_malformed(nonsense):
    with pytest.raises(MalformedError):
        CODEC.open_message(CODEC.seal_message(m.Message(0.0, (nonsense,)), 1, 2, 3), 1, 2, 3)


def test_a_minislot_holds_a_full_report_and_one_of_each_other_item():
    blocks = (m.OpenBlock(0, 1, 0),) * m.MOST_OPEN_BLOCKS
    measurements = (m.Measurement(0, 0.0, 0.0),) * m.MOST_MEASUREMENTS
    items = (
        m.Report(0, 0, 1 << 300, blocks, measurements, False, 1.0),
        m.InterferenceReport(0, 1.0, (0.0,) * SIZES.links),
        *(m.MeasurementReport(0, 0.0, 0), m.Challenge(0), m.LinkStatus(0, 0.0, 0.0), m.Lost()),
    )
    assert len(CODEC.seal_message(m.Message(0.0, items), 1, 2, 3)) <= SIZES.message_bytes


def test_a_number_keeps_its_type_and_takes_the_shortest_form():
    def sent(*state):
        return m.Snapshot(0, snapshot().plan, state)

    empty = CODEC.item_bytes(sent())
    sizes = [CODEC.item_bytes(sent(number)) - empty for number in (3, 0.5, 65536.5, 0.1)]
    assert sizes == [2, 3, 5, 9]
    sealed = CODEC.seal_message(m.Message(0.0, (sent(1, 1.0),)), 1, 2, 3)
    assert [*map(type, CODEC.open_message(sealed, 1, 2, 3).items[0].state)] == [int, float]


@pytest.mark.parametrize("bits", [0, 31, 33, 1000, 14_515, 524_312, 2_000_000, 10**9])
def test_a_blocks_missing_bits_arrive_within_half_a_step_of_their_scale(bits):
    report = m.Report(0, 0, 0, (m.OpenBlock(1, bits, 0),), (), False, 1.0)
    sealed = CODEC.seal_message(m.Message(0.0, (report,)), 1, 2, 3)
    (block,) = CODEC.open_message(sealed, 1, 2, 3).items[0].open
    assert block.missing_bits == pytest.approx(min(max(bits, 32), 2_000_000), rel=2 ** (1 / 32) - 1)
