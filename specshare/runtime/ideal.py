"""Runs a config on ideal air, epoch by epoch."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from policy.arrays import Floats, floats
from policy.cheaters import Cheater
from policy.epochs import carry_over, continuation
from policy.errors import InfeasibleError
from policy.ideal import NO_FEEDBACK, Behaviour, IdealAir, Sent, by_link
from policy.ldf import ONE
from policy.roster import Roster, fill
from policy.solve import Problem, Solution, solve
from policy.watch import DistressWatch
from specshare.config import Config
from specshare.config.faults import Fault
from specshare.planning.scenario import build_scenario, present_links
from specshare.store.records import TRANSMISSION, Batch, Event

ROWS_PER_BATCH = 50_000


def run_ideal(config: Config, slots: int, seed: int) -> Generator[Batch, None, None]:
    """Play `slots` slots. The same seed gives the same run."""
    run = _Run(config, slots, seed)
    changes = {0} | {slot for link in config.links for slot in (link.enter, link.exit or 0)}
    changes |= {slot for fade in config.faults for slot in _span(fade, slots)}
    starts = sorted(slot for slot in changes if slot < slots)
    for number, (start, stop) in enumerate(zip(starts, [*starts[1:], slots], strict=True)):
        events = run.begin_epoch(start)
        while start < stop:
            count, rows, flags = run.play(start, stop - start)
            rows["epoch"] = number
            start += count
            air_seconds = start * config.frame.slot_channel_uses / config.channel.sample_rate_hz
            yield Batch(start, rows, run.discount, air_seconds, events=[*events, *flags])
            events = []


@dataclass(frozen=True)
class _Epoch:
    members: list[int]
    """Indices into the config's links. Everything else here is in this order."""
    problem: Problem
    solution: Solution
    air: IdealAir


class _Run:
    """What outlasts an epoch."""

    def __init__(self, config: Config, slots: int, seed: int) -> None:
        self._config, self._slots = config, slots
        self._rng = np.random.default_rng(seed)
        self._problem = build_scenario(config).problem
        self._unfaded = self._problem.network
        self._epoch: _Epoch | None = None
        self._refused: set[int] = set()
        self._watches = dict(enumerate(map(DistressWatch, self._problem.network.false_alarms)))

        first = present_links(config, min(link.enter for link in config.links))
        self.discount = config.policy.discount or solve(self._problem.subset(first)).discount
        if config.policy.schedule == "paper" and config.policy.discount is None:
            # Its guarantee spans the epochs, so one discount must do for all who may come.
            self.discount = max(self.discount, 1 - 1 / len(config.links))
            self._problem = self._problem.under(discount=self.discount)

    def begin_epoch(self, slot: int) -> list[Event]:
        """Admit, plan and carry over, for the links that want to be there from `slot` on."""
        links, old = self._config.links, self._epoch
        faults = self._fade(slot)
        before = set(old.members if old else ())
        wanting = [i for i in present_links(self._config, slot) if i not in self._refused]
        roster = fill(
            self._problem.subset(wanting),
            primary=[links[i].role == "primary" for i in wanting],
            incumbent=[links[i].enter < slot for i in wanting],
        )
        members = [wanting[i] for i in roster.members]
        self._epoch = None
        if roster.solution is not None:
            self._epoch = self._open(members, roster.solution, old)
            if old is not None:
                _hand_over(old, self._epoch)

        events = [Event(slot, "left", links[i].name) for i in sorted(before - set(wanting))]
        events += self._turn_away(slot, roster, wanting, before)
        events += [Event(slot, "admitted", links[i].name) for i in members if i not in before]
        detail = f"{len(members)} of {len(links)} links"
        if self._epoch and self._epoch.solution.reason:
            detail += f"; not deviation-proof: {self._epoch.solution.reason}"
        return [*faults, *events, Event(slot, "epoch", detail=detail)]

    def play(self, start: int, most: int) -> tuple[int, NDArray[np.void], list[Event]]:
        """Play up to `most` slots. Returns how many, their rows, and the links flagged."""
        epoch = self._epoch
        if epoch is None:
            return most, np.empty(0, TRANSMISSION), []
        count = min(most, ROWS_PER_BATCH // epoch.air.most_senders)
        sent = epoch.air.play(count)
        sent["slot"] += start
        sent["link"] = np.take(epoch.members, sent["link"])
        rows = np.empty(len(sent), TRANSMISSION)
        for column in ("slot", "link", "power_w", "distress", "own", "estimate"):
            rows[column] = sent[column]
        rows["rate"] = rows["sent_rate"] = epoch.problem.network.curve.rate(sent["sinr"])
        rows["sinr_db"], rows["tx_gain_db"] = 10 * np.log10(sent["sinr"]), np.nan
        return count, rows, self._flag(sent[sent["alone"]])

    def _fade(self, slot: int) -> list[Event]:
        """Set the gains to what they are at `slot`, and say which fades begin or end there."""
        snr_per_w, events = self._unfaded.snr_per_w, []
        for fade in self._config.faults:
            start, stop = _span(fade, self._slots)
            if fade.covers(slot):
                snr_per_w = snr_per_w * _fade_gains(self._config, fade)
            if slot in (start, stop):
                kind = "fault" if slot == start else "fault-end"
                events.append(Event(slot, kind, ", ".join(fade.radio), fade.kind))
        self._problem = replace(self._problem, network=replace(self._unfaded, snr_per_w=snr_per_w))
        return events

    def _turn_away(
        self, slot: int, roster: Roster, wanting: list[int], before: set[int]
    ) -> Iterator[Event]:
        """A newcomer is refused for good. A link that was displaced waits for room."""
        for position, reason in roster.refusals.items():
            index = wanting[position]
            link = self._config.links[index]
            if link.enter == slot:
                self._refused.add(index)
                yield Event(slot, "refused", link.name, reason)
            elif index in before:
                yield Event(slot, "evicted", link.name, reason)

    def _open(self, members: list[int], solution: Solution, old: _Epoch | None) -> _Epoch:
        config, problem = self._config, self._problem.subset(members)
        if solution.rule is not None:
            wanted = replace(problem, min_rates=self._demands(members, solution, old))
            if not np.array_equal(wanted.min_rates, problem.min_rates):
                with suppress(InfeasibleError):  # the plain demands are known to fit
                    problem, solution = wanted, solve(wanted)
        cheaters = {
            position: Cheater(link.cheat, link.cheat_power_w or 0.0)
            for position, link in enumerate(config.links[i] for i in members)
            if link.cheat
        }
        behaviour = Behaviour(cheaters, config.policy.power == "feedback", config.air.control_loss)
        return _Epoch(members, problem, solution, IdealAir(problem, solution, behaviour, self._rng))

    def _demands(self, members: list[int], plain: Solution, old: _Epoch | None) -> Floats:
        """What ITS is fed in place of the configured rates."""
        min_rates = self._problem.min_rates[members]
        if self._config.policy.schedule == "sustained":
            # Turns are whole, so a visitor can leave up to one short. It plans for one more.
            links = [self._config.links[i] for i in members]
            stays = floats([min(x.exit or self._slots, self._slots) - x.enter for x in links])
            spare = np.where(stays < self._slots, np.minimum(1 / stays, plain.shares), 0.0)
            return floats(min_rates + plain.rates * spare)
        if old is None or old.solution.rule is None:
            return min_rates
        owed = old.problem.min_rates * continuation(old.solution.rule, old.air.state)
        carried = dict(zip(old.members, owed, strict=True))
        return floats([carried.get(i, self._problem.min_rates[i]) for i in members])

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


def _span(fault: Fault, slots: int) -> tuple[int, int]:
    return fault.start, slots if fault.slots is None else fault.start + fault.slots


def _fade_gains(config: Config, fade: Fault) -> Floats:
    """A fade scales every path of one radio, the paths among several, or with none named, all."""
    names = {config.radio(name).name for name in fade.radio}
    senders, hearers = floats([(link.tx in names, link.rx in names) for link in config.links]).T
    hit = senders[:, None] + hearers >= min(2, len(names))
    return np.where(hit, 10 ** (fade.gain_db / 10), 1.0)


def _hand_over(old: _Epoch, new: _Epoch) -> None:
    """Carry debts, feedback, punishment and the round robin's place into the next epoch."""
    positions = {link: position for position, link in enumerate(old.members)}
    origins = [positions.get(link) for link in new.members]
    new.air.due = old.air.due
    new.air.last_bits[:] = [NO_FEEDBACK if i is None else old.air.last_bits[i] for i in origins]
    if old.solution.rule is not None and new.solution.rule is not None:
        new.air.state = carry_over(old.solution.rule, old.air.state, new.solution.rule, origins)
    else:
        next_up = old.members[old.air.state.index(ONE)]
        turn = int(np.searchsorted(new.members, next_up)) % len(new.members)
        new.air.state = tuple(ONE * (position == turn) for position in range(len(new.members)))
