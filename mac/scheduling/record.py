"""The timekeeper's common record: the distress that it heard, and the frame where each counts."""

from collections import deque

from mac import tuning
from mac.context import FrameSchedule
from mac.protocol.messages import Bit, EpochEnd, Extension, Feedback, Snapshot
from mac.scheduling.replicated import Schedule

_MOST_MEMORY_FRAMES = 255  # all that a beacon can say


class CommonRecord:
    """A probe that the timekeeper misses is no distress, for everyone alike."""

    def __init__(
        self, schedule: Schedule, start: Snapshot, frame_slots: int, lag_slots: int
    ) -> None:
        """Distress that would take effect more than `lag_slots` late is dropped, as the policy
        was promised. That happens only to what was heard just before a break in the schedule."""
        self._schedule, self._frame_slots, self._lag_slots = schedule, frame_slots, lag_slots
        self._heard: list[tuple[int, int, int]] = []  # frame, lane and link
        self._entries: deque[tuple[int, tuple[Bit, ...]]] = deque()
        self._last_bits: tuple[Bit, ...] = ()
        self.begin(start)

    @property
    def frontier(self) -> Snapshot:
        return self._checkpoints[-1]

    def begin(self, start: Snapshot) -> None:
        """A new epoch, which no station can work out from the last."""
        self._checkpoints = deque([start])
        self._entries.clear()
        self._schedule.adopt(start, {}, now=0)

    def epoch_end(self, digest: int) -> EpochEnd:
        """The last stretch of this epoch, given the frontier's `digest`."""
        return EpochEnd(self._last_bits, digest)

    def hear_distress(self, frame: int, lane: int, link: int) -> None:
        """Only what the policy would act on is worth a place in the beacons."""
        plan, state = self.frontier.plan, self.frontier.state
        scheduler = self._schedule.epoch(plan).scheduler
        if link in plan.links and scheduler.distress(state, plan.links.index(link), 0) != state:
            self._heard.append((frame, lane, link))

    def extend(self, until: int, now: int) -> dict[int, FrameSchedule]:
        """Move the frontier on to frame `until`. Returns the new frames that are still to come."""
        start, slots = self.frontier, self._frame_slots
        if until <= start.frame:
            return {}
        aged = (Bit((start.frame - at) * slots - 1 - lane, link) for at, lane, link in self._heard)
        bits = self._last_bits = tuple(sorted(x for x in aged if x.age_slots < self._lag_slots))
        self._heard = []
        if bits:
            self._entries.append((start.frame, bits))
        reached, frames = self._schedule.play(start, until, {start.frame: bits})
        frames = {frame: each for frame, each in frames.items() if frame >= now}
        self._schedule.adopt(reached, frames, now)
        self._checkpoints.append(reached)
        while self._remembers_too_much():
            forgotten = self._checkpoints.popleft()
            if self._entries and self._entries[0][0] == forgotten.frame:
                self._entries.popleft()
        return frames

    def extension(self, frame: int, first_frame: int, digest: int) -> Extension:
        frontier = self.frontier.frame
        feedback = tuple(Feedback(frontier - at, bits) for at, bits in self._entries)
        memory = frontier - self._checkpoints[0].frame
        return Extension(first_frame, frontier - frame, digest, memory, feedback)

    def snapshot(self, frame: int) -> Snapshot:
        """The one from which a station that is lost can soonest send again."""
        past = (each for each in reversed(self._checkpoints) if each.frame <= frame)
        return next(past, self._checkpoints[0])

    def _remembers_too_much(self) -> bool:
        """Two entries always stay, so that one lost beacon never costs a snapshot."""
        entries, bits = len(self._entries), sum(len(bits) for _, bits in self._entries)
        return (
            entries > tuning.HISTORY_ENTRIES
            or (entries > 2 and bits > tuning.HISTORY_BITS)
            or self.frontier.frame - self._checkpoints[0].frame > _MOST_MEMORY_FRAMES
        )
