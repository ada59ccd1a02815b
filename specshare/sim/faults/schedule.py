"""The faults of a run in order of their start, with `kind = "random"` drawn out into real ones."""

import heapq
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from specshare.config import Config
from specshare.config.faults import Fault

LONGEST_RANDOM_SLOTS = 120
_FAULT_STREAM = 0xFA17  # keeps these draws apart from others of the same seed


def schedule(config: Config, seed: int) -> Iterator[Fault]:
    """Lazy, because a random fault with no `slots` goes on for ever."""
    start = attrgetter("start")
    fixed = sorted((fault for fault in config.faults if fault.kind != "random"), key=start)
    everyone = [radio.name for radio in config.radios]
    drawn = [
        _drawn(fault, fault.radio or everyone, np.random.default_rng([_FAULT_STREAM, seed, index]))
        for index, fault in enumerate(config.faults)
        if fault.kind == "random"
    ]
    return heapq.merge(fixed, *drawn, key=start)


def _drawn(source: Fault, radios: Sequence[str], rng: np.random.Generator) -> Iterator[Fault]:
    """One starts in each slot by the source's probability, and all are over when it is."""
    slot = source.start - 1
    while source.probability and source.covers(
        slot := slot + int(rng.geometric(source.probability))
    ):
        table = {"start": slot, "slots": int(rng.integers(1, LONGEST_RANDOM_SLOTS + 1))}
        if source.slots is not None:
            table["slots"] = min(table["slots"], source.start + source.slots - slot)
        yield Fault.model_validate(table | _passing_fault(radios, rng))


def _passing_fault(radios: Sequence[str], rng: np.random.Generator) -> dict[str, Any]:
    """Any kind that leaves the network as it found it."""
    some = rng.permutation(radios)[: rng.integers(1, max(2, len(radios)))].tolist()
    by_chance = {"radio": some, "probability": rng.uniform(0.1, 1)}
    slip = {"radio": some[0], "slots": 1, "seconds": 10 ** rng.uniform(-5, -1)}
    choices: dict[str, dict[str, Any]] = {
        "lost-beacons": by_chance,
        "corrupt-beacons": by_chance,
        "replayed-beacons": {"gain_db": rng.uniform(-10, 20)},
        "lost-control": by_chance,
        "corrupt-control": by_chance,
        "lost-probes": by_chance,
        "false-probes": {"probability": by_chance["probability"]},
        "lost-data": by_chance,
        "overflow": slip,
        "underflow": slip,
        "clock-step": slip | {"seconds": rng.choice([-1.0, 1.0]) * 10 ** rng.uniform(-5, -1)},
        "fade": {"radio": some[:2], "gain_db": rng.uniform(-60, -3)},
        "interferer": {"radio": some, "gain_db": rng.uniform(0, 30), "duty": rng.uniform(0.05, 1)},
        "station-dies": {"radio": some[0]},
        "timekeeper-dies": {},
        "partition": {"radio": some},
    }
    kind = list(choices)[rng.integers(len(choices))]
    return {"kind": kind, **choices[kind]}
