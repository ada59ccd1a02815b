"""Who sends in each slot of a frame. Every station works this out for itself."""

from dataclasses import dataclass, replace
from functools import cached_property

from mac.config import NetworkConfig
from mac.protocol.messages import HISTORY_FRAMES, Plan, Snapshot
from policy.errors import InfeasibleError
from policy.ldf import Ldf, Rule
from policy.rivals import RoundRobin


def rule_for(plan: Plan, terms: NetworkConfig) -> Rule | None:
    """The rule that picks owners, as indices into `plan.links`. None if nobody takes turns."""
    rules, lanes = terms.rules, terms.frame_slots
    if not plan.links or rules.name == "stationary":
        return None
    if rules.name == "round-robin":
        return RoundRobin(len(plan.links), lanes)
    transfers = plan.transfers or None
    return Ldf(plan.shares, plan.discount, transfers, rules.false_alarm, rules.schedule, lanes)


@dataclass(frozen=True)
class Schedule:
    """The shared state at the start of one frame. A frame's slots are LDF's lanes."""

    terms: NetworkConfig
    frame: int
    snapshot: Snapshot
    rule: Rule | None

    @classmethod
    def from_snapshot(
        cls, terms: NetworkConfig, frame: int, snapshot: Snapshot
    ) -> "Schedule | None":
        """None if no schedule could follow from it."""
        try:
            rule = rule_for(snapshot.plan, terms)
        except InfeasibleError:
            return None
        return cls(terms, frame, snapshot, rule) if rule is None or any(snapshot.state) else None

    @property
    def plan(self) -> Plan:
        return self.snapshot.plan

    @cached_property
    def owners(self) -> tuple[int | None, ...]:
        """The link that has each slot to itself, or None where all of the plan's links send."""
        if self.rule is None:
            return (None,) * self.terms.frame_slots
        punished = self.snapshot.punished or (0,) * self.terms.frame_slots
        return tuple(
            None if frames_left else self.plan.links[owner]
            for owner, frames_left in zip(
                self.rule.owners(self.snapshot.state), punished, strict=True
            )
        )

    @property
    def first_slot(self) -> int:
        return self.plan.first_slot(self.frame, self.terms.frame_slots)

    def share(self, link: int) -> float:
        """Zero for a link that is not in the plan."""
        return dict(zip(self.plan.links, self.plan.shares, strict=True)).get(link, 0.0)

    def demand(self, link: int) -> float:
        """What the plan serves, as a multiple of the link's `min_rate`."""
        return dict(zip(self.plan.links, self.plan.demands, strict=False)).get(link, 1.0)

    def sends(self, link: int, lane: int) -> bool:
        owner = self.owners[lane]
        return link in self.plan.links if owner is None else link == owner

    def next(self, distress: int) -> "Schedule":
        """The next frame's, given this frame's distress bits with slot 0 lowest."""
        if self.rule is None:
            return replace(self, frame=self.frame + 1)
        bits = [distress >> lane & 1 for lane in range(self.terms.frame_slots)]
        punished = tuple(
            left - 1 if left else bit * self.terms.rules.punish_slots
            for left, bit in zip(self.snapshot.punished, bits, strict=False)
        )
        snapshot = Snapshot(self.plan, self.rule.advance(self.snapshot.state, bits), punished)
        return replace(self, frame=self.frame + 1, snapshot=snapshot)

    def catch_up(self, frame: int, history: int) -> "Schedule | None":
        """The schedule of `frame`, from its beacon's bits. None if they do not reach back here."""
        if not 0 <= frame - self.frame <= HISTORY_FRAMES:
            return None
        schedule = self
        while schedule.frame < frame:
            schedule = schedule.next(frame_bits(history, frame - schedule.frame - 1, self.terms))
        return schedule


def frame_bits(history: int, age: int, terms: NetworkConfig) -> int:
    """One frame's bits out of a history, whose newest frame has age 0."""
    return history >> age * terms.frame_slots & (1 << terms.frame_slots) - 1


def push_bits(history: int, newest: int, terms: NetworkConfig) -> int:
    """The history with one more frame, and without its oldest."""
    kept = (1 << HISTORY_FRAMES * terms.frame_slots) - 1
    return (history << terms.frame_slots | newest) & kept
