"""The ways to come to lead: found a network, inherit the role, or claim it when beacons stop."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mac import tuning
from mac.control.neighbours import ruler_db
from mac.frame import FrameClock
from mac.network.attendance import Attendance
from mac.network.election import farthest_dbm
from mac.network.founder import Founder
from mac.network.leader import Resources, Term
from mac.network.planner import Planner
from mac.network.timekeeper import Mandate, Timekeeper
from mac.protocol.messages import Beacon, Missing, Predecessor, Relay
from mac.scheduling.replicated import Schedule


class Succession:
    """Every leader keeps the carrier and the frames that it had, so nobody has to search anew."""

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
        self._setup_patience = max(
            tuning.SETUP_PATIENCE_FRAMES, math.ceil(patience_s / setup_frame_s)
        )
        self._patience = tuning.PATIENCE_ROUND_TRIPS * config.round_trip_frames
        self._reference_dbm, self._claims = self._amplifier.floor_dbm, 0

    def note_beacon(self, beacon: Beacon, reference_dbm: float) -> None:
        """Beacons that call for someone are left out, or each claim would outdo the last."""
        if (beacon.go or beacon.extension is None) and not beacon.item(Missing):
            self._reference_dbm = reference_dbm
        if beacon.go:
            self._claims = 0

    def found(self, clock: FrameClock, again: bool) -> Founder:
        """Call the roll from the least power up. `again`: it has called in vain before."""
        amplifier = self._amplifier
        from_dbm = amplifier.ceiling_dbm - tuning.STALLED_CALL_DB if again else -math.inf
        return Founder(
            self._resources,
            self._new_session(clock),
            max(from_dbm, amplifier.floor_dbm),
            None,
            False,
        )

    def carry_on_call(self, clock: FrameClock, relay: Relay | None) -> Founder:
        """Take up a roll call that has stalled, or with no `relay`, call it as the one elected."""
        resources = self._resources
        if relay is not None:
            from_dbm = relay.reference_dbm - tuning.STALLED_CALL_DB
        else:
            from_dbm = farthest_dbm(resources.others, resources.now_s) - tuning.GUESS_DB
        from_dbm = min(from_dbm, self._amplifier.ceiling_dbm)
        return Founder(resources, self._new_session(clock), from_dbm, relay, elected=relay is None)

    def call_again(self, clock: FrameClock, old: Founder) -> Founder:
        """Its own count has jumped during the roll call."""
        term = self._new_session(clock)
        return Founder(self._resources, term, old.reference_dbm, old.relay, old.elected)

    def open_network(self, frame: int, founder: Founder) -> Timekeeper:
        """The roll is called. A station that answered may only just have heard, so it gets more."""
        guesses_dbm = {
            each.station: founder.answered_dbm.get(each.station, founder.reference_dbm)
            + tuning.GUESS_DB
            for each in self._resources.others
        }
        attendance = self._attendance(guesses_dbm)
        for station in founder.answered_dbm:
            attendance.hear(station)
        term = founder.term._replace(clock=founder.clock(frame))
        return self._keep_time(term, Mandate(self._patience, self._setup_patience), attendance)

    def inherit(self, clock: FrameClock, last: Beacon) -> Timekeeper:
        """Carry on from the frontier of the timekeeper that named this station in `last`."""
        predecessor = Predecessor(last.keeper, last.term)
        calls_frames = last.frontier - clock.frame + self._patience
        mandate = Mandate(calls_frames, 2 * self._patience, predecessor=predecessor)
        return self._keep_time(_next_term(last, clock), mandate, self._after(0.0))

    def claim(self, clock: FrameClock, last: Beacon, bound_frames: int) -> Timekeeper:
        """Claim the role, now that the beacons after `last` have stopped. Its own lease binds it
        for `bound_frames` more."""
        self._claims += 1
        attendance = self._after(2 * tuning.RAMP_DB + ruler_db(self._claims))
        if last.keeper != self._resources.me:
            attendance.presume_dead(last.keeper)
        mandate = Mandate(
            self._resources.config.round_trip_frames, bound_frames + self._patience, bound_frames
        )
        return self._keep_time(_next_term(last, clock), mandate, attendance)

    def retime(self, clock: FrameClock, last: Beacon, committed_frames: int) -> Timekeeper:
        """Its own count has jumped. Stations that do not hear the new timing send on by the old
        one, so it schedules nothing until the frames that it is committed to are over."""
        patience = self._patience if last.extension else self._setup_patience
        mandate = Mandate(
            committed_frames + self._patience, committed_frames + patience, committed_frames
        )
        return self._keep_time(_next_term(last, clock), mandate, self._after(tuning.RAMP_DB))

    def _new_session(self, clock: FrameClock) -> Term:
        """One that no recording can name."""
        session, number = int(self._rng.integers(2**32)), int(self._rng.integers(256))
        return Term(session, number, replace(clock, first_frame=None))

    def _after(self, louder_db: float) -> Attendance:
        """A station needs what the last beacons gave, or more if it sounds as if it did."""
        resources, usual_dbm = self._resources, self._reference_dbm
        return self._attendance(
            {
                each.station: max(each.reach_dbm(usual_dbm), usual_dbm) + louder_db
                for each in resources.others
            }
        )

    def _attendance(self, guesses_dbm: Mapping[int, float]) -> Attendance:
        resources = self._resources
        return Attendance(resources.others, guesses_dbm, resources.config.layout.late_frames)

    def _keep_time(self, term: Term, mandate: Mandate, attendance: Attendance) -> Timekeeper:
        planner = self._make_planner()
        return Timekeeper(self._resources, term, mandate, self._schedule, planner, attendance)


def _next_term(last: Beacon, clock: FrameClock) -> Term:
    return Term(last.session, (last.term + 1) % 256, clock)
