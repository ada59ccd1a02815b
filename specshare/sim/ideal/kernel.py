"""`Ldf.pick` and `Ldf.distress` with no lag, compiled for long runs. They agree bit for bit."""

import numpy as np
from numpy.typing import NDArray

from policy.arrays import Floats, Ints
from policy.ldf import ONE, Ldf, State
from specshare_core.kernels import exact_kernel

Counts = NDArray[np.uint8]

PUNISHED = -1
"""In place of an owner: a slot in which all links send at once."""


def play(
    rule: Ldf, state: State, bits: Counts, parts: Floats, punish_slots: int = 0, due: int = 0
) -> tuple[Ints, State, int]:
    """Play a slot for each column of `bits`, which holds the bits that each owner would report.

    Each bit counts for its owner's entry in `parts`. A slot with distress is followed by
    `punish_slots` in which the state stands still, and `due` of those come first.
    Returns the owners, the new state, and the punishment still due.
    """
    x = np.array(state, dtype=np.int64)
    owners = np.empty(bits.shape[1], dtype=np.int64)
    choice = (rule.floors, rule.ceilings, rule.targets, rule.least_distance)
    update = (rule.floors, rule.transfers, rule.false_alarms, parts, rule.growth)
    due = _play(x, owners, bits, punish_slots, due, choice, rule.schedule == "paper", update)
    return owners, tuple(x.tolist()), due


@exact_kernel
def _play(
    x: Ints,
    owners: Ints,
    bits: Counts,
    punish_slots: int,
    due: int,
    choice: tuple[Ints, Floats, Ints, float],
    paper: bool,
    update: tuple[Ints, Floats, Floats, Floats, float],
) -> int:
    floors, transfers, rhos, parts, growth = update
    for slot in range(len(owners)):
        if due:
            owners[slot], due = PUNISHED, due - 1
            continue
        owner = owners[slot] = _pick(x, *choice, paper)
        for j in range(len(x)):
            x[j] += int(growth * x[j])
        x[owner] -= int(growth * ONE)
        _pay(x, owner, transfers[owner], growth * ONE * rhos[owner], floors)
        for _ in range(bits[owner, slot]):
            _pay(x, owner, transfers[owner], -growth * ONE * parts[owner], floors)
            due = punish_slots
    return due


@exact_kernel
def _pick(
    x: Ints, floors: Ints, ceilings: Floats, targets: Ints, least_distance: float, paper: bool
) -> int:
    distances = (x - floors) / np.maximum(ceilings - x, 1.0)
    if paper:
        return int(np.argmax(distances))
    bar, owner = min(least_distance, distances.max()), -1
    for j in range(len(x)):
        if distances[j] >= bar and (owner < 0 or x[j] - targets[j] > x[owner] - targets[owner]):
            owner = j
    return owner


@exact_kernel
def _pay(x: Ints, owner: int, transfers: Floats, amount: float, floors: Ints) -> None:
    """The owner pays each link its transfer times `amount`, and rounding is mended."""
    for j in range(len(x)):
        paid = int(transfers[j] * amount)
        x[j] += paid
        x[owner] -= paid
    richest = 0
    for j in range(len(x)):
        x[j] = max(x[j], floors[j])
        if x[j] - floors[j] > x[richest] - floors[richest]:
            richest = j
    x[richest] += ONE - x.sum()
