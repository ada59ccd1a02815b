"""Each slot's mode, from a scheduler and the distress that its picks would meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np

from policy import ldf
from policy.arrays import Bools, Ints
from policy.base import Scheduler, State
from policy.builtin.punish_forgive import PunishingScheduler
from policy.errors import PolicyError
from policy.guard import CheckedScheduler
from policy.problem import Mode
from policy.scheduler import LdfScheduler, watchers
from specshare.sim.ideal import kernel

Distress = Callable[[Mode, Ints], Bools]
"""Which senders of a mode would report distress in these slots, as [slot, sender]."""

_WINDOW = 256


@dataclass(frozen=True)
class Picks:
    modes: tuple[Mode, ...]
    chosen: Ints
    """For each slot, an index into `modes`."""
    state: State
    fault: PolicyError | None = None
    """Why there are fewer slots than were asked for."""


def pick(scheduler: CheckedScheduler, state: State, slots: int, distress: Distress) -> Picks:
    """Compiled where LDF takes the turns, and through the interface otherwise."""
    inner = scheduler.inner
    if type(inner) is LdfScheduler:
        return _compiled(inner, state, slots, distress, None)
    if type(inner) is PunishingScheduler:
        return _compiled(inner.turns, state, slots, distress, inner)
    return pick_plainly(scheduler, state, slots, distress)


def pick_plainly(scheduler: Scheduler, state: State, slots: int, distress: Distress) -> Picks:
    """As a station does it, but with each bit known at once."""

    @lru_cache(maxsize=_WINDOW)
    def bits(mode: Mode, start: int) -> Bools:
        return distress(mode, np.arange(start, min(start + _WINDOW, slots)))

    indices: dict[Mode, int] = {}
    chosen, fault = [], None
    try:
        for slot in range(slots):
            mode, state = scheduler.pick(state)
            chosen.append(indices.setdefault(mode, len(indices)))
            if mode and scheduler.heeds(mode):
                for sender in np.flatnonzero(bits(mode, slot - slot % _WINDOW)[slot % _WINDOW]):
                    state = scheduler.distress(state, mode[sender].link, 0)
    except PolicyError as error:
        fault = error
    return Picks(tuple(indices), np.array(chosen, dtype=np.int64), state, fault)


def _compiled(
    turns: LdfScheduler,
    state: State,
    slots: int,
    distress: Distress,
    punisher: PunishingScheduler | None,
) -> Picks:
    bits = np.zeros((len(turns.modes), slots), dtype=np.uint8)
    parts, watching = np.ones(len(turns.modes)), watchers(turns.modes)
    for player, mode in enumerate(turns.modes):
        counted = [sender for sender, grant in enumerate(mode) if grant.link in watching]
        if counted and (punisher or turns).heeds(mode):
            bits[player] = distress(mode, np.arange(slots))[:, counted].sum(axis=1)
            parts[player] = 1 / len(counted)
    if punisher is None:
        owners, after, _ = kernel.play(turns.rule, cast(ldf.State, state), bits, parts)
        return Picks(turns.modes, owners, after)
    due, *x = cast(ldf.State, state)
    owners, after, due = kernel.play(turns.rule, tuple(x), bits, parts, punisher.punish_slots, due)
    owners[owners == kernel.PUNISHED] = len(turns.modes)
    return Picks((*turns.modes, punisher.punishment), owners, (due, *after))
