"""The timekeeper's part in a policy: it gathers what was measured, and begins each epoch."""

import math
from collections.abc import Callable, Collection
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

from mac import tuning
from mac.log import Note
from mac.network.cadence import longest_lag_slots
from mac.network.epochs import Epochs, Needs
from mac.network.leader import Resources
from mac.protocol.messages import EpochPlan, InterferenceReport, LinkStatus, Snapshot
from policy import admission
from policy.admission import Decision
from policy.arrays import floats
from policy.base import Policy
from policy.detectors import EnergyDetector
from policy.errors import PolicyError
from policy.network import Network
from policy.problem import Problem
from specshare_core.decibels import from_db, to_watts

Submit = Callable[[Callable[[], Decision]], Future[Decision]]
"""Starts a computation. On a real radio it must not hold up the station."""

_BEACON_BYTES = 64  # a plain one costs as much as this many more would, with its head


def at_once(work: Callable[[], Decision]) -> Future[Decision]:
    """A `Submit` for simulated time, which stands still meanwhile."""
    future: Future[Decision] = Future()
    future.set_result(work())
    return future


@dataclass(frozen=True)
class _Basis:
    """What a plan rests on, for each link that wants slots."""

    statuses: dict[int, LinkStatus]
    reports: dict[int, InterferenceReport]


class Planner:
    def __init__(self, resources: Resources, policy: Policy, submit: Submit = at_once) -> None:
        config = self._config = resources.config
        self._policy, self._submit = policy, submit
        self._codec, self._log = resources.channel.codec, resources.log
        self._heard = _Basis({}, {})
        self._basis: _Basis | None = None
        self._job: tuple[Future[Decision], list[str]] | None = None
        self._epochs = Epochs(
            policy, *zip(*((x.name, x.primary) for x in config.links), strict=True)
        )
        self._planned_in = self._weighed_in = -math.inf
        self._loss_frames = 0.0  # of the data's energy, that the plan has cost by being out of date

    def hear(self, station: int, item: LinkStatus | InterferenceReport) -> None:
        """Only a link's own ends may speak for it."""
        link = self._config.links[item.link]
        if isinstance(item, LinkStatus) and link.tx == station:
            self._heard.statuses[item.link] = item
        elif isinstance(item, InterferenceReport) and link.rx == station:
            self._heard.reports[item.link] = item

    def unheard(self, absent: Collection[int] = ()) -> list[int]:
        """The links whose word a plan should wait for."""
        return [
            index
            for index, link in enumerate(self._config.links)
            if not (self._knows(index) or link.tx in absent or link.rx in absent)
        ]

    def next_change(self, slot: int) -> float:
        """The first slot of the next frame, after this slot's, in which a link comes or goes."""
        size = self._config.frame_slots
        links = self._config.links
        entries = (link.enter // size * size for link in links)
        exits = (math.ceil(link.exit / size) * size for link in links if link.exit is not None)
        return min((each for each in (*entries, *exits) if each > slot), default=math.inf)

    def powers_w(self, plan: EpochPlan) -> list[float]:
        """The mean power that each of a plan's links is likely to take, at its latest cost."""
        planned_w = plan.allocation.mean_powers_w(len(plan.links)).tolist()
        return [
            power_w * from_db(self._moved_db(plan, link))
            for link, power_w in zip(plan.links, planned_w, strict=True)
        ]

    def revise(
        self,
        old: Snapshot | None,
        frame: int,
        slot: int,
        absent: Collection[int],
        beacon_cost: float = 0.0,
    ) -> Snapshot | None:
        """An epoch that begins with this frame and slot, if one is called for and ready.

        `beacon_cost` is a plain beacon's energy over that of a frame's data. A plan that only
        follows the channels waits until the old one has cost as much as its own beacon will.
        """
        previous = (
            admission.RunningPlan(old.plan.links, old.plan.allocation, old.state) if old else None
        )
        if self._job is None:
            basis = self._wanting(slot, absent)
            if not (why := self._reasons(basis, old, self._weigh(basis, old, frame, beacon_cost))):
                return None
            self._basis, arguments = (
                basis,
                (self._problem(), list(basis.statuses), previous, self._needs()),
            )
            self._job = self._submit(partial(self._epochs.decide, *arguments)), why
        job, why = self._job
        if not job.done():
            return None
        self._job, decision = None, job.result()
        number = 0 if old is None else old.plan.epoch + 1
        assert self._basis is not None
        told = map(self._basis.statuses.get, range(len(self._config.links)))
        costs_dbm = tuple(status.cost_dbm if status else None for status in told)
        plan = self._codec.as_sent(
            EpochPlan(number, tuple(decision.links), decision.allocation, costs_dbm)
        )
        state = admission.begin(self._policy, plan.links, plan.allocation, previous).state
        snapshot = Snapshot(frame, plan, state)
        self._check_size(snapshot)
        self._planned_in, self._loss_frames = frame, 0.0
        self._tell(decision, () if old is None else old.plan.links, slot, why)
        return snapshot

    def _moved_db(self, plan: EpochPlan, link: int) -> float:
        status, planned_dbm = self._heard.statuses.get(link), plan.costs_dbm[link]
        return 0.0 if status is None or planned_dbm is None else status.cost_dbm - planned_dbm

    def _weigh(self, new: _Basis, old: Snapshot | None, frame: int, beacon_cost: float) -> bool:
        """Count what the old plan has cost since the last call. Returns whether that is enough."""
        frames, self._weighed_in = frame - self._weighed_in, frame
        if old is None or self._basis is None or new == self._basis:
            return False
        powers_w, was = self.powers_w(old.plan), self._basis
        for link, power_w in zip(old.plan.links, powers_w, strict=True):
            loss = tuning.STALE_PLAN_LOSS * self._moved_db(old.plan, link) ** 2
            if link in new.reports and link in was.reports:
                before, now = (_interference(old.plan, x.reports[link]) for x in (was, new))
                loss += max(before / now, now / before) - 1
            self._loss_frames += frames * loss * power_w / sum(powers_w)
        cost_frames = beacon_cost * self._codec.item_bytes(old) / _BEACON_BYTES
        strained = any(x.strained and x != was.statuses.get(i) for i, x in new.statuses.items())
        rested = frame >= self._planned_in + tuning.REPLAN_FRAMES
        return rested and (strained or self._loss_frames >= cost_frames)

    def _knows(self, link: int) -> bool:
        return link in self._heard.statuses and link in self._heard.reports

    def _wanting(self, slot: int, absent: Collection[int]) -> _Basis:
        links = [
            index
            for index, link in enumerate(self._config.links)
            if link.present(slot, self._config.frame_slots)
            and self._knows(index)
            and not {link.tx, link.rx} & set(absent)
        ]
        heard = self._heard
        return _Basis({i: heard.statuses[i] for i in links}, {i: heard.reports[i] for i in links})

    def _reasons(self, new: _Basis, old: Snapshot | None, worth_it: bool) -> list[str]:
        """Why an epoch should begin. There are none if none should."""
        if self._basis is None or old is None:
            return ["the network starts" if old is None else "a new timekeeper took over"]
        was, now = self._basis.statuses, new.statuses
        reasons = [f"{self._name(i)} asks for slots" for i in now if i not in was]
        reasons += [f"{self._name(i)} is gone" for i in was if i not in now]
        waiting = any(now[i] != was.get(i) for i in now if i not in old.plan.links)
        if reasons or waiting or worth_it:
            reasons += self._epochs.moves(was, now)
            reasons += [
                f"{self._name(i)} hears the others differently"
                for i, report in new.reports.items()
                if self._basis.reports.get(i, report) != report
            ]
        return reasons

    def _problem(self) -> Problem:
        """All links as their stations measured them. Those not heard from hold placeholders."""
        config, links = self._config, self._config.links
        indices = range(len(links))
        statuses = [self._heard.statuses.get(i, LinkStatus(i, 0.0, 0.0)) for i in indices]
        snr_per_w = floats([[self._snr_per_w(i, j) for j in indices] for i in indices])
        snr_per_w[indices, indices] = [1 / to_watts(each.cost_dbm) for each in statuses]
        reports = map(self._heard.reports.get, indices)
        samples = [report.effective_samples if report else config.nulls for report in reports]
        caps_w = [min(to_watts(x.max_power_dbm), links[x.link].max_power_w) for x in statuses]
        network = Network(
            snr_per_w,
            [EnergyDetector(each, config.false_alarm) for each in samples],
            floats(caps_w),
            config.curve,
            [link.name for link in links],
            radios=[(link.tx, link.rx) for link in links],
        )
        asked = floats([(x.min_rate, x.weight, x.circuit_power_w, x.efficiency) for x in links])
        min_rates, weights, circuit_powers_w, efficiencies = asked.T
        lag_slots = longest_lag_slots(config)
        return Problem(network, min_rates, weights, circuit_powers_w, efficiencies, lag_slots, True)

    def _needs(self) -> Needs:
        links, statuses = self._config.links, self._heard.statuses
        spreads_db = [statuses[i].spread_db if i in statuses else 0.0 for i in range(len(links))]
        return Needs(floats([math.inf] * len(links)), floats(spreads_db))

    def _snr_per_w(self, sender: int, hearer: int) -> float:
        station, report = self._config.links[sender].tx, self._heard.reports.get(hearer)
        if station == self._config.links[hearer].rx:
            return math.inf
        if report and (reference_dbm := report.references_dbm[sender]) is not None:
            return 1 / to_watts(reference_dbm)
        return 0.0

    def _check_size(self, snapshot: Snapshot) -> None:
        size, room = self._codec.policy_bytes(snapshot), self._config.sizes.snapshot_bytes
        if size > room:
            raise PolicyError(
                f"the policy's allocation and state take {size} bytes, and a beacon has room for "
                f"{room}; use fewer modes, or fewer numbers in the parameters and the state"
            )

    def _tell(self, decision: Decision, before: Collection[int], slot: int, why: list[str]) -> None:
        assert self._basis is not None
        config, wanting = self._config, list(self._basis.statuses)
        gone = {
            index: "one of its stations is not heard"
            for index, link in enumerate(config.links)
            if index not in wanting and link.present(slot, config.frame_slots)
        }
        for change in self._epochs.announce(decision, before, wanting, gone, why):
            self._log(Note(slot, *change))

    def _name(self, link: int) -> str:
        return self._config.links[link].name


def _interference(plan: EpochPlan, report: InterferenceReport) -> float:
    """With the noise, and over it, in the worst of a link's slots."""
    levels = [1.0]
    for mode in plan.allocation.modes:
        powers_w = {plan.links[grant.link]: grant.power_w for grant in mode}
        if powers_w.pop(report.link, None) is not None:
            paths = ((power_w, report.references_dbm[i]) for i, power_w in powers_w.items())
            levels.append(1 + sum(power_w / to_watts(x) for power_w, x in paths if x is not None))
    return max(levels)
