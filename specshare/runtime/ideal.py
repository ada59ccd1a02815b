"""Runs a config on ideal air, epoch by epoch."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mac import tuning
from mac.network.epochs import Epochs, Needs
from policy.admission import begin
from policy.arrays import Floats, Ints, floats
from policy.cheaters import Cheater
from policy.problem import Problem
from policy.watch import FLAGGED, DistressWatch
from specshare.config import Config
from specshare.config.faults import Fault
from specshare.config.policies import policy_for
from specshare.planning.scenario import build_scenario, present_links
from specshare.sim.channel import TrueChannel
from specshare.sim.ideal import Behaviour, Gains, IdealAir, Sent, by_link
from specshare.sim.ideal.steering import Steering
from specshare.store.records import TRANSMISSION, Batch, Event
from specshare_core.decibels import from_db, to_db

_LEAST_ROWS = 2000  # in a batch, as each batch is flushed to the disk


def run_ideal(config: Config, slots: int, seed: int) -> Generator[Batch, None, None]:
    """Play `slots` slots. The same seed gives the same run, and the start of any longer one."""
    run = _Run(config, seed)
    changes = {0} | {slot for link in config.links for slot in (link.enter, link.exit or 0)}
    starts = sorted(slot for slot in changes.union(run.faults.edges) if slot < slots)
    energy = 0.0
    for start, stop in zip(starts, [*starts[1:], slots], strict=True):
        events = run.begin_epoch(start)
        while start < stop:
            start, rows, later = run.play(start, stop)
            energy += float(rows["power_w"].sum())
            seconds, events = start * run.slot_s, [*events, *later]
            yield Batch(start, rows, run.discount, seconds, events=events, air_energy=energy)
            if run.air.fault:
                raise run.air.fault
            events = []


class _Run:
    """What outlasts an epoch."""

    def __init__(self, config: Config, seed: int) -> None:
        self._config, self._policy, links = config, policy_for(config), config.links
        self._unfaded, self._channel = build_scenario(config).problem, TrueChannel(config, seed)
        names, primary = [x.name for x in links], [x.role == "primary" for x in links]
        self._epochs, self._epoch = Epochs(self._policy, names, primary), -1
        self._needs = Needs(floats([x.exit - x.enter if x.exit else np.inf for x in links]))
        self._watches = dict(enumerate(map(DistressWatch, self._unfaded.network.false_alarms)))
        self.faults = _Fades(config)
        self.slot_s = config.frame.slot_channel_uses / config.channel.sample_rate_hz
        cheaters = {
            index: Cheater(link.cheat, link.cheat_power_w or 0.0)
            for index, link in enumerate(links)
            if link.cheat
        }
        behaviour = Behaviour(cheaters, config.policy.power == "feedback", config.air.control_loss)
        fades = _moving(self._channel, self.slot_s) if config.air.moves else None
        self.air = IdealAir(self._policy, len(links), behaviour, seed, fades)

        start, self._steering = self._problem_at(0), None
        if config.air.moves:
            enters, kept = [link.enter for link in links], 1 - config.air.control_loss
            self._steering = Steering(start, enters, self._policy.holds, self.slot_s, kept)
        self._planned = self._steering.statuses if self._steering else {}
        self._reviews_from, self._told_behind = 0, set[int]()
        first = present_links(config, min(link.enter for link in links))
        self._first = self._epochs.decide(start, first, None, self._needs)
        self.discount = config.policy.discount or self._first.allocation.discount

    def begin_epoch(self, slot: int) -> list[Event]:
        """Admit, plan and carry over, for the links that want to be there from `slot` on."""
        old, steering = self.air.epoch if self._epoch >= 0 else None, self._steering
        faults, wanting = self.faults.reach(slot), present_links(self._config, slot)
        problem, before = self._problem_at(slot), old.links if old else ()
        reasons = ["a fade began or ended"] if faults else []
        if steering is not None:
            for link in (each for each in wanting if faults or each not in before):
                steering.inform(link, slot, problem.network.costs_w[link])
            was, self._planned = self._planned, steering.statuses
            reasons += self._epochs.moves(was, self._planned) if old else []
            problem, self._reviews_from = steering.as_measured(problem), slot + self._review_slots
        decision = self._first
        if old or faults or not wanting:
            decision = self._epochs.decide(problem, wanting, old, self._needs)
        epoch = begin(self._policy, decision.links, decision.allocation, old)
        self.air.begin(epoch, self.faults.applied(self._unfaded))
        self._epoch += 1
        if steering is not None:
            steering.begin(epoch)
        reasons = reasons or ["links came or went" if old else "the network starts"]
        changes = self._epochs.announce(decision, before, wanting, {}, reasons)
        return [*faults, *(Event(slot, *each) for each in changes)]

    def play(self, start: int, stop: int) -> tuple[int, NDArray[np.void], list[Event]]:
        """Play toward `stop`. Returns the slot reached, the rows, and the events on the way."""
        parts: list[tuple[int, Sent]] = []
        events, rows_played, steering = [], 0, self._steering
        while start < stop and rows_played < _LEAST_ROWS and not self.air.fault:
            stride, trims = self.air.stride, np.ones(len(self.air.epoch.links))
            if steering is not None:
                if start >= self._reviews_from and steering.review(start):
                    events += self.begin_epoch(start)
                stride, trims = min(self.air.stride, steering.stride), steering.trims(start)
            count, sent = self.air.play(start, min(stop - start, stride), trims)
            if steering is not None:
                steering.learn(sent)
                events += self._held_back(start, steering)
            start, rows_played = start + count, rows_played + len(sent)
            parts.append((self._epoch, sent))
        sent = np.concatenate([each for _, each in parts])
        rows = np.empty(len(sent), TRANSMISSION)
        for column in ("slot", "link", "power_w", "distress", "own", "estimate"):
            rows[column] = sent[column]
        rows["rate"] = rows["sent_rate"] = self._unfaded.network.curve.rate(sent["sinr"])
        rows["sinr_db"], rows["tx_gain_db"] = to_db(sent["sinr"]), np.nan
        rows["epoch"] = np.repeat([epoch for epoch, _ in parts], [len(each) for _, each in parts])
        events += self._flag(sent[sent["alone"]])
        return start, rows, sorted(events, key=lambda event: event.slot)

    @property
    def _review_slots(self) -> int:
        return tuning.REPLAN_FRAMES * self._steering.stride if self._steering else 0

    def _held_back(self, slot: int, steering: Steering) -> list[Event]:
        links = [link for link in steering.held_back() if link not in self._told_behind]
        self._told_behind.update(links)
        why = "its power cap, or interference beyond its plan, keeps it from catching up"
        return [Event(slot, "behind", self._config.links[link].name, why) for link in links]

    def _problem_at(self, slot: int) -> Problem:
        """With the mean gains that hold now, which owe nothing to what is still to come."""
        problem, channel = self.faults.applied(self._unfaded), self._channel
        if not self._config.air.moves:
            return problem
        levels = _over_mean(channel.link_levels(slot * self.slot_s), channel.mean_gains)
        snr_per_w = problem.network.snr_per_w * levels
        return replace(problem, network=replace(problem.network, snr_per_w=snr_per_w))

    def _flag(self, turns: Sent) -> list[Event]:
        events = []
        for link, positions in by_link(turns["link"]):
            watch = self._watches.get(link)
            raised = watch.observe(turns["distress"][positions].tolist()) if watch else None
            if raised is not None:
                del self._watches[link]  # once is enough
                slot, name = int(turns["slot"][positions[raised]]), self._config.links[link].name
                events.append(Event(slot, "flagged", name, FLAGGED))
        return events


def _moving(channel: TrueChannel, slot_s: float) -> Gains:
    """Each slot has the gains of its middle."""

    def fades(slots: Ints, links: Ints) -> Floats:
        gains = channel.gains((slots[:, None, None] + 0.5) * slot_s, links[:, None], links)
        return _over_mean(gains, channel.mean_gains[np.ix_(links, links)])

    return fades


def _over_mean(gains: Floats, means: Floats) -> Floats:
    usable = np.isfinite(means) & (means > 0)
    return floats(np.divide(gains, means, out=np.ones_like(gains), where=usable))


class _Fades:
    """The [[fault]]s, which on ideal air are all fades. The links learn of each at once."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._active: set[int] = set()
        self.edges: dict[int, list[int]] = defaultdict(list)
        """By slot: the faults that begin or end there."""
        for index, fade in enumerate(config.faults):
            self.edges[fade.start].append(index)
            if fade.slots is not None:
                self.edges[fade.start + fade.slots].append(index)

    def reach(self, slot: int) -> list[Event]:
        """Begin and end the fades that do so at `slot`."""
        events = []
        for index in self.edges.get(slot, ()):
            self._active ^= {index}
            fade, kind = (
                self._config.faults[index],
                "fault" if index in self._active else "fault-end",
            )
            events.append(Event(slot, kind, ", ".join(fade.radio), fade.kind))
        return events

    def applied(self, problem: Problem) -> Problem:
        """With the gains that now hold."""
        for index in sorted(self._active):
            gains = _fade_gains(self._config, self._config.faults[index])
            network = replace(problem.network, snr_per_w=problem.network.snr_per_w * gains)
            problem = replace(problem, network=network)
        return problem


def _fade_gains(config: Config, fade: Fault) -> Floats:
    """A fade scales every path of one radio, the paths among several, or with none named, all."""
    names = {config.radio(name).name for name in fade.radio}
    senders, hearers = floats([(link.tx in names, link.rx in names) for link in config.links]).T
    hit = senders[:, None] + hearers >= min(2, len(names))
    return np.where(hit, from_db(fade.gain_db), 1.0)
