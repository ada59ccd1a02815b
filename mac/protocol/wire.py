"""Beacons and messages as authenticated bytes: the fields in order, then a tag."""

import hmac
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any, Literal

from mac.protocol import messages as m
from mac.protocol.fields import (
    COARSE_DECIBELS,
    DECIBELS,
    DOUBLE,
    FLAG,
    HALF,
    MAGNITUDE,
    NUMBER,
    SINGLE,
    Field,
    MalformedError,
    checked,
    mapped,
    nibbles,
    one_of,
    optional,
    record,
    several,
    subset,
    unsigned,
    varint,
)
from mac.protocol.keys import TAG_BYTES, Key
from phy.descriptor import PLACES
from policy.base import Allocation
from policy.problem import Grant
from specshare_core.decibels import to_dbm, to_watts

VERSION = 2
MOST_AGE = 1 << 11
"""Of a block in a report, in slots."""

Mismatch = Literal["release", "config", "policy"]

_BYTE, _WORD, _COUNT = unsigned(1), unsigned(4), varint()
_TAG_PARTS: tuple[tuple[Mismatch, int], ...] = (("release", 2), ("config", 3), ("policy", 3))


class ForgedError(ValueError):
    """The tag is wrong. Under the right key and in the right frame, `differs` says why."""

    def __init__(self, differs: Mismatch) -> None:
        super().__init__(differs)
        self.differs = differs


@dataclass(frozen=True)
class Sizes:
    """What the widths and ranges of the fields depend on."""

    stations: int
    links: int

    @property
    def snapshot_bytes(self) -> int:
        """The room for a policy's allocation and state."""
        return 64 + 40 * self.links + 5 * self.links**2


class Fields:
    """The fields of everything that is sent, for a testbed of one size."""

    def __init__(self, sizes: Sizes) -> None:
        station, link = unsigned(1, sizes.stations), unsigned(1, sizes.links)
        stations, level, age = subset(sizes.stations), optional(DECIBELS), varint(MOST_AGE)
        numbers = several(NUMBER)
        rate = mapped(HALF, lambda rate: max(rate, 1e-7), float)  # never rounded to nothing
        grant = record(Grant, link, mapped(DECIBELS, to_dbm, to_watts), rate)
        allocation = record(Allocation, several(several(grant)), several(SINGLE), numbers, DOUBLE)
        self.plan = checked(record(m.EpochPlan, _COUNT, several(link), allocation), _sound_plan)
        self.snapshot = record(m.Snapshot, _COUNT, self.plan, numbers)
        self.state = numbers
        block = record(m.OpenBlock, age, MAGNITUDE, unsigned(1, PLACES))
        report = (
            *(link, age, varint(1 << MOST_AGE), several(block)),
            several(record(m.Measurement, age, COARSE_DECIBELS, COARSE_DECIBELS)),
            *(FLAG, checked(HALF, lambda high: high >= 1)),
        )
        samples = checked(SINGLE, lambda samples: 0 < samples < 1e9)
        references = checked(several(level), lambda levels: len(levels) == sizes.links)
        items: dict[type[Any], tuple[Field, ...]] = {
            m.MeasurementReport: (station, level, unsigned(1, 32), FLAG, FLAG),
            m.Report: report,
            m.Challenge: (_WORD,),
            m.Candidacy: (DECIBELS,),
            m.LinkStatus: (link, DECIBELS, DECIBELS),
            m.InterferenceReport: (link, samples, references),
            m.Lost: (),
            m.Ack: (station, _BYTE, DECIBELS),
            m.Response: (station, _WORD),
            m.RollCall: (stations,),
            m.Missing: (stations,),
            m.Successor: (station,),
            m.Seam: (nibbles(sizes.links), _WORD),
        }
        self.item = one_of(
            {kind: record(kind, *layout) for kind, layout in items.items()}
            | {m.Snapshot: self.snapshot}
        )
        self.message = record(m.Message, DECIBELS, several(self.item))
        feedback = several(record(m.Feedback, _BYTE, nibbles(sizes.links)))
        extension = optional(record(m.Extension, _COUNT, _BYTE, _WORD, _BYTE, feedback))
        period = checked(_BYTE, bool)
        self.beacon = record(
            m.Beacon,
            *(_WORD, _COUNT, station, _BYTE, DECIBELS, period, _BYTE, extension),
            several(self.item),
        )


def _sound_plan(plan: m.EpochPlan) -> bool:
    allocation, count = plan.allocation, len(plan.links)
    grants = [grant for mode in allocation.modes for grant in mode]
    return (
        len(set(plan.links)) == count
        and len(allocation.shares) == len(allocation.modes)
        and all(0 <= share <= 1 for share in allocation.shares)
        and all(grant.link < count and grant.rate > 0 for grant in grants)
        and 0 < allocation.discount <= 1
    )


class Codec:
    """Seals and opens control traffic under one key.

    A tag has three parts, which in turn also cover the protocol's version, the config and the
    policy. An outsider has to guess all of it, and a station can tell in what another differs.
    """

    def __init__(self, sizes: Sizes, key: Key, config_hash: str, policy_hash: str) -> None:
        self._fields = Fields(sizes)
        release_key = key.derive("tags", VERSION)
        config_key = release_key.derive(config_hash)
        self._keys = release_key, config_key, config_key.derive(policy_hash)
        self._plan_digest: tuple[m.EpochPlan | None, bytes] = None, b""

    def seal_beacon(self, beacon: m.Beacon) -> bytes:
        return self._seal(self._fields.beacon.pack(beacon), "beacon")

    def open_beacon(self, data: bytes) -> m.Beacon:
        beacon: m.Beacon = self._open(self._fields.beacon, data, "beacon")
        return beacon

    def seal_message(self, message: m.Message, session: int, frame: int, sender: int) -> bytes:
        """The last three are not sent: the tag holds only where the listener agrees on them."""
        return self._seal(self._fields.message.pack(message), session, frame, sender)

    def open_message(self, data: bytes, session: int, frame: int, sender: int) -> m.Message:
        message: m.Message = self._open(self._fields.message, data, session, frame, sender)
        return message

    def item_bytes(self, item: m.Item) -> int:
        return len(self._fields.item.pack(item))

    def as_sent(self, plan: m.EpochPlan) -> m.EpochPlan:
        """With its numbers rounded as the others will read them."""
        rounded: m.EpochPlan = self._fields.plan.unpack(BytesIO(self._fields.plan.pack(plan)))
        return rounded

    def digest(self, snapshot: m.Snapshot) -> int:
        if self._plan_digest[0] is not snapshot.plan:
            self._plan_digest = snapshot.plan, self._fields.plan.pack(snapshot.plan)
        body = self._plan_digest[1] + self._fields.state.pack(snapshot.state)
        return int.from_bytes(self._keys[-1].tag(body, "digest", snapshot.frame)[:4])

    def _seal(self, body: bytes, *context: str | int) -> bytes:
        return body + b"".join(part for _, part in self._tag(body, context))

    def _open(self, layout: Field, data: bytes, *context: str | int) -> Any:
        body, tag = data[:-TAG_BYTES], BytesIO(data[-TAG_BYTES:])
        for differs, part in self._tag(body, context):
            if not hmac.compare_digest(tag.read(len(part)), part):
                raise ForgedError(differs)
        stream = BytesIO(body)
        value = layout.unpack(stream)
        if stream.read(1):
            raise MalformedError("there are bytes after the message's end")
        return value

    def _tag(self, body: bytes, context: tuple[str | int, ...]) -> Iterator[tuple[Mismatch, bytes]]:
        for key, (differs, size_bytes) in zip(self._keys, _TAG_PARTS, strict=True):
            yield differs, key.tag(body, *context)[:size_bytes]


def longest_beacon(sizes: Sizes) -> int:
    """The bytes of a beacon that holds a snapshot and answers every station at once."""
    feedback = (m.Feedback(0, ()),) * m.HISTORY_ENTRIES
    answers = (m.Ack(0, 0, 0.0), m.Response(0, 0)) * (sizes.stations - 1)
    extension, late = m.Extension(1 << 20, 0, 0, 0, feedback), 1 << 31
    items = m.Missing(frozenset()), m.Seam((), 0), *answers
    beacon = m.Beacon(0, late, 0, 0, 0.0, 1, 0, extension, items)
    return len(Fields(sizes).beacon.pack(beacon)) + sizes.snapshot_bytes + TAG_BYTES


def longest_message(sizes: Sizes) -> int:
    """The bytes of a message with one of each item, and a full report."""
    blocks = (m.OpenBlock(0, 1, 0),) * m.MOST_OPEN_BLOCKS
    measurements = (m.Measurement(0, 0.0, 0.0),) * m.MOST_MEASUREMENTS
    items = (
        m.Report(0, 0, 1 << 300, blocks, measurements, False, 1.0),
        m.InterferenceReport(0, 1.0, (0.0,) * sizes.links),
        *(m.MeasurementReport(0, 0.0, 0), m.Challenge(0), m.LinkStatus(0, 0.0, 0.0), m.Lost()),
    )
    return len(Fields(sizes).message.pack(m.Message(0.0, items))) + TAG_BYTES
