"""Runs a config on ideal air, epoch by epoch."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from policy.admission import Decision, Roster, RunningPlan, begin, decide
from policy.arrays import Floats, Ints, floats
from policy.cheaters import Cheater
from policy.ideal import Behaviour, Gains, IdealAir, Sent, by_link
from policy.problem import Problem
from policy.watch import DistressWatch
from specshare.config import Config
from specshare.config.faults import Fault
from specshare.config.policies import policy_for
from specshare.planning.scenario import build_scenario, present_links
from specshare.sim.channel import TrueChannel
from specshare.store.records import TRANSMISSION, Batch, Event
from specshare_core.decibels import from_db, to_db

_LEAST_ROWS = 2000  # in a batch, as each batch is flushed to the disk


def run_ideal(config: Config, slots: int, seed: int) -> Generator[Batch, None, None]:
    """Play `slots` slots. The same seed gives the same run, and the start of any longer one."""
    run = _Run(config, seed)
    changes = {0} | {slot for link in config.links for slot in (link.enter, link.exit or 0)}
    starts = sorted(slot for slot in changes.union(run.faults.edges) if slot < slots)
    energy = 0.0
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], slots], strict=True)):
        events = run.begin_epoch(start)
        while start < stop:
            start, rows, flags = run.play(start, stop)
            rows["epoch"] = number
            energy += float(rows["power_w"].sum())
            seconds, events = start * run.slot_s, [*events, *flags]
            yield Batch(start, rows, run.discount, seconds, events=events, air_energy=energy)
            if run.air.fault:
                raise run.air.fault
            events = []


class _Run:
    """What outlasts an epoch."""

    def __init__(self, config: Config, seed: int) -> None:
        self._config, self._policy = config, policy_for(config)
        self._unfaded = build_scenario(config).problem
        self._primary = [link.role == "primary" for link in config.links]
        self._roster = Roster([link.name for link in config.links])
        self._watches = dict(enumerate(map(DistressWatch, self._unfaded.network.false_alarms)))
        self._begun = False
        self.faults = _Fades(config)
        self.slot_s = config.frame.slot_channel_uses / config.channel.sample_rate_hz
        cheaters = {
            index: Cheater(link.cheat, link.cheat_power_w or 0.0)
            for index, link in enumerate(config.links)
            if link.cheat
        }
        behaviour = Behaviour(cheaters, config.policy.power == "feedback", config.air.control_loss)
        fades = _moving(TrueChannel(config, seed), self.slot_s) if config.air.moves else None
        self.air = IdealAir(self._policy, len(config.links), behaviour, seed, fades)

        first = present_links(config, min(link.enter for link in config.links))
        self._first = decide(self._policy, self._unfaded, first, self._primary, None)
        self.discount = config.policy.discount or self._first.allocation.discount

    def begin_epoch(self, slot: int) -> list[Event]:
        """Admit, plan and carry over, for the links that want to be there from `slot` on."""
        config, old = self._config, self.air.epoch if self._begun else None
        faults, wanting = self.faults.reach(slot), present_links(config, slot)
        problem = self.faults.applied(self._unfaded)
        decision = self._first
        if old or problem is not self._unfaded or not wanting:
            decision = decide(self._policy, problem, wanting, self._primary, old)
        changes = self._roster.changes(decision, old.links if old else (), wanting, {})
        decision = self._with_spare_turns(decision, problem, old)
        self.air.begin(begin(self._policy, decision.links, decision.allocation, old), problem)
        self._begun = True

        why = "the gains changed" if faults else "links came or went" if old else "the run began"
        detail = f"{len(decision.links)} of {len(config.links)} links, as {why}"
        if decision.allocation.reason:
            detail += f"; not deviation-proof: {decision.allocation.reason}"
        return [
            *faults,
            *(Event(slot, *each) for each in changes),
            Event(slot, "epoch", "", detail),
        ]

    def play(self, start: int, stop: int) -> tuple[int, NDArray[np.void], list[Event]]:
        """Play toward `stop`. Returns the slot reached, the rows, and the links flagged."""
        parts: list[Sent] = []
        while start < stop and sum(map(len, parts)) < _LEAST_ROWS and not self.air.fault:
            count, sent = self.air.play(start, min(stop - start, self.air.stride))
            start += count
            parts.append(sent)
        sent = np.concatenate(parts)
        rows = np.empty(len(sent), TRANSMISSION)
        for column in ("slot", "link", "power_w", "distress", "own", "estimate"):
            rows[column] = sent[column]
        rows["rate"] = rows["sent_rate"] = self._unfaded.network.curve.rate(sent["sinr"])
        rows["sinr_db"], rows["tx_gain_db"] = to_db(sent["sinr"]), np.nan
        return start, rows, self._flag(sent[sent["alone"]])

    def _with_spare_turns(
        self, decision: Decision, problem: Problem, old: RunningPlan | None
    ) -> Decision:
        """Turns are whole, so a link with an `exit` plans for one more, lest it leave short."""
        links, allocation = list(decision.links), decision.allocation
        visits = (self._config.links[link] for link in links)
        stays = floats([link.exit - link.enter if link.exit else np.inf for link in visits])
        shares = allocation.link_shares(len(links))
        spare = np.where(
            (shares > 0) & (shares < 1), np.minimum(1 / stays / shares.clip(1e-12), 1), 0
        )
        if self._policy.holds != "demand" or not np.any(spare):
            return decision
        min_rates = problem.min_rates.copy()
        min_rates[links] *= 1 + spare
        padded = decide(
            self._policy, replace(problem, min_rates=min_rates), links, self._primary, old
        )
        return decision if padded.refusals else padded

    def _flag(self, turns: Sent) -> list[Event]:
        events = []
        for link, positions in by_link(turns["link"]):
            watch = self._watches.get(link)
            raised = watch.observe(turns["distress"][positions].tolist()) if watch else None
            if raised is not None:
                del self._watches[link]  # once is enough
                slot, name = int(turns["slot"][positions[raised]]), self._config.links[link].name
                why = "its distress is far above its false-alarm rate: interfered with, or lying"
                events.append(Event(slot, "flagged", name, why))
        return sorted(events, key=lambda event: event.slot)


def _moving(channel: TrueChannel, slot_s: float) -> Gains:
    """Each slot has the gains of its middle."""

    def fades(slots: Ints, links: Ints) -> Floats:
        gains = channel.gains((slots[:, None, None] + 0.5) * slot_s, links[:, None], links)
        means = channel.mean_gains[np.ix_(links, links)]
        usable = np.isfinite(means) & (means > 0)
        return floats(np.divide(gains, means, out=np.ones_like(gains), where=usable))

    return fades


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
