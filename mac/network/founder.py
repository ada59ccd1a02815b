"""The start of a network: a roll call, a survey, and the choice of the first timekeeper.

The caller climbs from a low power until every station has answered. One that is badly placed would
have to climb far, so when its answers dry up it passes the call to a station that has answered.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

from mac import tuning
from mac.context import FrameContext
from mac.network.election import Election
from mac.network.leader import NOTICE_BEACONS, Draft, Leader, Resources, Term
from mac.network.roles import Event
from mac.network.search import tunings_hz
from mac.protocol import messages as m

_Steps = Iterator[Draft | Event]


class Founder(Leader):
    def __init__(
        self,
        resources: Resources,
        term: Term,
        from_dbm: float,
        relay: m.Relay | None,
        elected: bool,
    ) -> None:
        """It calls from the reference power `from_dbm` up. An `elected` one only calls the roll."""
        self.term, self._resources, self._config = term, resources, resources.config
        self.reference_dbm = from_dbm
        self.answered_dbm: dict[int, float] = {}
        """The reference power at which each station first answered, in the order that they did."""
        self.relay, self.elected = relay, elected
        self._election = Election(resources.others, term.clock.frame, tuning.ADVANTAGES_DB[0])
        self._frame = self._due = term.clock.frame
        self._steps = self._found()

    def step(self, frame: int) -> Draft | Event | None:
        if frame < self._due:
            return None
        self._frame = frame
        step = next(self._steps)
        self._due = frame + step.period if isinstance(step, Draft) else frame
        return step

    def hear_probes(self, context: FrameContext, probes: Iterable[m.Probe]) -> None:
        for probe in probes:
            if isinstance(probe, m.Presence):
                self.answered_dbm.setdefault(probe.station, self.reference_dbm)

    def hear_message(self, station: int, frame: int, items: Sequence[m.Item]) -> None:
        for item in items:
            if isinstance(item, m.Candidacy):
                self._election.hear(station, frame, item)

    @property
    def _unmet(self) -> frozenset[int]:
        return frozenset(
            {each.station for each in self._resources.others} - self.answered_dbm.keys()
        )

    def _found(self) -> _Steps:
        yield from self._call_roll()
        if 2 * (len(self.answered_dbm) + 1) <= len(self._config.stations):
            yield Event.GIVES_UP
        if not self.elected:
            yield from self._survey()
            winner = self._election.winner(
                self._frame, self._resources.now_s, self.reference_dbm, self._unmet
            )
            if winner is not None:
                yield from self._hand_over(winner)
        yield Event.COMPLETES_ROLL

    def _call_roll(self) -> _Steps:
        config, me = self._config, self._resources.me
        first_step_db, later_step_db = tuning.CALL_STEPS_DB
        top_dbm = self._resources.frontend.amplifier.ceiling_dbm + first_step_db
        callers, limit_dbm = {me}, -math.inf
        if self.relay is not None:
            callers, limit_dbm = callers | self.relay.callers, self.relay.reference_dbm
        # A station that searches several tunings must meet each level on the right one.
        repeats = len(tunings_hz(config)) + (len(tunings_hz(config)) > 1)
        calls_at_top = 0
        while self._unmet:
            for _ in range(repeats):
                yield Draft(self.reference_dbm, config.round_trip_frames, [m.RollCall(self._unmet)])
            if not self._unmet:
                return
            calls_at_top += self.reference_dbm >= top_dbm
            exhausted = calls_at_top > tuning.TELLING_MISSES
            last_dbm = max(self.answered_dbm.values(), default=math.inf)
            if (
                exhausted
                or max(limit_dbm, last_dbm + tuning.STALLED_CALL_DB) <= self.reference_dbm < top_dbm
            ):
                # Whoever answered last lies farthest toward those that have not.
                heir = next((k for k in reversed(self.answered_dbm) if k not in callers), None)
                if (
                    heir is not None
                    and config.elects
                    and not self.elected
                    and (exhausted or len(callers) < tuning.CALLERS)
                ):
                    yield from self._hand_over(
                        heir, m.Relay(frozenset(callers), self.reference_dbm)
                    )
                if exhausted:
                    return
                callers, limit_dbm = {me}, self.reference_dbm + tuning.STALLED_CALL_DB
            step_db = later_step_db if self.answered_dbm else first_step_db
            self.reference_dbm = min(self.reference_dbm + step_db, top_dbm)

    def _survey(self) -> _Steps:
        """In two halves: the first shows this station how well it is placed itself."""
        config, resources = self._config, self._resources
        frame_s = config.layouts.setup.samples / config.sample_rate_hz
        frames = max(round(tuning.SURVEY_S / 2 / frame_s), 1)
        reach_dbm = max(self.answered_dbm.values())
        for last, wait in enumerate([config.layout.late_frames, 2 * config.round_trip_frames - 1]):
            survey = self._election.survey(resources.now_s, frames, reach_dbm, self._unmet)
            survey = survey if config.elects and last else m.Survey(survey.level_dbm, frames)
            # The farthest station may only just have heard the call that it answered.
            yield Draft(reach_dbm + tuning.GUESS_DB, frames + wait, [survey])

    def _hand_over(self, station: int, *items: m.Item) -> _Steps:
        successor = self._resources.successor(station, self._frame)
        loud_dbm = self.answered_dbm[station] + tuning.STALLED_CALL_DB  # a fade may have helped it
        reference_dbm = min(loud_dbm, self.reference_dbm + tuning.GUESS_DB)
        for beacon in range(NOTICE_BEACONS):
            period = 1 if beacon + 1 < NOTICE_BEACONS else successor.frame - self._frame
            yield Draft(reference_dbm, period, [successor, *items])
        yield Event.HANDS_OVER
