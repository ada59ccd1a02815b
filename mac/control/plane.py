"""What one station says and hears in a frame's probe windows and minislots."""

import math
from collections.abc import Iterator, Sequence

from mac import tuning
from mac.config import NetworkConfig
from mac.context import FrameContext, FrameSchedule
from mac.control.channel import ControlChannel
from mac.control.mailbox import Mailbox
from mac.control.neighbours import Neighbour, need_dbm, outdates, ruler_db
from mac.control.soundings import Soundings, sounding_error_db
from mac.frontend import Frontend, Outgoing, Program
from mac.link.plane import DataPlane
from mac.protocol import messages as m
from specshare_core.decibels import to_db, to_dbm


class ControlPlane:
    """The one writer of what a station knows of its neighbours."""

    def __init__(
        self,
        config: NetworkConfig,
        me: int,
        frontend: Frontend,
        channel: ControlChannel,
        data: DataPlane,
    ) -> None:
        self._config, self._me, self._frontend = config, me, frontend
        self._channel, self._data = channel, data
        self.neighbours = [
            Neighbour(k, config.round_trip_frames) for k in range(len(config.stations))
        ]
        """By index, so with an unused one for this station itself."""
        self.others = [each for each in self.neighbours if each.station != me]
        self.soundings = Soundings(config, self.neighbours)
        self.missing: frozenset[int] = frozenset()
        """By the last beacon."""
        self._peers = [self.neighbours[station] for station in config.peers(me)]
        self._mailbox = Mailbox(me, config.round_trip_frames)
        self._beacon_need: m.MeasurementReport | None = None
        self._hails = 0

    @property
    def now_s(self) -> float:
        return self._frontend.now / self._config.sample_rate_hz

    def beacon_reference_dbm(self, beacon: m.Beacon) -> float:
        """About the reference power that a beacon's level stands for."""
        return beacon.level_dbm - self._channel.burst_sinr_db

    def routine_dbm(self, context: FrameContext) -> float:
        """About the loudest that this station's control traffic is likely to be."""
        keeper = self.neighbours[context.beacon.keeper]
        return max(
            context.beacon.level_dbm if each.station == self._me else self._reach_dbm(context, each)
            for each in (keeper, *self._peers)
        )

    def hear_beacon(self, beacon: m.Beacon, sinr: float) -> None:
        """Take in a beacon, which may be this station's own."""
        missing, roll_call = beacon.item(m.Missing), beacon.item(m.RollCall)
        self.missing, self._hails = missing.stations if missing else frozenset(), 0
        self.soundings.hear_beacon(beacon)
        new_term = not self._mailbox.knows(beacon)
        unheard = self._mailbox.hear_beacon(beacon) and bool(beacon.lease)
        if beacon.keeper == self._me:
            return
        keeper, now_s = self.neighbours[beacon.keeper], self.now_s
        called_again = roll_call is not None and self._me in roll_call.stations
        keeper.measure(beacon.frame, now_s, beacon.level_dbm, sinr)
        for item in beacon.items:
            if isinstance(item, m.Ack) and item.station == self._me:
                keeper.take_ack(beacon.frame, item.reference_dbm)
        if new_term and roll_call:
            keeper.let_go()
        if unheard or called_again:
            keeper.go_unheard()
        self._review_beacon_need(beacon, keeper.measurement(now_s))
        self._mailbox.repeat(m.Lost())  # if it still is, it has missed the snapshot
        if self._me in self.missing and self._beacon_need:
            self._mailbox.repeat(self._beacon_need)

    def miss_beacon(self, last: m.Beacon) -> None:
        """One was due, likely at the level of the `last`."""
        least_dbm = self.beacon_reference_dbm(last) + tuning.CONTROL_MARGIN_DB
        self.neighbours[last.keeper].miss(self.now_s, least_dbm)

    def send_probes(self, context: FrameContext, presence: m.Presence | None) -> Program[None]:
        """A follower's distress and presence."""
        late = context.clock.layout.late_frames
        probes: list[m.Probe] = [*self._data.take_distress(context.frame - late)]
        probes += [presence] if presence else []
        if probes:
            reach_dbm = self._reach_dbm(context, self.neighbours[context.beacon.keeper])
            batch = [self._channel.probe(context, probe, reach_dbm) for probe in probes]
            yield from self._channel.send(context.clock, batch)

    def hear_probes(
        self, context: FrameContext, probed: FrameSchedule | None, called: bool
    ) -> Program[list[m.Probe]]:
        """The timekeeper's side. `probed` is the frame whose distress is due, and `called` says
        that this frame had a beacon. Its own receivers tell it directly."""
        wanted: list[Sequence[m.Probe]] = [
            [m.Distress(lane, grant.link)]
            for lane, slot in enumerate(probed.slots if probed else ())
            for grant in slot.mode
            if self._config.links[grant.link].rx != self._me
        ]
        for station in (each.station for each in self.others) if called else ():
            wanted.append([m.Presence(station, vote=True), m.Presence(station, vote=False)])
        heard = (yield from self._channel.hear_probes(context, wanted)) if wanted else []
        return [*heard, *self._data.take_distress(context.frame - context.clock.layout.late_frames)]

    def reports(self, context: FrameContext) -> Iterator[m.Item]:
        """All that the timekeeper should know of this station's paths and links."""
        if context.beacon.keeper != self._me and self._beacon_need:
            yield self._beacon_need
        yield from filter(None, (sender.status for sender in self._data.senders))
        samples = self._data.noise.effective_samples
        yield from filter(
            None, (self.soundings.report(x.link, samples) for x in self._data.receivers)
        )

    def send_message(
        self, context: FrameContext, standing: Sequence[m.Item], hail: Sequence[m.Item] = ()
    ) -> Program[None]:
        """One burst holds everything, at the level that the hardest of its listeners needs.

        `standing` is what the timekeeper should know now. Only the news in it is sent. A station
        that has missed beacons adds a `hail`, which is sent whether it is news or not.
        """
        news = self._mailbox.news(standing) if standing else []
        local = list(self._for_peers(context))
        items = self._channel.fitting([*hail, *(item for _, item, _ in local), *news])
        reaches_dbm = [
            self._reach_dbm(context, peer, fade_db)
            for peer, item, fade_db in local
            if item in items
        ]
        if posted := [item for item in news if item in items]:
            self._mailbox.post(context.frame, posted)
            reaches_dbm.append(self._reach_dbm(context, self.neighbours[context.beacon.keeper]))
        if hail:
            reaches_dbm.append(self._next_hail_dbm(context))
        batch: list[Outgoing] = []
        if reaches_dbm:
            batch.append(self._channel.message(context, self._me, items, max(reaches_dbm)))
        if (level_dbm := self.soundings.level_dbm(context, self._me)) is not None:
            sounding = self._channel.sounding(context, self._me, level_dbm)
            if all(x.window.start + len(x.waveform) <= sounding.window.start for x in batch):
                batch.append(sounding)
        if batch:
            yield from self._channel.send(context.clock, batch)
        if context.beacon.lease and self._data.receivers and self._data.noise.ready:
            self.soundings.review(context, self.now_s)

    def hail(self, context: FrameContext) -> Program[None]:
        """Tell whoever can hear that this station has lost the beacon."""
        hail = self._channel.message(context, self._me, (m.Hail(),), self._next_hail_dbm(context))
        yield from self._channel.send(context.clock, [hail])

    def speakers(self, context: FrameContext, keeps_time: bool) -> list[int]:
        """The stations whose minislots are worth listening to."""
        if context.has_beacon and context.beacon.item(m.RollCall):
            return []
        if keeps_time:
            return [each.station for each in self.others]
        hailing = self.missing - {self._me} if self._config.elects else frozenset()
        return sorted(hailing.union(each.station for each in self._peers))

    def sounders(self, context: FrameContext) -> list[int]:
        """The stations whose soundings are due, and matter here."""
        if not (self._data.receivers or context.frame in self.soundings.surveyed):
            return []
        stations = (each.station for each in self.others)
        return [k for k in stations if self.soundings.level_dbm(context, k) is not None]

    def hear_sounding(self, context: FrameContext, station: int) -> Program[None]:
        if (level_dbm := self.soundings.level_dbm(context, station)) is None:
            return
        channel, neighbour = self._channel, self.neighbours[station]
        snr = yield from channel.hear_sounding(context, station, level_dbm, self._data.noise.power)
        if snr is not None:
            neighbour.measure_sounding(self.now_s, level_dbm - to_db(snr), sounding_error_db(snr))
        elif station not in self.missing:
            neighbour.miss(self.now_s, level_dbm - channel.unheard_snr_db)

    def hear_message(self, context: FrameContext, station: int) -> Program[list[m.Item]]:
        """Returns what in it was meant for the timekeeper, should that be this station."""
        heard = yield from self._channel.hear_message(context, station)
        neighbour, frame, now_s = self.neighbours[station], context.frame, self.now_s
        senders = [each for each in self._data.senders if each.receiver == station]
        if heard is None:
            if neighbour.theirs.measured and any(x.awaits_report(frame) for x in senders):
                usual_dbm = need_dbm(neighbour.measurement(now_s))
                neighbour.miss(now_s, usual_dbm + tuning.CONTROL_MARGIN_DB)
            return []
        message, sinr = heard
        neighbour.measure(frame, now_s, message.level_dbm, sinr)
        for_timekeeper: list[m.Item] = []
        for item in message.items:
            match item:
                case m.Report():
                    for sender in senders:
                        if sender.link == item.link and context.clock.running:
                            sender.hear_report(_last_slot(context), item)
                case m.MeasurementReport() if item.station != self._me:
                    pass
                case m.MeasurementReport():
                    neighbour.take(frame, item)
                    for sender in (
                        senders if item.reference_dbm is not None and not item.saturated else ()
                    ):
                        sender.hear_word(now_s, need_dbm(item) - item.margin_db, neighbour.theirs)
                    for_timekeeper.append(item)
                case _:
                    for_timekeeper.append(item)
        return for_timekeeper

    def _next_hail_dbm(self, context: FrameContext) -> float:
        self._hails += 1
        return self._reach_dbm(context, self.neighbours[context.beacon.keeper]) + ruler_db(
            self._hails
        )

    def _review_beacon_need(self, beacon: m.Beacon, fresh: m.MeasurementReport) -> None:
        """A need that lies well below the beacon's level, then and now, is of no interest."""
        said = self._beacon_need
        bearing_dbm = self.beacon_reference_dbm(beacon) - 2 * tuning.RETELL_DB
        bears = max(need_dbm(fresh), need_dbm(said)) > bearing_dbm
        if self._mailbox.untold or (bears and outdates(fresh, said)):
            self._beacon_need = fresh

    def _for_peers(self, context: FrameContext) -> Iterator[tuple[Neighbour, m.Item, float]]:
        """Each item, with the station that it is for, and the fade that it is likely to meet."""
        frame, measurements = context.frame, {}
        for peer in self._peers:
            senders = (each for each in self._data.senders if each.receiver == peer.station)
            if peer.station in self.missing:
                peer.let_go()
            elif (
                context.beacon.lease
                and frame - peer.told_in >= tuning.SILENT_FRAMES
                and (not peer.settled or any(each.needs_word(context) for each in senders))
            ):
                peer.ask()
            if report := peer.next_report(frame, self.now_s):
                measurements[peer] = report
        for receiver in self._data.receivers if context.clock.running else ():
            peer = self.neighbours[receiver.sender]
            repeats = tuning.SILENT_FRAMES + (peer.told.margin_db if peer.told else 0)
            last, through = _last_slot(context), self._data.through_slot
            if found := receiver.report(last, through, peer in measurements, repeats):
                yield peer, found, receiver.fade_db
        yield from ((peer, report, 0.0) for peer, report in measurements.items())

    def _reach_dbm(self, context: FrameContext, listener: Neighbour, fade_db: float = 0.0) -> float:
        """A station that has not been heard is taken to be as far off as the beacon reaches."""
        reach_dbm = listener.reach_dbm(self.beacon_reference_dbm(context.beacon))
        if fade_db and listener.told and listener.told.reference_dbm is not None:
            reach_dbm = max(reach_dbm, listener.told.reference_dbm + fade_db)
        reach_dbm += listener.ramp_db
        return max(reach_dbm, min(self._affordable_dbm(context), reach_dbm + tuning.MOST_MARGIN_DB))

    def _affordable_dbm(self, context: FrameContext) -> float:
        """The reference power up to which a message in every frame is lost in the data's energy."""
        if context.schedule is None:
            return -math.inf
        config = self._config
        data_energy = context.schedule.epoch.mean_power_w * config.channel_uses * config.frame_slots
        share = tuning.SPARE_CONTROL_SHARE / len(config.stations)
        return to_dbm(share * data_energy / self._channel.burst_energy)


def _last_slot(context: FrameContext) -> int:
    return context.clock.first_slot + context.clock.layout.slots - 1
