"""Slotted listen-before-talk, in the manner of Wi-Fi.

Packets arrive at each link at a steady pace. In every slot, each link that has one draws a backoff
from a fixed window, and sends unless a neighbour began earlier. Neighbours that draw the same
backoff collide. Two links are neighbours if either one reaches the other's receiver above the
threshold, as RTS and CTS would reveal.

The model flatters the scheme: listening is perfect, it and the backoff take no time or energy, and
each link sends as slowly and quietly as its part of the channel allows.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from policy.arrays import Bools, Floats, floats
from policy.base import Allocation, Policy, Scheduler, State
from policy.errors import InfeasibleError, PolicyError
from policy.its import FULL
from policy.ldf import choose_discount
from policy.problem import Grant, Mode, Problem
from specshare_core.decibels import from_db

_PACKET = 1 << 20  # queues are whole numbers, in these parts of a packet
_MODULUS, _MULTIPLIER = 2**31 - 1, 48271  # Park and Miller's generator
_WORD_BITS = 32
_TRIAL_SLOTS, _TRIAL_CONTESTS = 2000, 8000
_MOST_LINKS = 200


@dataclass
class CsmaPolicy(Policy):
    """An allocation's modes give each link's grant and share; chance decides who sends together.

    Its parameters are two bit masks for each link: its neighbours, and the links that use one of
    its radios.
    """

    threshold_db: float = -6.0
    """Over the noise. A weaker transmitter is not deferred to."""
    window: int | None = None
    """The backoffs to draw from: by default 8 for each link, in place of exponential backoff."""
    load: float = 0.95
    """What a link offers, of the slots that it would win if every link always had a packet."""
    discount: float | None = None

    def __post_init__(self) -> None:
        if not 0 < self.load <= 1 or (self.window is not None and self.window < 1):
            raise PolicyError("csma needs a load above 0 and up to 1, and a window of 1 or more")

    def allocate(self, problem: Problem) -> Allocation:
        if len(problem) > _MOST_LINKS:
            raise PolicyError(f"csma plans up to {_MOST_LINKS} links at a time; use ldf")
        neighbours, shares = self._neighbourhood(problem)
        parameters = (*_words(neighbours), *_words(problem.network.conflicts))
        # A link's chance of drawing first among its neighbours is one that it is sure of.
        for offered in (shares, self.load / (1 + neighbours.sum(axis=1))):
            sent = self._trial(offered, parameters)
            if np.all(sent.mean(axis=0) > 0.98 * offered):
                break
        rates = problem.min_rates / offered
        powers_w = _least_powers_w(problem, rates, sent)
        grants = [Grant(i, float(powers_w[i]), float(rates[i])) for i in range(len(problem))]
        return Allocation(
            *_laid_end_to_end(grants, offered),
            parameters,
            self.discount or choose_discount(offered),
            "a link that skips its backoff gets more slots" if neighbours.any() else "",
        )

    def scheduler(self, allocation: Allocation) -> "_Contention":
        grants = sorted({grant for mode in allocation.modes for grant in mode})
        return self._contention(grants, allocation.link_shares(len(grants)), allocation.parameters)

    def _contention(
        self, grants: Sequence[Grant], shares: Floats, parameters: Sequence[float]
    ) -> "_Contention":
        count, masks = len(grants), _masks(parameters, len(grants))
        arrivals = [min(math.ceil(share * _PACKET), _PACKET) for share in shares.tolist()]
        return _Contention(grants, arrivals, masks[:count], masks[count:], self.window or 8 * count)

    def _neighbourhood(self, problem: Problem) -> tuple[Bools, Floats]:
        """More slots allow less power, which leaves fewer neighbours, and so more slots."""
        network, others = problem.network, ~np.eye(len(problem), dtype=bool)
        neighbours = others
        for _ in range(8):
            shares = self.load * _saturated_shares(neighbours)
            rates = np.minimum(problem.min_rates / shares, network.curve.max_rate)
            powers_w = np.minimum(network.powers_w(rates), network.max_powers_w)
            reaches = powers_w[:, None] * network.snr_per_w > from_db(self.threshold_db)
            fewer = (reaches | reaches.T | network.conflicts) & neighbours
            if np.array_equal(fewer, neighbours):
                break
            neighbours = fewer
        return neighbours, shares

    def _trial(self, shares: Floats, parameters: Sequence[float]) -> Bools:
        """Who sends in each slot of a short run."""
        grants = [Grant(link, 1.0, 1.0) for link in range(len(shares))]
        scheduler = self._contention(grants, shares, parameters)
        state, sent = scheduler.start(), np.zeros((_TRIAL_SLOTS, len(shares)), dtype=bool)
        for row in sent:
            mode, state = scheduler.pick(state)
            row[[grant.link for grant in mode]] = True
        return sent


@dataclass(frozen=True)
class _Contention(Scheduler):
    """The state is the last random number, and then each link's queue."""

    grants: Sequence[Grant]
    arrivals: Sequence[int]
    neighbours: Sequence[int]
    same_radio: Sequence[int]
    window: int

    def start(self) -> State:
        return (_MULTIPLIER, *[_PACKET - 1] * len(self.grants))

    def pick(self, state: State) -> tuple[Mode, State]:
        draw, *queues = map(int, state)
        backoffs = []
        for link, arrival in enumerate(self.arrivals):
            queues[link] += arrival
            if queues[link] >= _PACKET:
                draw = draw * _MULTIPLIER % _MODULUS
                backoffs.append((draw * self.window // _MODULUS, link))
        senders, sending, heard, now = [], 0, 0, 0
        for backoff, link in sorted(backoffs):
            if backoff > now:
                heard, now = sending, backoff
            if not (heard & self.neighbours[link] or sending & self.same_radio[link]):
                senders.append(link)
                sending |= 1 << link
                queues[link] -= _PACKET
        return tuple(self.grants[link] for link in sorted(senders)), (draw, *queues)

    def resume(self, old: Scheduler, state: State, origins: Sequence[int | None]) -> State:
        return (state[0], *(_PACKET - 1 if was is None else state[1 + was] for was in origins))


def _saturated_shares(neighbours: Bools) -> Floats:
    """How often each link wins if all contend, without ties."""
    count = len(neighbours)
    sure = 1 / (1 + neighbours.sum(axis=1))
    if neighbours.sum() == count * (count - 1):
        return floats(sure)
    contests = np.arange(_TRIAL_CONTESTS)
    orders = np.random.default_rng(0).random((count, len(contests))).argsort(axis=0)
    won = np.zeros((len(contests), count), dtype=bool)
    for links in orders:
        won[contests, links] = ~(won & neighbours[links]).any(axis=1)
    return floats(np.maximum(won.mean(axis=0), sure))


def _least_powers_w(problem: Problem, rates: Floats, sent: Bools) -> Floats:
    """At which each link's slots carry `rates` on average, collisions and all."""
    network, curve = problem.network, problem.network.curve
    groups = Counter(map(tuple, sent.tolist()))
    on = floats(list(groups))
    weights = on * floats(list(groups.values()))[:, None] / np.maximum(sent.sum(axis=0), 1)
    cross = np.where(network.conflicts | np.eye(len(rates), dtype=bool), 0.0, network.snr_per_w)
    if rates.max() > curve.max_rate:
        name = network.names[int(rates.argmax())]
        raise InfeasibleError(f"in the slots that it wins, {name!r} needs more than the top rate")
    powers_w, slowest = network.powers_w(rates), max(curve.best_rate, 1e-9)
    for _ in range(300):
        sinrs = powers_w / network.costs_w / (1 + (on * powers_w) @ cross)
        filled = sinrs / curve.sinr(slowest)  # a burst at the best rate fills part of its slot
        got = (weights * np.where(filled < 1, filled * slowest, curve.rate(sinrs))).sum(axis=0)
        steps = curve.sinr(rates) / curve.sinr(got)
        powers_w = powers_w * steps
        worst = int(np.argmax(powers_w / network.max_powers_w))
        if powers_w[worst] > network.max_powers_w[worst] * FULL:
            raise InfeasibleError(
                f"in the slots that it wins, {network.names[worst]!r} needs more than its "
                f"max_power_w of {network.max_powers_w[worst]:.3g}"
            )
        if steps.max() < 1 + 1e-6:
            return powers_w
        if np.max(powers_w / network.costs_w) > 1e30:
            break
    raise InfeasibleError("the links that send at once interfere too much, at any power")


def _laid_end_to_end(
    grants: Sequence[Grant], shares: Floats
) -> tuple[tuple[Mode, ...], tuple[float, ...]]:
    """Few modes in which each link has its share: they wrap round a circle of all the slots."""
    starts = np.cumsum(shares) - shares
    cuts = np.unique(np.round([0, 1, *(starts % 1), shares.sum() % 1], 9)).tolist()
    modes, lengths = [], []
    for low, high in pairwise(cuts):
        if covering := np.flatnonzero(((low + high) / 2 - starts) % 1 < shares).tolist():
            modes.append(tuple(grants[link] for link in covering))
            lengths.append(high - low)
    return tuple(modes), tuple(lengths)


def _words(matrix: Bools) -> list[int]:
    """Each row as a bit mask, in words short enough to cross the air."""
    masks = (sum(1 << link for link in np.flatnonzero(row).tolist()) for row in matrix)
    shifts = range(0, len(matrix), _WORD_BITS)
    return [(mask >> shift) % 2**_WORD_BITS for mask in masks for shift in shifts]


def _masks(words: Sequence[float], links: int) -> list[int]:
    each = math.ceil(links / _WORD_BITS)
    rows = (words[start : start + each] for start in range(0, len(words), each))
    return [sum(int(word) << _WORD_BITS * place for place, word in enumerate(row)) for row in rows]
