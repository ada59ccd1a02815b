"""Beacons and messages as authenticated bytes: the fields in order, then a tag."""

import hmac
from dataclasses import dataclass, replace
from io import BytesIO
from typing import Any

from mac.protocol import messages as m
from mac.protocol.fields import (
    DECIBELS,
    FLAG,
    Field,
    MalformedError,
    bits,
    checked,
    one_of,
    optional,
    real,
    record,
    several,
    subset,
    unsigned,
)
from mac.protocol.keys import TAG_BYTES, Key
from policy.bids import POINTS, Bid
from policy.ldf import ONE

_BYTE, _SHORT, _WORD, _LONG = (unsigned(size) for size in (1, 2, 4, 8))
_HALF, _SINGLE, _DOUBLE = (real(code) for code in "efd")


class ForgedError(ValueError):
    """The tag is wrong: another key or config, or a message replayed out of its frame."""


@dataclass(frozen=True)
class Sizes:
    """What the widths and ranges of the fields depend on."""

    stations: int
    links: int
    frame_slots: int


class Layouts:
    """The fields of everything that is sent, for a testbed of one size."""

    def __init__(self, sizes: Sizes) -> None:
        station, link = unsigned(1, sizes.stations), unsigned(1, sizes.links)
        history, stations = bits(m.HISTORY_FRAMES * sizes.frame_slots), subset(sizes.stations)
        level = optional(DECIBELS)
        bid = checked(record(Bid, _SINGLE, _SINGLE, several(DECIBELS)), _sound_bid)
        singles, matrix = several(_SINGLE), several(several(_HALF))
        plan = record(m.Plan, _SHORT, _WORD, several(link), singles, _DOUBLE, matrix, singles)
        self.snapshot = record(m.Snapshot, plan, several(_LONG), several(_WORD))
        items: dict[type[Any], tuple[Field, ...]] = {
            m.MeasurementReport: (station, level, FLAG),
            m.Challenge: (_LONG,),
            m.Response: (station, _LONG),
            m.Report: (link, history, _BYTE, level, level, _HALF),
            m.Enter: (link, _WORD, bid),
            m.Exit: (link, _WORD),
            m.Survey: (link, checked(_SINGLE, lambda samples: 0 < samples < 1e9), several(level)),
            m.Lost: (),
            m.Missing: (stations,),
        }
        self.item = one_of(
            {kind: record(kind, *layout) for kind, layout in items.items()}
            | {m.Snapshot: checked(self.snapshot, lambda each: _sound_snapshot(each, sizes))}
        )
        self.message = record(m.Message, DECIBELS, several(self.item))
        self.beacon = record(
            m.Beacon,
            *(_WORD, _WORD, station, _BYTE, DECIBELS, FLAG, optional(_WORD), history, stations),
            several(self.item),
        )


def _sound_bid(bid: Bid) -> bool:
    return len(bid.log_prices) == POINTS and 0 < bid.min_share <= bid.max_share


def _sound_snapshot(snapshot: m.Snapshot, sizes: Sizes) -> bool:
    plan, count = snapshot.plan, len(snapshot.plan.links)
    optional_rows = (snapshot.state, plan.demands, plan.transfers)
    return (
        all(len(row) == count for row in (set(plan.links), plan.shares, *plan.transfers))
        and all(len(row) in (0, count) for row in optional_rows)
        and len(snapshot.punished) in (0, sizes.frame_slots)
        and all(value > 0 for value in (*plan.shares, *plan.demands))
        and sum(snapshot.state) in (0, ONE)
        and 0 < plan.discount < 1
    )


class Codec:
    """Seals and opens control traffic under one key."""

    def __init__(self, sizes: Sizes, key: Key) -> None:
        self._layouts = Layouts(sizes)
        self._key = key

    def seal_beacon(self, beacon: m.Beacon) -> bytes:
        return self._seal(self._layouts.beacon.pack(beacon), "beacon")

    def open_beacon(self, data: bytes) -> m.Beacon:
        beacon: m.Beacon = self._open(self._layouts.beacon, data, "beacon")
        return beacon

    def seal_message(self, message: m.Message, session: int, frame: int, sender: int) -> bytes:
        """The last three are not sent: the tag holds only where the listener agrees on them."""
        return self._seal(self._layouts.message.pack(message), session, frame, sender)

    def open_message(self, data: bytes, session: int, frame: int, sender: int) -> m.Message:
        message: m.Message = self._open(self._layouts.message, data, session, frame, sender)
        return message

    def item_bytes(self, item: m.Item) -> int:
        return len(self._layouts.item.pack(item))

    def as_sent(self, snapshot: m.Snapshot) -> m.Snapshot:
        """With its numbers rounded as the others will read them."""
        layout = self._layouts.snapshot
        rounded: m.Snapshot = layout.unpack(BytesIO(layout.pack(snapshot)))
        return rounded

    def digest(self, snapshot: m.Snapshot) -> int:
        return int.from_bytes(self._key.tag(self._layouts.snapshot.pack(snapshot), "digest")[:4])

    def _seal(self, body: bytes, *context: str | int) -> bytes:
        return body + self._key.tag(body, *context)

    def _open(self, layout: Field, data: bytes, *context: str | int) -> Any:
        body, tag = data[:-TAG_BYTES], data[-TAG_BYTES:]
        if not hmac.compare_digest(tag, self._key.tag(body, *context)):
            raise ForgedError
        stream = BytesIO(body)
        value = layout.unpack(stream)
        if stream.read(1):
            raise MalformedError("there are bytes after the message's end")
        return value


def plain_beacon(sizes: Sizes) -> int:
    """The bytes of a beacon with no items, as most are."""
    return len(Layouts(sizes).beacon.pack(_PLAIN_BEACON)) + TAG_BYTES


def longest_beacon(sizes: Sizes, transfers: bool) -> int:
    """The bytes of a beacon that holds the whole state and answers every station at once."""
    each = (0,) * sizes.links
    plan = m.Plan(0, 0, each, each, 0.0, (each,) * sizes.links if transfers else (), each)
    answers = (m.MeasurementReport(0, 0.0, False), m.Response(0, 0)) * (sizes.stations - 1)
    items = (m.Snapshot(plan, each, (0,) * sizes.frame_slots), m.Missing(frozenset()), *answers)
    return len(Layouts(sizes).beacon.pack(replace(_PLAIN_BEACON, items=items))) + TAG_BYTES


def longest_message(sizes: Sizes) -> int:
    """The bytes that a minislot holds: a frame's routine items, and one of the long ones."""
    layouts = Layouts(sizes)
    greeting, report = m.MeasurementReport(0, 0.0, False), m.Report(0, 0, 0, 0.0, 0.0, 0.0)
    routine = (greeting, greeting, m.Challenge(0), m.Lost(), report)
    long_items = m.Enter(0, 0, Bid(0, 0, (0,) * POINTS)), m.Survey(0, 0, (0,) * sizes.links)
    messages = (m.Message(0.0, (*routine, item)) for item in long_items)
    return max(len(layouts.message.pack(message)) for message in messages) + TAG_BYTES


_PLAIN_BEACON = m.Beacon(0, 0, 0, 0, 0.0, True, 0, 0, frozenset())
