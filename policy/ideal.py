"""Ideal air: the paper's equations, a slot at a time, with no waveforms.

A link that sends at power p under interference and noise I gets the rate log2(1 + p·g/I).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policy import kernel
from policy.arrays import Bools, Floats, Ints, floats
from policy.cheaters import Cheater, best_response_w
from policy.ldf import State
from policy.rivals import RoundRobin, stationary_step
from policy.solve import Problem, Solution

SENT = np.dtype(
    [
        ("slot", np.int64),
        ("link", np.int32),
        ("power_w", np.float64),
        ("sinr", np.float64),
        ("distress", np.int8),
        ("own", np.int8),  # 0 where a cheater sent in another link's slot
        ("alone", np.bool_),  # whether the slot was meant for this link only
        ("estimate", np.float64),  # over the threshold
    ]
)
"""One transmission."""

Sent = NDArray[np.void]

NO_FEEDBACK = 2
"""In place of a link's last distress bit, before it has one."""

_DEAFENING = 1e100  # a radio's own signal at its receiver: finite, so that 0 W adds nothing


@dataclass(frozen=True)
class Behaviour:
    """How the links depart from the plan."""

    cheaters: Mapping[int, Cheater]
    feedback_power: bool = True
    """Whether a link's power follows its last distress bit, or stays at its mean."""
    control_loss: float = 0.0
    """The chance that a sender misses its beacon and stays silent, and that a probe is missed."""


class IdealAir:
    """Plays one epoch. `state`, `due` and `last_bits` may be carried over from the one before."""

    def __init__(
        self, problem: Problem, solution: Solution, behaviour: Behaviour, rng: np.random.Generator
    ) -> None:
        self._network, self._settings = problem.network, problem.settings
        self._solution, self._behaviour, self._rng = solution, behaviour, rng
        count = len(self._network)
        self.state: State = (solution.rule or RoundRobin(count)).start()
        self.due = 0
        """Slots of punishment still to come."""
        self.last_bits = np.full(count, NO_FEEDBACK)

        self._cross = np.minimum(self._network.snr_per_w, _DEAFENING)
        np.fill_diagonal(self._cross, 0.0)
        self._target_sinrs = self._network.curve.sinr(problem.min_rates)
        self._iterate_w = self._network.powers_w(problem.min_rates)
        self._own_w = self._powers_by_feedback()
        self._intruders, self._cheats_w = self._cheat_powers()
        self._levels = 1 + (self._cheats_w * self._cross[self._intruders]).sum(axis=0)

    @property
    def most_senders(self) -> int:
        """The most transmissions that one slot can hold."""
        together = self._solution.together_w is not None
        return len(self._network) if together else 1 + len(self._intruders)

    def play(self, slots: int) -> Sent:
        """The transmissions of the next `slots` slots, counted from 0 and in order."""
        if self._settings.name == "stationary":
            return self._together(np.arange(slots), self._stationary_powers(slots))
        draws = self._network.detectors[0].draw(self._rng, slots)
        sending, heard = self._kept(slots), self._kept(slots)
        recorded = np.where(sending & heard, draws, -np.inf)
        cutoffs = self._cutoffs()
        owners = self._owners(recorded, cutoffs)

        turns = np.flatnonzero((owners != kernel.PUNISHED) & sending)
        bits = recorded[turns] > cutoffs[owners[turns]]
        own = self._alone(turns, owners[turns], draws[turns], bits)
        parts = [own, *(self._intrusions(own, index) for index in range(len(self._intruders)))]
        if self._solution.together_w is not None:
            punished = np.flatnonzero(owners == kernel.PUNISHED)
            powers_w = np.tile(self._solution.together_w, (len(punished), 1))
            parts.append(self._together(punished, powers_w))
        if len(parts) == 1:
            return own
        sent = np.concatenate(parts)
        return sent[np.argsort(sent["slot"], kind="stable")]

    def _owners(self, draws: Floats, cutoffs: Floats) -> Ints:
        rule = self._solution.rule
        if rule is None:
            turns = RoundRobin(len(self._network), lanes=len(draws))
            owners, self.state = turns.owners(self.state), turns.advance(self.state, ())
            return np.array(owners, dtype=np.int64)
        punish = self._settings.punish_slots if self._settings.name == "punish-forgive" else 0
        played, self.state, self.due = kernel.play(
            rule, self.state, draws, cutoffs, punish, self.due
        )
        return played

    def _alone(self, slots: Ints, owners: Ints, draws: Floats, bits: Bools) -> Sent:
        feedback, estimates = np.empty(len(slots), dtype=np.int64), np.empty(len(slots))
        for link, rows in by_link(owners):
            history = np.append(self.last_bits[link], bits[rows])
            feedback[rows], self.last_bits[link] = history[:-1], history[-1]
            detector = self._network.detectors[link]
            estimated = detector.estimate(self._levels[link], draws[rows])
            estimates[rows] = estimated / detector.threshold
        powers_w = self._own_w[feedback, owners]
        sinrs = powers_w / (self._network.costs_w * self._levels)[owners]
        return _sent(slots, owners, powers_w, sinrs, bits, True, True, estimates)

    def _intrusions(self, own: Sent, index: int) -> Sent:
        cheater = self._intruders[index]
        own = own[self._cheats_w[index, own["link"]] > 0]
        owners = own["link"]
        rivals = self._cross[self._intruders, cheater] @ self._cheats_w
        levels = 1 + own["power_w"] * self._cross[owners, cheater] + rivals[owners]
        powers_w = self._cheats_w[index, owners]
        sinrs = powers_w / (self._network.costs_w[cheater] * levels)
        return _sent(own["slot"], cheater, powers_w, sinrs, False, False, False, np.nan)

    def _together(self, slots: Ints, powers_w: Floats) -> Sent:
        """All links send in each of `slots`, at the powers in its row."""
        sending = self._kept(powers_w.size).reshape(powers_w.shape)
        levels = 1 + (powers_w * sending) @ self._cross
        estimates = np.empty_like(levels)
        for link, detector in enumerate(self._network.detectors):
            draws = detector.draw(self._rng, len(slots))
            estimates[:, link] = detector.estimate(levels[:, link], draws) / detector.threshold
        sinrs = (powers_w / (self._network.costs_w * levels))[sending]
        rows, links = np.nonzero(sending)
        heard = estimates[sending]
        return _sent(slots[rows], links, powers_w[sending], sinrs, heard > 1, True, False, heard)

    def _stationary_powers(self, slots: int) -> Floats:
        """A step of the distributed iteration each slot, with exact feedback."""
        powers_w = np.empty((slots, len(self._network)))
        for slot in range(slots):
            now_w = powers_w[slot] = self._iterate_w
            sinrs = now_w / (self._network.costs_w * (1 + now_w @ self._cross))
            caps_w = self._network.max_powers_w
            self._iterate_w = stationary_step(now_w, sinrs, self._target_sinrs, caps_w)
            if np.abs(self._iterate_w / now_w - 1).max() < 1e-13:
                powers_w[slot:] = now_w
                break
        return powers_w

    def _kept(self, count: int) -> Bools:
        """Which of `count` control messages arrive."""
        loss = self._behaviour.control_loss
        return self._rng.random(count) >= loss if loss else np.ones(count, dtype=bool)

    def _cutoffs(self) -> Floats:
        pairs = zip(self._network.detectors, self._levels, strict=True)
        cutoffs = floats([detector.cutoff(level) for detector, level in pairs])
        cutoffs[self._links_that("fake-distress")] = -np.inf
        return cutoffs

    def _powers_by_feedback(self) -> Floats:
        """[last bit, link]."""
        scales = np.ones((3, len(self._network)))
        if self._behaviour.feedback_power:
            scales[:2] = floats([(each.low, each.high) for each in self._network.detectors]).T
            scales[:, self._links_that("fake-distress")] = 1.0  # a liar knows better
        return np.minimum(scales * self._solution.powers_w, self._network.max_powers_w)

    def _cheat_powers(self) -> tuple[list[int], Floats]:
        """The links that send out of turn, and their powers [intruder, owner]."""
        network, solution = self._network, self._solution
        intruders = self._links_that("fixed", "best-response")
        powers_w = np.zeros((len(intruders), len(network)))
        for row, link in zip(powers_w, intruders, strict=True):
            cheater, cap_w = self._behaviour.cheaters[link], network.max_powers_w[link]
            if cheater.kind == "fixed":
                row[:] = min(cheater.power_w, cap_w)
            else:
                levels = 1 + solution.powers_w * self._cross[:, link]
                rate, cost_w = solution.rates[link], network.costs_w[link]
                row[:] = best_response_w(network.curve, rate, cost_w, levels, cap_w)
            row[link] = 0.0
        return intruders, powers_w

    def _links_that(self, *kinds: str) -> list[int]:
        return [link for link, each in self._behaviour.cheaters.items() if each.kind in kinds]


def by_link(links: NDArray[np.integer[Any]]) -> Sequence[tuple[int, Ints]]:
    """Each link that occurs, with the rising positions at which it does."""
    order = np.argsort(links.astype(np.int16), kind="stable")  # 16 bits get a radix sort
    groups = np.split(order, np.flatnonzero(np.diff(links[order])) + 1)
    return [(int(links[rows[0]]), rows) for rows in groups if len(rows)]


def _sent(slots: Ints, *columns: Any) -> Sent:
    sent = np.empty(len(slots), SENT)
    for name, column in zip(SENT.names or (), (slots, *columns), strict=True):
        sent[name] = column
    return sent
