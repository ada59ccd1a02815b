"""Who sends in each slot of the coming frames. Every station works this out for itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mac import tuning
from mac.config import NetworkConfig
from mac.context import Epoch, FrameSchedule, Slot
from mac.protocol.messages import Beacon, Bit, EpochEnd, EpochPlan, Snapshot
from policy.base import Policy
from policy.problem import Mode

_KEPT_FRAMES = 3  # past ones, which probes and reports may still speak of


class Schedule:
    """The frames up to the frontier, and the shared state there."""

    def __init__(
        self, config: NetworkConfig, policy: Policy, digest: Callable[[Snapshot], int]
    ) -> None:
        self._config, self._policy, self._digest = config, policy, digest
        self._epoch: Epoch | None = None
        self._frontier: Snapshot | None = None
        self.frames: dict[int, FrameSchedule] = {}

    @property
    def frontier(self) -> Snapshot | None:
        """The shared state, as the first frame starts that is not yet scheduled."""
        return self._frontier

    def epoch(self, plan: EpochPlan) -> Epoch:
        if self._epoch is None or (self._epoch.plan is not plan and self._epoch.plan != plan):
            self._epoch = Epoch(plan, self._policy, self._config)
        return self._epoch

    def follow(self, beacon: Beacon) -> bool:
        """Extend as far as this beacon does. False if the result would not match its digest."""
        extension, frontier = beacon.extension, beacon.frontier
        if extension is None:
            return True
        start = beacon.item(Snapshot) or self.frontier
        if start is None or not frontier - extension.memory <= start.frame <= frontier:
            return False
        if end := beacon.item(EpochEnd):
            self._finish_epoch(end, start.frame, beacon.frame)
        feedback = {frontier - entry.age: entry.bits for entry in extension.feedback}
        reached, frames = self.play(start, frontier, feedback)
        if self._digest(reached) != extension.digest:
            return False
        self.adopt(reached, frames, beacon.frame)
        return True

    def play(
        self, start: Snapshot, until: int, feedback: Mapping[int, Sequence[Bit]]
    ) -> tuple[Snapshot, dict[int, FrameSchedule]]:
        """The snapshot at frame `until`, and the frames on the way there."""
        epoch, state, frames = self.epoch(start.plan), start.state, {}
        scheduler, count = epoch.scheduler, self._config.frame_slots
        for frame in range(start.frame, until):
            for age_slots, link in reversed(feedback.get(frame, ())):
                if link in start.plan.links:
                    state = scheduler.distress(state, start.plan.links.index(link), age_slots)
            modes = []
            for _ in range(count):
                mode, state = scheduler.pick(state)
                modes.append(mode)
            frames[frame] = FrameSchedule(epoch, self._lay_out(epoch, modes))
        return replace(start, frame=until, state=state), frames

    def adopt(self, frontier: Snapshot, frames: Mapping[int, FrameSchedule], now: int) -> None:
        self._frontier = frontier
        both = self.frames | dict(frames)
        self.frames = {frame: each for frame, each in both.items() if frame >= now - _KEPT_FRAMES}

    def revoke(self) -> None:
        """Send in no frame until a beacon schedules it anew. The state stays, to catch up from."""
        self.frames = {}

    def forget(self) -> None:
        """The network has started over."""
        self.frames, self._frontier = {}, None

    def _finish_epoch(self, end: EpochEnd, until: int, now: int) -> None:
        start = self.frontier
        if start is not None and 0 < until - start.frame <= 2 * tuning.MOST_HORIZON_FRAMES:
            reached, frames = self.play(start, until, {start.frame: end.bits})
            if self._digest(reached) == end.digest:
                self.adopt(reached, frames, now)

    def _lay_out(self, epoch: Epoch, modes: list[Mode]) -> tuple[Slot, ...]:
        """Half-duplex radios get their slots together. Any beyond the handovers stay idle."""
        layout, links = self._config.layout, self._config.links

        def senders(mode: Mode) -> list[int]:
            return sorted(links[epoch.plan.links[grant.link]].tx for grant in mode)

        if layout.delays.turnaround:
            modes = sorted(modes, key=lambda mode: (not mode, senders(mode)))
        slots, handovers = [], 0
        for lane, mode in enumerate(modes):
            if layout.delays.turnaround and lane and mode:
                handovers += senders(mode) != senders(modes[lane - 1])
            window = layout.slot(lane, min(handovers, layout.handovers))
            granted = epoch.restate(mode) if handovers <= layout.handovers else ()
            slots.append(Slot(window, granted, epoch.scheduler.heeds(mode)))
        return tuple(slots)
