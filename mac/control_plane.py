"""What one station says and hears in a frame's probe windows and minislots."""

from collections.abc import Iterator, Sequence

from mac.context import FrameContext, FrameSchedule
from mac.control.channel import Probe
from mac.control.interference import InterferenceMap, sounding_dbm
from mac.control.mailbox import Mailbox
from mac.data_plane import DataPlane
from mac.frontend import Outgoing, Program
from mac.network.election import ADVANTAGE_DB, worst_reference_dbm
from mac.network.timekeeper import Timekeeper
from mac.protocol import messages as m
from mac.resources import Resources

_BEACON_BELOW_REFERENCE_DB = 2.0  # about: the modem's table at the lowest rate, less the margin


class ControlPlane:
    def __init__(self, resources: Resources, data: DataPlane) -> None:
        config, me = self._config, self._me = resources.config, resources.me
        self._channel, self._data = resources.channel, data
        self._neighbours, self._others = resources.neighbours, resources.others
        self._peers = config.peers(me)
        self._mailbox = Mailbox(me, config.round_trip_frames)
        self._interference = InterferenceMap(config, resources.neighbours)
        self._missing: frozenset[int] = frozenset()
        self._roll_call: frozenset[int] | None = None
        self._calls = 0
        self._candidacy: m.Candidacy | None = None
        self.overheard: dict[int, m.Challenge] = {}
        """The others' challenges during set-up, which this station answers if it takes over."""

    def hear_beacon(self, beacon: m.Beacon, sinr: float) -> None:
        """Take in a beacon, which may be this station's own."""
        self._missing, self._roll_call = frozenset(), None
        keeper = self._neighbours[beacon.keeper]
        unheard = self._mailbox.hear_beacon(beacon)
        for item in beacon.items:
            match item:
                case m.Missing():
                    self._missing = item.stations
                case m.RollCall():
                    self._roll_call = item.stations
                case m.Ack() if item.station == self._me:
                    keeper.learn(beacon.frame, item.reference_dbm)
        if beacon.keeper == self._me:
            return
        keeper.measure(beacon.frame, beacon.level_dbm, sinr)
        keeper.unanswered += unheard
        self._mailbox.repeat(m.Lost())  # if it still is, it has missed the snapshot
        if self._me in self._missing:
            self._mailbox.repeat(keeper.standing_report())

    def routine_dbm(self, context: FrameContext) -> float:
        """About the loudest that this station's control traffic is likely to be."""
        listeners = {context.beacon.keeper, *self._peers}
        return max(
            context.beacon.level_dbm if station == self._me else self._reach_dbm(context, station)
            for station in listeners
        )

    def send_probes(self, context: FrameContext, votes: bool) -> Program[None]:
        """A follower's distress and presence."""
        layout, keeper = context.clock.layout, context.beacon.keeper
        probes = self._data.take_distress(context.frame - layout.late_frames)
        called = context.has_beacon and self._me in (self._roll_call or ())
        if votes or called:
            probes.append(Probe(layout.slots + self._me))
        if context.has_beacon:
            self._calls = self._calls + 1 if called else 0
        # Each call that finds it still unheard was louder than the last, and so is its answer.
        louder_dbm = self._reach_dbm(context, keeper) + 3 * max(self._calls - 1, 0)
        batch = [self._channel.probe(context, probe, louder_dbm) for probe in probes]
        yield from self._channel.send(context.clock, batch)

    def hear_probes(
        self, context: FrameContext, probed: FrameSchedule | None, keeper: Timekeeper
    ) -> Program[None]:
        """`probed` is the frame whose distress is due. The timekeeper tells itself directly."""
        layout, links = context.clock.layout, self._config.links
        wanted = [
            Probe(lane, grant.link)
            for lane, slot in enumerate(probed.slots if probed else ())
            for grant in slot.mode
            if links[grant.link].rx != self._me
        ]
        if keeper.called_in(context.frame):
            wanted += [Probe(layout.slots + each.station) for each in self._others]
        heard = (yield from self._channel.hear_probes(context, wanted)) if wanted else []
        keeper.hear_probes(
            context, heard + self._data.take_distress(context.frame - layout.late_frames)
        )

    def send_message(
        self, context: FrameContext, requests: Sequence[m.Item], keeper: Timekeeper | None
    ) -> Program[None]:
        """One burst holds everything, at the level that the hardest of its listeners needs.

        `requests` are the station's own for the timekeeper: a challenge, or that it is lost.
        """
        if self._roll_call is not None:
            return
        challenging = any(isinstance(item, m.Challenge) for item in requests)
        standing = [*requests, *self._for_timekeeper(context, challenging)]
        news: list[m.Item] = []
        if keeper is not None:
            keeper.hear_message(self._me, context.frame, standing)
        elif context.in_touch or (context.schedule and m.Lost() in requests):
            news = self._mailbox.news(standing)
        joined = context.clock.running or bool(context.beacon.lease and not challenging)
        local = self._for_peers(context, joined)
        items = self._channel.fitting([*(item for _, item in local), *news])
        listeners = {station for station, item in local if item in items}
        if posted := [item for item in news if item in items]:
            self._mailbox.post(context.frame, posted)
            listeners.add(context.beacon.keeper)
        batch: list[Outgoing] = []
        if listeners:
            reach_dbm = max(self._reach_dbm(context, station) for station in listeners)
            if self._introduces(context, posted):
                reach_dbm = max(reach_dbm, self._beacon_dbm(context) - ADVANTAGE_DB)
            batch.append(self._channel.message(context, self._me, items, reach_dbm))
        if (level_dbm := sounding_dbm(self._config, context, self._me)) is not None:
            sounding = self._channel.sounding(context, self._me, level_dbm)
            if all(x.window.start + len(x.waveform) <= sounding.window.start for x in batch):
                batch.append(sounding)
        yield from self._channel.send(context.clock, batch)

    def speakers(self, context: FrameContext, keeps_time: bool) -> list[int]:
        """The stations whose minislots are worth listening to."""
        if keeps_time or not context.clock.running:
            return [each.station for each in self._others]
        return self._peers

    def sounders(self, context: FrameContext) -> list[int]:
        """The stations whose soundings are due, and matter to a receiver here."""
        others = self._others if self._data.receivers and self._data.noise.ready else []
        return [
            x.station for x in others if sounding_dbm(self._config, context, x.station) is not None
        ]

    def hear_sounding(self, context: FrameContext, station: int) -> Program[None]:
        if (level_dbm := sounding_dbm(self._config, context, station)) is not None:
            snr = yield from self._channel.hear_sounding(context, station, self._data.noise.power)
            self._interference.measure(station, level_dbm, snr)

    def hear_message(
        self, context: FrameContext, station: int, keeper: Timekeeper | None
    ) -> Program[None]:
        if self._roll_call is not None and context.in_touch:
            return
        neighbour, frame = self._neighbours[station], context.frame
        senders = [each for each in self._data.senders if each.receiver is neighbour]
        heard = yield from self._channel.hear_message(context, station)
        if heard is None:
            if any(sender.awaits_report(frame) for sender in senders):
                neighbour.miss()
            return
        message, sinr = heard
        neighbour.measure(frame, message.level_dbm, sinr)
        for item in message.items:
            match item:
                case m.MeasurementReport() if item.station == self._me:
                    neighbour.take(frame, item)
                case m.Report() if context.clock.running:
                    for sender in (each for each in senders if each.link == item.link):
                        sender.hear_report(_last_slot(context), item)
                case m.Challenge():
                    self.overheard[station] = item
        if keeper is not None and any(map(self._is_for_timekeeper, message.items)):
            keeper.hear_message(station, frame, message.items)

    def _is_for_timekeeper(self, item: m.Item) -> bool:
        if isinstance(item, m.MeasurementReport):
            return item.station == self._me
        return not isinstance(item, m.Report)

    def _for_timekeeper(self, context: FrameContext, challenging: bool) -> Iterator[m.Item]:
        """All that it should know now. During set-up that waits until it is settled."""
        if challenging and not context.clock.running:
            yield from self._stands(context)
            return
        if context.beacon.keeper != self._me:
            yield self._neighbours[context.beacon.keeper].standing_report()
        yield from filter(None, (sender.status(context) for sender in self._data.senders))
        if self._data.noise.ready:
            samples = self._data.noise.effective_samples
            yield from (self._interference.report(x.link, samples) for x in self._data.receivers)

    def _stands(self, context: FrameContext) -> Iterator[m.Candidacy]:
        worst_dbm = worst_reference_dbm(self._others)
        open_seat = self._config.elects and not context.beacon.lease
        if (
            open_seat
            and worst_dbm is not None
            and worst_dbm < self._beacon_dbm(context) - ADVANTAGE_DB
        ):
            self._candidacy = self._candidacy or m.Candidacy(worst_dbm)
            yield self._candidacy

    def _introduces(self, context: FrameContext, posted: Sequence[m.Item]) -> bool:
        """A challenge during set-up is loud, so that all can measure their paths from it."""
        challenge = any(isinstance(item, m.Challenge) for item in posted)
        return challenge and context.beacon.extension is None and len(self._others) > 1

    def _for_peers(self, context: FrameContext, joined: bool) -> list[tuple[int, m.Item]]:
        """Each item with the station that it is for.

        Until it has `joined` a station asks nothing. It still answers, or its peer would shout.
        """
        measurements: dict[int, m.Item] = {}
        for neighbour in (self._neighbours[station] for station in self._peers):
            known = neighbour.settled if context.clock.running else neighbour.trained
            if neighbour.station in self._missing:
                neighbour.let_go()
            elif joined and len(neighbour.theirs) and not known:
                neighbour.ask()
            if report := neighbour.report(context.frame):
                measurements[neighbour.station] = report
        items: list[tuple[int, m.Item]] = []
        for receiver in self._data.receivers if context.clock.running else ():
            station, through = receiver.sender.station, self._data.through_slot
            if found := receiver.report(_last_slot(context), through, station in measurements):
                items.append((station, found))
        return [*items, *measurements.items()]

    def _beacon_dbm(self, context: FrameContext) -> float:
        """The reference power that the timekeeper's beacon stands for."""
        return context.beacon.level_dbm + _BEACON_BELOW_REFERENCE_DB

    def _reach_dbm(self, context: FrameContext, station: int) -> float:
        """Until a station has been heard, it is taken to be as far off as the timekeeper."""
        keeper_dbm = self._neighbours[context.beacon.keeper].their_reference_dbm
        guess_dbm = context.beacon.level_dbm if keeper_dbm is None else keeper_dbm
        neighbour = self._neighbours[station]
        return neighbour.reach_dbm(guess_dbm) + neighbour.ramp_db


def _last_slot(context: FrameContext) -> int:
    return context.clock.first_slot + context.clock.layout.slots - 1
