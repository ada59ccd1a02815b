"""Beacons and messages as authenticated bytes: the fields in order, then a tag."""

import hmac
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from io import BytesIO
from itertools import accumulate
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
    levels,
    mapped,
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

VERSION = 3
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

    @property
    def beacon_bytes(self) -> int:
        """What a beacon's window is sized for: a snapshot, and an answer to every station.

        A longer beacon goes at a higher rate. This and `message_bytes` fix the frame, and so what a
        stored demand in bit/s means: a change to either needs a migration.
        """
        answers = 11 * (self.stations - 1) + -(-self.stations // 8)
        return 47 + 7 * -(-self.links // 2) + answers + self.snapshot_bytes

    @property
    def message_bytes(self) -> int:
        """What a minislot is sized for: a full report, and one of each other item."""
        return 233 + 3 * self.links


class Fields:
    """The fields of everything that is sent, for a testbed of one size."""

    def __init__(self, sizes: Sizes) -> None:
        station, link = unsigned(1, sizes.stations), unsigned(1, sizes.links)
        stations, level, age = subset(sizes.stations), optional(DECIBELS), varint(MOST_AGE)
        numbers = several(NUMBER)
        rate = mapped(HALF, lambda rate: max(rate, 1e-7), float)  # never rounded to nothing
        grant = record(Grant, link, mapped(DECIBELS, to_dbm, to_watts), rate)
        allocation = record(Allocation, several(several(grant)), several(SINGLE), numbers, DOUBLE)
        plan = record(m.EpochPlan, _COUNT, several(link), allocation, levels(sizes.links))
        self.plan = checked(plan, _sound_plan)
        self.snapshot = record(m.Snapshot, _COUNT, self.plan, numbers)
        self.state = numbers
        block = record(m.OpenBlock, age, MAGNITUDE, unsigned(1, PLACES))
        report = (
            *(link, age, varint(1 << MOST_AGE), several(block)),
            several(record(m.Measurement, age, COARSE_DECIBELS, COARSE_DECIBELS)),
            *(FLAG, checked(HALF, lambda high: high >= 1)),
        )
        samples = checked(SINGLE, lambda samples: 0 < samples < 1e9)
        bits = _distress_bits(sizes.links)
        items: dict[type[Any], tuple[Field, ...]] = {
            m.MeasurementReport: (station, level, unsigned(1, 32), FLAG, FLAG),
            m.Report: report,
            m.Challenge: (_WORD,),
            m.Candidacy: (DECIBELS, stations),
            m.Hail: (),
            m.LinkStatus: (link, DECIBELS, DECIBELS, COARSE_DECIBELS, FLAG),
            m.InterferenceReport: (link, samples, levels(sizes.links)),
            m.Lost: (),
            m.Ack: (station, _BYTE, DECIBELS),
            m.Response: (station, _WORD),
            m.RollCall: (stations,),
            m.Missing: (stations,),
            m.Successor: (station, _COUNT),
            m.Relay: (stations, DECIBELS),
            m.Predecessor: (station, _BYTE),
            m.AllPresent: (),
            m.Survey: (DECIBELS, _BYTE, level),
            m.EpochEnd: (bits, _WORD),
        }
        self.item = one_of(
            {kind: record(kind, *layout) for kind, layout in items.items()}
            | {m.Snapshot: self.snapshot}
        )
        self.message = record(m.Message, DECIBELS, several(self.item))
        feedback = several(record(m.Feedback, _BYTE, bits))
        extension = optional(record(m.Extension, _COUNT, _BYTE, _WORD, _BYTE, feedback))
        period = checked(_BYTE, bool)
        self.beacon = record(
            m.Beacon,
            *(_WORD, _COUNT, station, _BYTE, DECIBELS, period, _BYTE, extension),
            several(self.item),
        )


_fields_of = cache(Fields)


def _distress_bits(links: int) -> Field:
    """Each as its link and its distance from the last, which together mostly fit in a byte."""

    def steps(bits: Sequence[m.Bit]) -> list[int]:
        ages = (0, *(bit.age_slots for bit in bits))
        return [
            (bit.age_slots - last) * links + bit.link for bit, last in zip(bits, ages, strict=False)
        ]

    def bits(steps: Sequence[int]) -> tuple[m.Bit, ...]:
        ages = accumulate(step // links for step in steps)
        return tuple(m.Bit(age, step % links) for age, step in zip(ages, steps, strict=True))

    return mapped(several(_COUNT), steps, bits)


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
        self._fields = _fields_of(sizes)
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

    def policy_bytes(self, snapshot: m.Snapshot) -> int:
        """What counts toward `Sizes.snapshot_bytes`."""
        costs_dbm = snapshot.plan.costs_dbm
        return self.item_bytes(snapshot) - len(levels(len(costs_dbm)).pack(costs_dbm))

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
