"""Recordings and station logs of releases whose stations used an earlier frame or protocol."""

import tomllib
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from mac.link.noise import NoiseFloor
from mac.log import Heard, Progress, Record
from mac.protocol.keys import LinkCode
from mac.waveform_phy import WaveformPhy
from phy.harq import MAX_AGE_SLOTS, Combiner
from phy.modem import WIDE, burst_samples, demodulate, fit_channel_uses
from radio.recordings import Recording, RecordingError
from specshare.config import Config
from specshare.config.keys import link_key, shared_key
from specshare.config.sections import Frame
from specshare.config.stations import network_config
from specshare_core.decibels import to_db

_SESSION_BYTES = 4  # with which a beacon of any release begins


class _Mark(BaseModel):
    start: int = Field(alias="core:sample_start", ge=0)
    count: int = Field(alias="core:sample_count", ge=0)
    label: str = Field("", alias="core:label")
    slot: int | None = Field(None, alias="specshare:slot", ge=0)


def with_its_frame(config: Config, frame_s: float | None = None) -> Config:
    """The config as stations of format 1 read it. Their frame did not follow from the radios,
    and lasted `frame_s`, which is what turned a demand in bit/s into a rate."""
    frame = Frame.model_validate(tomllib.loads(config.to_toml()).get("frame", {}))
    slots = (
        frame.slots if "slots" in frame.model_fields_set else max(frame.slots, len(config.links))
    )
    values: dict[str, float | None] = {
        "frame.slots": slots,
        "frame.slot_channel_uses": frame.slot_channel_uses,
    }
    frame_uses = slots * fit_channel_uses(frame.slot_channel_uses, config.feedback.samples)
    for link in config.links:
        if link.min_throughput_bps is not None and frame_s:
            values[f"link.{link.name}.min_throughput_bps"] = None
            values[f"link.{link.name}.min_rate"] = link.min_throughput_bps * frame_s / frame_uses
    return config.with_values(values)


def replay_bursts(recording: Recording, config: Config, name: str) -> Iterator[Record]:
    """What the radio's receivers make of the recorded slots.

    Today's station cannot follow those beacons. But the recording marks every window that was
    listened to, and the bursts in them are of the same modem, so each is decoded where it lies.
    """
    network = network_config(config)
    frame_slots = network.frame_slots
    uses, nulls = network.channel_uses, network.nulls
    codes = {i: LinkCode(link_key(config, i)) for i, x in enumerate(config.links) if x.rx == name}
    noise = NoiseFloor(network, WaveformPhy(), np.random.default_rng(0), calibrated=None)
    combiners = {link: Combiner() for link in codes}
    beacon_code, session, cfo, number = shared_key(config).code("beacon"), None, 0.0, -1
    with recording.reader() as reader:
        for mark in _marks(recording):
            samples = reader.read(mark.start, mark.count)
            if mark.label == "beacon":
                beacon = demodulate(samples, key=beacon_code, cfo_span=WIDE)
                if beacon is not None and beacon.payload is not None:
                    session, cfo = int.from_bytes(beacon.payload[:_SESSION_BYTES]), beacon.cfo
            elif mark.label == "quiet":
                empty_slot = mark.count == burst_samples(uses, nulls) and number < 0
                (noise.learn if empty_slot else noise.follow)(samples, cfo)
            elif mark.slot is not None and session is not None and noise.ready:
                if number != (number := mark.slot // frame_slots):
                    yield Progress(0, session, number * frame_slots, mark.start, False, None, 0.0)
                for link, code in codes.items():
                    salt = code.salt(session, mark.slot)
                    combiners[link].forget(mark.slot - MAX_AGE_SLOTS)
                    found = combiners[link].receive(
                        samples, mark.slot, key=code.preamble, salt=salt, nulls=nulls, cfo=cfo
                    )
                    if found is not None and (burst := found.reception).interference is not None:
                        excess = burst.interference / noise.quantizer.threshold
                        rate = 8 * sum(len(payload) for _, payload in found.decoded) / uses
                        yield Heard(mark.slot, link, rate, excess > 1, excess, to_db(burst.sinr))


def _marks(recording: Recording) -> list[_Mark]:
    try:
        marks = TypeAdapter(list[_Mark]).validate_python(recording.metadata.get("annotations", []))
    except ValidationError:
        raise RecordingError(
            f"{recording.path}: its annotations are damaged. Copy it again."
        ) from None
    return [mark for mark in marks if mark.start + mark.count <= recording.samples]
