"""What one station says and hears in a frame's probe windows and minislots."""

from collections.abc import Collection, Iterator, Sequence

from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.channel import ControlChannel
from mac.control.mailbox import Mailbox
from mac.control.neighbours import Neighbour
from mac.frontend import Outgoing, Program
from mac.link.plane import DataPlane
from mac.network.timekeeper import Timekeeper
from mac.protocol.messages import Beacon, Challenge, Item, Lost, MeasurementReport, Missing, Report

_SOUNDING_DB = 3.0  # more in set-up, so that other links' receivers can measure cross gains


class ControlPlane:
    def __init__(
        self,
        terms: NetworkConfig,
        me: int,
        channel: ControlChannel,
        neighbours: Sequence[Neighbour],
        data: DataPlane,
    ) -> None:
        self._terms, self._me, self._channel = terms, me, channel
        self._neighbours, self._data = neighbours, data
        self._others = [each for each in neighbours if each.station != me]
        ends = [each.receiver for each in data.senders] + [each.sender for each in data.receivers]
        self._peers = sorted({end.station for end in ends})
        self._mailbox = Mailbox(me)
        self._missing: Collection[int] = ()
        self._greeted_by_beacon: set[int] = set()

    def beacon_greetings(self, frame: int) -> list[MeasurementReport]:
        """A timekeeper's greetings ride in its beacon."""
        greetings = [*filter(None, (each.greeting(frame) for each in self._others))]
        self._greeted_by_beacon = {greeting.station for greeting in greetings}
        return greetings

    def hear_beacon(self, beacon: Beacon, sinr: float) -> None:
        self._mailbox.hear_beacon(beacon)
        self._missing = next((x.stations for x in beacon.items if isinstance(x, Missing)), ())
        if beacon.keeper != self._me:
            keeper = self._neighbours[beacon.keeper]
            self._take(keeper, beacon.frame, beacon.level_dbm, sinr, beacon.items)
            if keeper.my_need_dbm is None or self._me in self._missing:
                keeper.ask()

    def introduce(self, turn: FrameContext, sinr: float, challenge: Challenge) -> Program[None]:
        """Answer a beacon that is not believed yet. Only its level and timing are used."""
        assert turn.beacon is not None
        keeper, frame = self._neighbours[turn.keeper], turn.clock.frame
        keeper.measure(frame, turn.beacon.level_dbm, sinr)
        keeper.ask()
        greeting = keeper.greeting(frame)
        items = (challenge, greeting) if greeting else (challenge,)
        message = self._channel.message(turn, self._me, items, self._reach_dbm(turn, turn.keeper))
        yield from self._channel.send(turn.clock, [message])

    def speak(
        self, turn: FrameContext, distressed: list[int], supports: bool, keeper: Timekeeper | None
    ) -> Program[None]:
        """Send this frame's probes and message. A timekeeper tells itself directly."""
        probes = [*distressed, *([self._terms.frame_slots + self._me] if supports else [])]
        news = self._mailbox.news(self._for_timekeeper(turn)) if turn.beacon else []
        if turn.beacon and turn.beacon.digest is not None and turn.schedule is None:
            news.insert(0, Lost())
        batch: list[Outgoing] = []
        if keeper is not None:
            for lane in distressed:
                keeper.hear_distress(lane)
            keeper.hear_message(self._me, news)
            self._mailbox.posted(turn.clock.frame, news)
            news = []
        else:
            need_dbm = self._reach_dbm(turn, turn.keeper)
            batch += [self._channel.probe(turn, index, need_dbm) for index in probes]
        batch += self._message(turn, news)
        yield from self._channel.send(turn.clock, batch)

    def listen(self, turn: FrameContext, keeper: Timekeeper | None) -> Program[None]:
        if keeper is not None:
            slots = self._terms.frame_slots
            owners = turn.schedule.owners if turn.schedule else ()
            windows = [lane for lane, owner in enumerate(owners) if owner is not None]
            windows += [slots + each.station for each in self._others]
            for index in (yield from self._channel.hear_probes(turn, windows)):
                if index < slots:
                    keeper.hear_distress(index)
                else:
                    keeper.hear_presence(index - slots)
        for neighbour in self._others:
            if keeper is None and not self._cares_for(turn, neighbour.station):
                continue
            if heard := (yield from self._channel.hear_message(turn, neighbour.station)):
                message, sinr = heard
                self._take(neighbour, turn.clock.frame, message.level_dbm, sinr, message.items)
                if keeper is not None:
                    keeper.hear_message(neighbour.station, message.items)

    def _cares_for(self, turn: FrameContext, station: int) -> bool:
        if station in self._peers:
            return True
        surveying = turn.setting_up and self._terms.rules.deters and bool(self._data.receivers)
        return surveying and any(link.tx == station for link in self._terms.links)

    def _take(
        self, sender: Neighbour, frame: int, level_dbm: float, sinr: float, items: Sequence[Item]
    ) -> None:
        sender.measure(frame, level_dbm, sinr)
        for item in items:
            if isinstance(item, MeasurementReport) and item.station == self._me:
                sender.take(frame, item)
            elif isinstance(item, Report):
                for link in self._data.senders:
                    if link.link == item.link and link.receiver is sender:
                        link.hear_report(frame, item)

    def _for_timekeeper(self, turn: FrameContext) -> Iterator[Item]:
        for sender in self._data.senders:
            planned = turn.schedule is None or bool(turn.schedule.share(sender.link))
            yield from sender.requests(turn.clock.frame, max(turn.first_slot, 0), planned)
        links = self._terms.links if self._terms.rules.deters else ()
        needs_dbm = tuple(self._neighbours[link.tx].their_need_dbm for link in links)
        yield from filter(None, (each.survey(needs_dbm) for each in self._data.receivers))

    def _message(self, turn: FrameContext, news: list[Item]) -> list[Outgoing]:
        """One burst holds everything, at the level that the hardest of its listeners needs."""
        frame = turn.clock.frame
        for receiver in self._data.receivers:
            receiver.introduce()
        greetings = self._greetings(turn)
        greeted = {greeting.station for greeting in greetings} | self._greeted_by_beacon
        self._greeted_by_beacon = set()
        reports = [
            each.report(frame, each.sender.station in greeted) for each in self._data.receivers
        ]
        items = self._channel.fitting([*filter(None, reports), *greetings, *news])

        listeners = {self._addressee(turn, item) for item in items}
        sounding = turn.setting_up and self._terms.rules.deters and bool(self._data.senders)
        if sounding:
            listeners |= {turn.keeper, *self._peers} - {self._me}
        if not listeners:
            return []
        if turn.keeper != self._me:
            self._mailbox.posted(frame, items)
        need_dbm = max(self._reach_dbm(turn, station) for station in listeners)
        return [self._channel.message(turn, self._me, items, need_dbm + sounding * _SOUNDING_DB)]

    def _greetings(self, turn: FrameContext) -> list[MeasurementReport]:
        for neighbour in self._others:
            wanted = neighbour.station == turn.keeper or neighbour.station in self._peers
            if neighbour.station in self._missing or not wanted:
                neighbour.let_go()
            elif neighbour.my_need_dbm is None and neighbour.their_need_dbm is not None:
                neighbour.ask()
        if turn.keeper == self._me or turn.beacon is None:
            return []
        stations = sorted({turn.keeper, *self._peers})
        return [*filter(None, (self._neighbours[k].greeting(turn.clock.frame) for k in stations))]

    def _addressee(self, turn: FrameContext, item: Item) -> int:
        match item:
            case MeasurementReport():
                return item.station
            case Report():
                return self._terms.links[item.link].tx
        return turn.keeper

    def _reach_dbm(self, turn: FrameContext, station: int) -> float:
        """Until a station has been heard, it is taken to be as far off as the timekeeper."""
        keeper = self._neighbours[turn.keeper]
        guess_dbm = keeper.their_need_dbm
        if guess_dbm is None:
            guess_dbm = turn.beacon.level_dbm if turn.beacon else 0.0
        return self._neighbours[station].reach_dbm(guess_dbm)
