"""The three ways to become the timekeeper: found a network, succeed its founder, or take over."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mac.frame import FrameClock
from mac.network.attendance import Attendance
from mac.network.election import Election
from mac.network.planner import Planner
from mac.network.schedule import Schedule
from mac.network.timekeeper import Term, Timekeeper
from mac.protocol.messages import Beacon, Challenge, Missing
from mac.resources import Resources

_PATIENCE_FRAMES = 60
_RECALL_DB = 24.0  # below its ceiling, where a founder that called in vain starts again
_CLAIMS_DB = (9.0, 15.0, 9.0, 21.0)
"""Above the last beacon's level, for successive claims, which must reach everyone in one beacon."""
_RELOCK_ROUND_TRIPS = 6


class Succession:
    def __init__(
        self,
        resources: Resources,
        schedule: Schedule,
        make_planner: Callable[[], Planner],
        rng: np.random.Generator,
        patience_s: float,
    ) -> None:
        """A founder waits at least `patience_s` for all links, before it starts without some."""
        self._resources, self._schedule = resources, schedule
        self._make_planner, self._rng = make_planner, rng
        config, self._amplifier = resources.config, resources.frontend.amplifier
        setup_frame_s = config.layouts.setup.samples / config.sample_rate_hz
        self._patience_frames = max(_PATIENCE_FRAMES, math.ceil(patience_s / setup_frame_s))
        self._level_dbm = self._amplifier.floor_dbm

    def note_level(self, beacon: Beacon) -> None:
        """Claims and shouts are left out, or each would be louder than the last."""
        shouts = any(isinstance(item, Missing) for item in beacon.items)
        if not shouts and (beacon.go or beacon.extension is None):
            self._level_dbm = beacon.level_dbm

    def found(self, clock: FrameClock, again: bool) -> Timekeeper:
        """Call the roll from the least power up. `again`: it has called in vain before."""
        resources, amplifier = self._resources, self._amplifier
        search_dbm = max(
            amplifier.floor_dbm, amplifier.ceiling_dbm - _RECALL_DB if again else -math.inf
        )
        attendance = Attendance(resources.others, search_dbm, amplifier.ceiling_dbm, roll_call=True)
        election = Election(resources.others) if resources.config.elects else None
        return self._keep_time(self._new_session(clock), attendance, election)

    def succeed(self, clock: FrameClock, challenges: Mapping[int, Challenge]) -> Timekeeper:
        """Carry on the founder's frames, in a session of its own that no recording can name."""
        search_dbm = max(each.reach_dbm(-math.inf) for each in self._resources.others)
        keeper = self._keep_time(self._new_session(clock), self._attendance(search_dbm))
        for station, challenge in challenges.items():
            keeper.answer(station, challenge)
        return keeper

    def take_over(self, clock: FrameClock, last: Beacon) -> Timekeeper:
        """Claim the role with one beacon, now that those after `last` have stopped."""
        keeper = self._carry_on(clock, last, self._resources.config.round_trip_frames, 0)
        if last.keeper != self._resources.me:
            keeper.attendance.presume_dead(last.keeper)
        return keeper

    def retime(self, clock: FrameClock, last: Beacon, committed_frames: int) -> Timekeeper:
        """Its own count has jumped. Stations that do not hear the new timing send on by the old
        one, so it schedules nothing until the frames that it is committed to are over."""
        relock_frames = _RELOCK_ROUND_TRIPS * self._resources.config.round_trip_frames
        return self._carry_on(clock, last, committed_frames + relock_frames, committed_frames)

    def _new_session(self, clock: FrameClock) -> Term:
        session, number = int(self._rng.integers(2**32)), int(self._rng.integers(256))
        return Term(session, number, replace(clock, first_frame=None), 1, 0, self._patience_frames)

    def _carry_on(
        self, clock: FrameClock, last: Beacon, hope_frames: int, quiet_frames: int
    ) -> Timekeeper:
        number = (last.term + 1) % 256
        term = Term(last.session, number, clock, hope_frames, quiet_frames, self._patience_frames)
        search_dbm = self._level_dbm + _CLAIMS_DB[number % len(_CLAIMS_DB)]
        return self._keep_time(term, self._attendance(search_dbm))

    def _attendance(self, search_dbm: float) -> Attendance:
        others, ceiling_dbm = self._resources.others, self._amplifier.ceiling_dbm
        return Attendance(others, search_dbm, ceiling_dbm, roll_call=False)

    def _keep_time(
        self, term: Term, attendance: Attendance, election: Election | None = None
    ) -> Timekeeper:
        self._schedule.revoke()
        planner = self._make_planner()
        return Timekeeper(self._resources, term, self._schedule, planner, attendance, election)
