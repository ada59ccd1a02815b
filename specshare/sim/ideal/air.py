"""Plays epochs: the policy picks, and the links send."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from policy.admission import RunningPlan
from policy.arrays import Bools, Floats, Ints, floats
from policy.base import Policy
from policy.errors import PolicyError
from policy.guard import CheckedScheduler
from policy.problem import Mode, Problem
from specshare.sim.ideal.picking import pick
from specshare.sim.ideal.slots import (
    SENT,
    Behaviour,
    Chance,
    Gains,
    ModeSlots,
    Senders,
    Sent,
    by_link,
)

_NO_FEEDBACK = 2  # in place of a link's last distress bit, before it has one
_MOST_ROWS, _MOST_DRAWS = 50_000, 1_000_000


class IdealAir:
    """All of a network's links, across epochs. Each has random streams of its own, which it
    draws from in every slot that it is admitted for. So a run is the start of any longer one."""

    def __init__(
        self,
        policy: Policy,
        links: int,
        behaviour: Behaviour,
        seed: int,
        gains: Gains | None = None,
    ) -> None:
        self._policy, self._behaviour, self._gains = policy, behaviour, gains
        self._streams = lru_cache(None)(lambda *key: np.random.default_rng([seed, *key]))
        self._last_bits = np.full(links, _NO_FEEDBACK)
        self.fault: PolicyError | None = None
        """Why the last call of `play` stopped short, if it did."""

    def begin(self, epoch: RunningPlan, problem: Problem) -> None:
        """`problem` covers all links, with the mean gains that hold in this epoch."""
        self.epoch = epoch
        """With the state that it has reached."""
        self._members = np.array(epoch.links, dtype=np.int64)
        self._problem = own = problem.subset(epoch.links)
        self._scheduler = CheckedScheduler(self._policy, epoch.allocation, own.network.max_powers_w)
        cheaters = self._behaviour.cheaters
        here = {place: cheaters[i] for place, i in enumerate(epoch.links) if i in cheaters}
        self._here = behaviour = replace(self._behaviour, cheaters=here)
        sending = np.maximum(epoch.allocation.link_shares(len(own)), 1e-300)
        rates = epoch.allocation.mean_rates(len(own)) / sending
        self._senders = lru_cache(4096)(
            lambda mode: Senders.of(mode, own.network, behaviour, rates)
        )

        self._scales = np.ones((3, len(own)))  # [last bit, link]
        if behaviour.feedback_power and len(own):
            self._scales[:2] = floats([(each.low, each.high) for each in own.network.detectors]).T
            self._scales[:, behaviour.links_that("fake-distress")] = 1.0  # a liar knows better

    @property
    def stride(self) -> int:
        """The most slots to play at once: what fits in memory."""
        links = max(len(self._members), 1)
        widest = max(map(len, self.epoch.allocation.modes), default=0) + len(self._here.cheaters)
        return max(min(_MOST_ROWS // max(widest, 1), _MOST_DRAWS // links), 1)

    def play(self, first: int, slots: int, trims: Floats) -> tuple[int, Sent]:
        """How many slots were played, and their transmissions in order.

        Each of the epoch's links multiplies its granted powers by its entry in `trims`.
        """
        chance = self._chance(slots)
        liars = self._here.links_that("fake-distress")

        def outcome(mode: Mode, where: Ints) -> ModeSlots:
            senders = self._senders(mode)
            links = self._members[senders.links]
            fades = self._gains(first + where, links) if self._gains else None
            return ModeSlots(senders, where, self._problem.network, chance, trims, fades, liars)

        def distress(mode: Mode, where: Ints) -> Bools:
            return outcome(mode, where).distress[:, : len(mode)]

        picks = pick(self._scheduler, self.epoch.state, slots, distress)
        self.epoch, self.fault = replace(self.epoch, state=picks.state), picks.fault
        used = [(picks.modes[index], where) for index, where in by_link(picks.chosen)]
        played = [outcome(mode, where) for mode, where in used if mode]
        self._follow_feedback([each for each in played if each.granted == 1], slots)
        sent = np.concatenate([np.empty(0, SENT), *map(_rows, played)])
        sent = sent[np.argsort(sent["slot"], kind="stable")]
        sent["slot"] += first
        sent["link"] = self._members[sent["link"]]
        return len(picks.chosen), sent

    def _chance(self, slots: int) -> Chance:
        shape, loss = (len(self._members), slots), self._behaviour.control_loss
        chance = Chance(np.empty(shape), np.ones(shape, dtype=bool), np.ones(shape, dtype=bool))
        for place, link in enumerate(self.epoch.links):
            detector = self._problem.network.detectors[place]
            chance.draws[place] = detector.draw(self._streams(link, 0), slots)
            if loss:
                chance.awake[place] = self._streams(link, 1).random(slots) >= loss
                chance.heard[place] = self._streams(link, 2).random(slots) >= loss
        return chance

    def _follow_feedback(self, turns: Sequence[ModeSlots], slots: int) -> None:
        """A link that has a slot to itself sends at the level of its last such slot's bit."""
        owners, bits, scales = np.full(slots, -1), np.zeros(slots, dtype=np.int64), np.ones(slots)
        for each in turns:
            owners[each.slots] = np.where(each.powers_w[:, 0] > 0, each.links[0], -1)
            bits[each.slots] = each.distress[:, 0]
        for place, where in by_link(owners):
            if place >= 0:
                link = self._members[place]
                history = np.append(self._last_bits[link], bits[where])
                scales[where], self._last_bits[link] = (
                    self._scales[history[:-1], place],
                    history[-1],
                )
        for each in turns:
            each.scale_owner(scales[each.slots])


def _rows(played: ModeSlots) -> Sent:
    sent = np.empty(played.powers_w.shape, SENT)
    own = np.arange(len(played.links)) < played.granted
    sent["slot"], sent["link"] = played.slots[:, None], played.links
    sent["power_w"], sent["sinr"] = played.powers_w, played.sinrs()
    sent["distress"], sent["estimate"] = played.distress, played.estimates
    sent["snr"], sent["granted_w"] = played.snrs(), played.granted_w
    sent["own"], sent["alone"] = own, own & (played.granted == 1)
    return sent.ravel() if played.powers_w.all() else sent[played.powers_w > 0]
