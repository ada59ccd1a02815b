"""What a station knows of one frame: its timing, its epoch, and who sends in each slot."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mac.config import NetworkConfig
from mac.frame import FrameClock, Window
from mac.protocol.messages import Beacon, EpochPlan
from policy.admission import checked_scheduler
from policy.base import Policy, Scheduler
from policy.problem import Grant, Mode


class Epoch:
    """A plan, restated for the stations. Here a grant's link is its index in the config."""

    def __init__(self, plan: EpochPlan, policy: Policy, config: NetworkConfig) -> None:
        self.plan, self._links = plan, config.links
        caps_w = [config.links[link].max_power_w for link in plan.links]
        self.scheduler: Scheduler = checked_scheduler(policy, plan.allocation, caps_w)
        self._restated: dict[Mode, Mode] = {}
        self.modes = [self.restate(mode) for mode in plan.allocation.modes]
        self._restated.update(zip(plan.allocation.modes, self.modes, strict=True))

    def restate(self, mode: Mode) -> Mode:
        return self._restated.get(mode) or tuple(
            x._replace(link=self.plan.links[x.link]) for x in mode
        )

    @cached_property
    def loudest_w(self) -> dict[int, float]:
        """The highest power that each station is granted."""
        grants = sorted((grant for mode in self.modes for grant in mode), key=lambda x: x.power_w)
        return {self._links[grant.link].tx: grant.power_w for grant in grants}

    @cached_property
    def shared_grants(self) -> frozenset[Grant]:
        """Those that were planned under the interference of others."""
        return frozenset(grant for mode in self.modes if len(mode) > 1 for grant in mode)

    def shares(self, link: int) -> dict[Grant, float]:
        """The link's grants, each with its part of the slots. Empty if it is not admitted."""
        shares: dict[Grant, float] = {}
        for mode, share in zip(self.modes, self.plan.allocation.shares, strict=True):
            for grant in mode:
                if grant.link == link and share:
                    shares[grant] = shares.get(grant, 0.0) + share
        return shares

    @cached_property
    def mean_power_w(self) -> float:
        pairs = zip(self.modes, self.plan.allocation.shares, strict=True)
        return sum(share * grant.power_w for mode, share in pairs for grant in mode)


class Slot(NamedTuple):
    window: Window
    mode: Mode
    heeded: bool
    """The policy wants to know of distress here."""

    def grant(self, link: int) -> Grant | None:
        for grant in self.mode:
            if grant.link == link:
                return grant
        return None


@dataclass(frozen=True)
class FrameSchedule:
    epoch: Epoch
    slots: tuple[Slot, ...]


@dataclass(frozen=True)
class FrameContext:
    clock: FrameClock
    beacon: Beacon
    """The latest that was heard or sent, which may be frames old."""
    schedule: FrameSchedule | None = None
    """Silence when unsure: None unless a verified beacon's digest vouches for it."""

    @property
    def frame(self) -> int:
        return self.clock.frame

    @property
    def has_beacon(self) -> bool:
        """Whether that beacon is this very frame's."""
        return self.beacon.frame == self.frame

    @property
    def in_touch(self) -> bool:
        """Whether no beacon that was due has been missed since."""
        return self.frame < self.beacon.frame + self.beacon.period
