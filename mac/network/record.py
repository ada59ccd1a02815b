"""The timekeeper's common record: the distress that it heard, and the frame where each counts."""

from collections import Counter, deque

from mac.config import NetworkConfig
from mac.context import FrameSchedule
from mac.network.schedule import Schedule
from mac.protocol.messages import (
    HISTORY_ENTRIES,
    MOST_DISTRESS,
    Extension,
    Feedback,
    Seam,
    Snapshot,
)

_MOST_MEMORY_FRAMES = 255


class CommonRecord:
    """A probe that the timekeeper misses is no distress, for everyone alike."""

    def __init__(self, config: NetworkConfig, schedule: Schedule, start: Snapshot) -> None:
        self._config, self._schedule = config, schedule
        self._heard: Counter[int] = Counter()
        self._entries: deque[tuple[int, tuple[int, ...]]] = deque()
        self._last_counts = (0,) * len(config.links)
        self.begin(start)

    @property
    def frontier(self) -> Snapshot:
        return self._checkpoints[-1]

    def begin(self, start: Snapshot) -> None:
        """A new epoch, which no station can work out from the last."""
        self._checkpoints = deque([start])
        self._entries.clear()
        self._schedule.frontier = start

    def seam(self, digest: int) -> Seam:
        """The last stretch of this epoch, given the frontier's `digest`."""
        return Seam(self._last_counts, digest)

    def hear_distress(self, link: int) -> None:
        """Only what the policy would act on is worth a place in the beacons."""
        plan, state = self.frontier.plan, self.frontier.state
        scheduler = self._schedule.epoch(plan).scheduler
        if link in plan.links and scheduler.distress(state, plan.links.index(link), 0) != state:
            self._heard[link] += 1

    def extend(self, until: int, now: int) -> dict[int, FrameSchedule]:
        """Move the frontier on to frame `until`. Returns the new frames that are still to come."""
        start = self.frontier
        if until <= start.frame:
            return {}
        counts = tuple(min(self._heard[i], MOST_DISTRESS) for i in range(len(self._config.links)))
        self._heard -= Counter(dict(enumerate(counts)))
        self._last_counts = counts
        if any(counts):
            self._entries.append((start.frame, counts))
        reached, frames = self._schedule.play(start, until, {start.frame: counts})
        frames = {frame: each for frame, each in frames.items() if frame >= now}
        self._schedule.adopt(reached, frames, now)
        self._checkpoints.append(reached)
        while (
            len(self._entries) > HISTORY_ENTRIES
            or until - self._checkpoints[0].frame > _MOST_MEMORY_FRAMES
        ):
            forgotten = self._checkpoints.popleft()
            if self._entries and self._entries[0][0] == forgotten.frame:
                self._entries.popleft()
        return frames

    def extension(self, frame: int, first_frame: int, digest: int) -> Extension:
        frontier = self.frontier.frame
        feedback = tuple(Feedback(frontier - at, counts) for at, counts in self._entries)
        memory = frontier - self._checkpoints[0].frame
        return Extension(first_frame, frontier - frame, digest, memory, feedback)

    def snapshot(self, frame: int) -> Snapshot:
        """The one from which a station that is lost can soonest send again."""
        past = (each for each in reversed(self._checkpoints) if each.frame <= frame)
        return next(past, self._checkpoints[0])
