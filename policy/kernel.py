"""`Ldf` with one lane, compiled for long runs on ideal air. The two agree bit for bit."""

import numpy as np

from policy.arrays import Floats, Ints
from policy.ldf import ONE, Ldf, State
from specshare_core.kernels import exact_kernel

PUNISHED = -1
"""In place of an owner: a slot in which all links send at once."""


def play(
    rule: Ldf, state: State, draws: Floats, cutoffs: Floats, punish_slots: int = 0, due: int = 0
) -> tuple[Ints, State, int]:
    """Play a slot for each draw. A slot's bit is 1 when its draw is above its owner's cutoff.

    Each such bit is followed by `punish_slots` in which the state stands still, and `due` of those
    come first. Returns the owners, the new state, and the punishment still due.
    """
    x = np.array(state, dtype=np.int64)
    owners = np.empty(len(draws), dtype=np.int64)
    choice = (rule.floors, rule.ceilings, rule.targets, rule.least_distance)
    update = (rule.floors, rule.transfers, rule.false_alarms, rule.growth)
    paper = rule.schedule == "paper"
    due = _play(x, owners, draws, cutoffs, punish_slots, due, choice, paper, update)
    return owners, tuple(x.tolist()), due


@exact_kernel
def _play(
    x: Ints,
    owners: Ints,
    draws: Floats,
    cutoffs: Floats,
    punish_slots: int,
    due: int,
    choice: tuple[Ints, Floats, Ints, float],
    paper: bool,
    update: tuple[Ints, Floats, Floats, float],
) -> int:
    for slot in range(len(owners)):
        if due:
            owners[slot], due = PUNISHED, due - 1
            continue
        owner = owners[slot] = _pick(x, *choice, paper)
        bit = draws[slot] > cutoffs[owner]
        _step(x, owner, bit, *update)
        due = punish_slots * bit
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
def _step(
    x: Ints, owner: int, bit: bool, floors: Ints, transfers: Floats, rhos: Floats, growth: float
) -> None:
    slot, surprise = growth * ONE, rhos[owner] - bit
    spent = int(slot)
    for j in range(len(x)):
        paid = int(transfers[owner, j] * (slot * surprise))
        x[j] += int(growth * x[j]) + paid
        spent += paid
    x[owner] -= spent
    richest = 0
    for j in range(len(x)):
        x[j] = max(x[j], floors[j])
        if x[j] - floors[j] > x[richest] - floors[richest]:
            richest = j
    x[richest] += ONE - x.sum()
