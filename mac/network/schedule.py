"""Who sends in each slot of the coming frames. Every station works this out for itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from mac.config import NetworkConfig
from mac.context import Epoch, FrameSchedule, Slot
from mac.protocol.messages import Beacon, EpochPlan, Seam, Snapshot
from policy.base import Policy
from policy.problem import Mode

_AGE_FRAMES = 4  # the usual age of distress as it takes effect
_MOST_SEAM_FRAMES = 64  # a station that is further behind has missed more than one beacon
_KEPT_FRAMES = 3  # past ones, which probes and reports may still speak of


class Schedule:
    """The frames up to the frontier, and the shared state there."""

    def __init__(
        self, config: NetworkConfig, policy: Policy, digest: Callable[[Snapshot], int]
    ) -> None:
        self._config, self._policy, self._digest = config, policy, digest
        self._epoch: Epoch | None = None
        self.frontier: Snapshot | None = None
        self.frames: dict[int, FrameSchedule] = {}

    def epoch(self, plan: EpochPlan) -> Epoch:
        if self._epoch is None or (self._epoch.plan is not plan and self._epoch.plan != plan):
            self._epoch = Epoch(plan, self._policy, self._config)
        return self._epoch

    def follow(self, beacon: Beacon) -> bool:
        """Extend as far as this beacon does. False if the result would not match its digest."""
        extension, frontier = beacon.extension, beacon.frontier
        if extension is None:
            return True
        sent = (item for item in beacon.items if isinstance(item, Snapshot))
        start = next(sent, self.frontier)
        if start is None or not frontier - extension.memory <= start.frame <= frontier:
            return False
        for seam in (item for item in beacon.items if isinstance(item, Seam)):
            self._finish_epoch(seam, start.frame, beacon.frame)
        feedback = {frontier - entry.age: entry.counts for entry in extension.feedback}
        reached, frames = self.play(start, frontier, feedback)
        if self._digest(reached) != extension.digest:
            return False
        self.adopt(reached, frames, beacon.frame)
        return True

    def play(
        self, start: Snapshot, until: int, feedback: Mapping[int, Sequence[int]]
    ) -> tuple[Snapshot, dict[int, FrameSchedule]]:
        """The snapshot at frame `until`, and the frames on the way there."""
        epoch, state, frames = self.epoch(start.plan), start.state, {}
        scheduler, count = epoch.scheduler, self._config.frame_slots
        for frame in range(start.frame, until):
            if counts := feedback.get(frame):
                for place, link in enumerate(start.plan.links):
                    for _ in range(counts[link]):
                        state = scheduler.distress(state, place, _AGE_FRAMES * count)
            modes = []
            for _ in range(count):
                mode, state = scheduler.pick(state)
                modes.append(mode)
            frames[frame] = FrameSchedule(epoch, self._lay_out(epoch, modes))
        return replace(start, frame=until, state=state), frames

    def adopt(self, frontier: Snapshot, frames: Mapping[int, FrameSchedule], now: int) -> None:
        self.frontier = frontier
        both = self.frames | dict(frames)
        self.frames = {frame: each for frame, each in both.items() if frame >= now - _KEPT_FRAMES}

    def revoke(self) -> None:
        """Send in no frame until a beacon schedules it anew. The state stays, to catch up from."""
        self.frames = {}

    def _finish_epoch(self, seam: Seam, until: int, now: int) -> None:
        start = self.frontier
        if start is not None and 0 < until - start.frame <= _MOST_SEAM_FRAMES:
            reached, frames = self.play(start, until, {start.frame: seam.counts})
            if self._digest(reached) == seam.digest:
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
