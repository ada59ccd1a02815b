"""The timekeeper's part in ITS: it admits links, clears their bids, and writes the plan down."""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from mac.config import NetworkConfig
from mac.log import Note
from mac.network.schedule import Schedule, rule_for
from mac.protocol.messages import Enter, Exit, Plan, Snapshot, Survey
from policy.arrays import Floats, floats
from policy.bids import Bid, clear
from policy.detectors import EnergyDetector
from policy.deterrence import settle
from policy.epochs import admit_while, carry_over, continuation
from policy.its import FULL
from policy.ldf import Ldf, choose_discount, least_discount, round_up
from policy.network import Network
from specshare_core.decibels import to_watts

_ROUND_DOWN = 0.999  # so that no floor rises past a share when k is sent at half precision


class Planner:
    def __init__(
        self,
        terms: NetworkConfig,
        as_sent: Callable[[Snapshot], Snapshot],
        log: Callable[[Note], None],
    ) -> None:
        self._terms, self._as_sent, self._log = terms, as_sent, log
        self._entries: dict[int, Enter] = {}
        self._exits: dict[int, int] = {}
        self._surveys: dict[int, Survey] = {}
        self._basis: object = None
        self._refused: set[int] = set()

    def hear(self, item: Enter | Exit | Survey) -> None:
        match item:
            case Enter():
                self._entries[item.link] = item
            case Exit():
                self._exits[item.link] = item.slot
            case Survey():
                self._surveys[item.link] = _merged(self._surveys.get(item.link), item)

    def unheard(self, schedule: Schedule | None, alive: Collection[int]) -> list[int]:
        """The links whose word a plan should wait for."""
        links = self._terms.links
        if schedule is None:
            return [
                index
                for index, link in enumerate(links)
                if index not in self._surveys
                or (link.enter < self._terms.frame_slots and index not in self._entries)
            ]
        return [
            index
            for index in schedule.plan.links
            if self._lives(index, alive)
            and index not in self._exits
            and not (index in self._entries and index in self._surveys)
        ]

    def revise(self, old: Schedule | None, frame: int, alive: Collection[int]) -> Schedule | None:
        """A new epoch from this frame on, or None if nothing that it rests on has changed."""
        first_slot = 0 if old is None else old.first_slot
        wanting = [
            link
            for link, entry in sorted(self._entries.items())
            if self._lives(link, alive)
            and entry.slot < first_slot + self._terms.frame_slots
            and first_slot < self._exits.get(link, math.inf)
        ]
        surveys = [self._surveys.get(link) for link in wanting if self._terms.rules.deters]
        basis = ([self._entries[link] for link in wanting], surveys)
        if basis == self._basis:
            return None
        self._basis = basis

        before = () if old is None else old.plan.links
        members = self._admit(wanting, before)
        plan, reason = self._share_out(members, old)
        if old is not None:
            plan = replace(plan, epoch=(old.plan.epoch + 1) % 2**16)
        plan = replace(plan, first_frame=frame if old is None else old.plan.first_frame)
        self._tell(first_slot, before, wanting, members, reason)
        return self._open(self._as_sent(Snapshot(plan, ())).plan, frame, old)

    def _lives(self, link: int, alive: Collection[int]) -> bool:
        return self._terms.links[link].tx in alive and self._terms.links[link].rx in alive

    def _admit(self, wanting: list[int], before: Collection[int]) -> list[int]:
        least = floats([self._entries[link].bid.min_share for link in wanting])

        def fits(chosen: list[int]) -> bool:
            match self._terms.rules.name:
                case "stationary":
                    return bool(least[chosen].max() <= FULL)
                case "round-robin":
                    return bool(least[chosen].max() * len(chosen) <= FULL)
            return bool(least[chosen].sum() <= FULL)

        primary = [self._terms.links[link].primary for link in wanting]
        return [wanting[i] for i in admit_while(fits, primary, [x in before for x in wanting])]

    def _share_out(self, members: list[int], old: Schedule | None) -> tuple[Plan, str]:
        """The plan, and why it is not deviation-proof if it was meant to be."""
        rules, lanes, count = self._terms.rules, self._terms.frame_slots, len(members)
        demands = self._demands(members, old)
        bids = [self._entries[link].bid for link in members]
        if demands:
            bids = [each.scaled(x, rules.criterion) for each, x in zip(bids, demands, strict=True)]
        transfers, reason = None, ""
        if not members or rules.name in ("stationary", "round-robin"):
            shares = np.full(count, 1.0 if rules.name == "stationary" else 1 / max(count, 1))
        elif rules.deters and count > 1:
            shares, transfers, reason = self._deter(members, bids, demands)
        else:
            shares = clear(bids)

        discount = rules.discount or 0.99
        if members:
            k = np.zeros((count, count)) if transfers is None else transfers
            discount = rules.discount or choose_discount(shares, lanes, k, rules.false_alarm)
            discount = max(discount, round_up(least_discount(k, rules.false_alarm) ** (1 / lanes)))
        rows = () if transfers is None else tuple(map(tuple, transfers.tolist()))
        return Plan(0, 0, tuple(members), tuple(shares.tolist()), discount, rows, demands), reason

    def _demands(self, members: list[int], old: Schedule | None) -> tuple[float, ...]:
        """The "paper" schedule plans for what each link is still owed, if that fits."""
        if self._terms.rules.schedule != "paper" or old is None or not isinstance(old.rule, Ldf):
            return ()
        owed = dict(zip(old.plan.links, continuation(old.rule, old.snapshot.state), strict=True))
        demands = tuple(old.demand(link) * float(owed.get(link, 1.0)) for link in members)
        least = [self._entries[link].bid.min_share for link in members]
        return demands if np.dot(demands, least) <= 1 else ()

    def _deter(
        self, members: list[int], bids: list[Bid], demands: tuple[float, ...]
    ) -> tuple[Floats, Floats | None, str]:
        rules = self._terms.rules
        min_rates = floats([self._terms.links[link].min_rate for link in members])
        min_rates *= floats(demands or 1.0)
        network = self._network(members, min_rates / floats([each.min_share for each in bids]))
        if network is None:
            return clear(bids), None, "a receiver has not measured its own link yet"
        lane_discount = rules.discount and rules.discount**self._terms.frame_slots
        settled = settle(
            network, min_rates, lambda floors: clear(bids, floors), rules.deterrence, lane_discount
        )
        transfers = settled.transfers * _ROUND_DOWN if settled.transfers.any() else None
        return settled.shares, transfers, settled.reason

    def _network(self, members: list[int], top_rates: Floats) -> Network | None:
        """The members as their receivers measured them. A bid's least share implies its cap."""
        terms = self._terms
        if not all(link in self._surveys for link in members):
            return None
        snr_per_w = floats([[self._snr_per_w(i, j) for j in members] for i in members])
        if not snr_per_w.diagonal().all():
            return None
        detectors = [
            EnergyDetector(self._surveys[link].effective_samples, terms.rules.false_alarm)
            for link in members
        ]
        caps_w = terms.curve.sinr(top_rates) / snr_per_w.diagonal()
        names = [terms.links[link].name for link in members]
        return Network(snr_per_w, detectors, caps_w, terms.curve, names)

    def _snr_per_w(self, sender: int, hearer: int) -> float:
        if self._terms.links[sender].tx == self._terms.links[hearer].rx:
            return math.inf
        need_dbm = dict(enumerate(self._surveys[hearer].needs_dbm)).get(sender)
        return 0.0 if need_dbm is None else 1 / to_watts(need_dbm)

    def _open(self, plan: Plan, frame: int, old: Schedule | None) -> Schedule:
        """The epoch's first schedule, in which each link is still owed what it was."""
        terms, rule = self._terms, rule_for(plan, self._terms)
        state = () if rule is None else rule.start()
        if old is not None and isinstance(old.rule, Ldf) and isinstance(rule, Ldf):
            places = {link: place for place, link in enumerate(old.plan.links)}
            state = carry_over(old.rule, old.snapshot.state, rule, [*map(places.get, plan.links)])
        punished = (0,) * terms.frame_slots if terms.rules.name == "punish-forgive" else ()
        return Schedule(terms, frame, Snapshot(plan, state, punished), rule)

    def _tell(
        self,
        slot: int,
        before: Collection[int],
        wanting: list[int],
        members: list[int],
        reason: str,
    ) -> None:
        def note(kind: str, link: int, detail: str = "") -> None:
            self._log(Note(slot, kind, self._terms.links[link].name, detail))

        for link in sorted({*before, *wanting}):
            if link in members:
                self._refused.discard(link)
                if link not in before:
                    note("admitted", link)
            elif link not in wanting:
                if link in self._exits:
                    note("left", link)
                else:
                    note("evicted", link, "one of its stations is not heard")
            elif link not in self._refused:
                self._refused.add(link)
                least = self._entries[link].bid.min_share
                why = f"it needs {least:.0%} of the slots at its top rate, and they are not free"
                note("evicted" if link in before else "refused", link, why)
        detail = f"{len(members)} of {len(self._terms.links)} links"
        self._log(Note(slot, "epoch", "", detail + (reason and f"; not deviation-proof: {reason}")))


def _merged(old: Survey | None, new: Survey) -> Survey:
    """A restarted receiver may not have heard every transmitter again."""
    if old is None or len(old.needs_dbm) != len(new.needs_dbm):
        return new
    pairs = zip(old.needs_dbm, new.needs_dbm, strict=True)
    return replace(new, needs_dbm=tuple(was if now is None else now for was, now in pairs))
