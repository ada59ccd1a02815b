"""The receiving end of a link: it decodes, estimates interference, and reports."""

from collections import deque

from mac import tuning
from mac.arq import Inbox
from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.link.distress import DistressThreshold
from mac.link.harq import block_life_slots
from mac.link.noise import NoiseFloor
from mac.log import Heard
from mac.phy_port import Capture, Combiner
from mac.protocol.keys import LinkCode
from mac.protocol.messages import (
    MOST_MEASUREMENTS,
    MOST_OPEN_BLOCKS,
    Measurement,
    OpenBlock,
    Report,
)
from mac.protocol.wire import MOST_AGE
from phy.quantizer import Quantizer
from specshare_core.decibels import to_db


class LinkReceiver:
    def __init__(
        self,
        config: NetworkConfig,
        link: int,
        code: LinkCode,
        inbox: Inbox,
        combiner: Combiner,
        noise: NoiseFloor,
    ) -> None:
        self.link, self.sender = link, config.links[link].tx
        self.fade_db = 0.0
        """By how much its last burst was weaker than usual, if that burst fell short."""
        self._config, self._code, self._inbox, self._noise = config, code, inbox, noise
        cheater = config.links[link].cheater
        self._lies = cheater is not None and cheater.kind == "fake-distress"
        self._steals = cheater is not None and not self._lies
        self._combiner, self._threshold = combiner, DistressThreshold(noise, config.false_alarm)
        # An estimate that spreads more than this holds tones or pulses, which cost no power.
        self._highest_level = Quantizer.white(config.nulls / 2, config.false_alarm).high
        self._decoded: deque[tuple[int, int]] = deque()  # the report that first told, and the block
        self._measured: list[tuple[int, float, float]] = []
        self._reports = self._reports_due = 0
        self._distress = False
        self._usual_snr_db: float | None = None

    def expects(self, context: FrameContext, lane: int) -> bool:
        """Without a schedule it listens to every slot: its transmitter may have one."""
        link = self._config.links[self.link]
        if not link.present(context.clock.first_slot + lane):
            return False
        if context.schedule is None or self._steals:
            return True
        return context.schedule.slots[lane].grant(self.link) is not None

    def hear(self, context: FrameContext, lane: int, samples: Capture) -> Heard | None:
        """Take in a slot. Returns its record, if it was this link's."""
        config, schedule = self._config, context.schedule
        slot, cfo = context.clock.first_slot + lane, context.clock.cfo
        self._combiner.forget(slot - block_life_slots(config.frame_slots))
        burst = self._combiner.receive(
            samples,
            slot,
            key=self._code.preamble,
            salt=self._code.salt(context.beacon.session, slot),
            nulls=config.nulls,
            cfo=cfo,
            latest_start=2 * config.layout.slack,
        )
        grant = schedule.slots[lane].grant(self.link) if schedule else None
        if burst is None and grant is None:
            return None

        bits, sinr_db, signal_power, estimate = 0, None, 0.0, None
        if burst is not None:
            heard = burst.reception
            sinr_db, signal_power, estimate = (
                to_db(heard.sinr),
                heard.signal_power,
                heard.interference,
            )
            snr_db = to_db(max(signal_power / self._noise.power, heard.effective_sinr))
            self._measured.append((slot, to_db(heard.effective_sinr), snr_db))
            self._follow_fade(snr_db, fell_short=not burst.decoded)
            self._reports_due = 2  # once more, in case the first is lost
            for first_slot, payload in burst.decoded:
                bits += 8 * len(payload)
                self._decoded.append((self._reports, first_slot))
                self._inbox.accept(payload)

        # An idle slot is measured too, or the transfers would not average out.
        if estimate is None:
            estimate = float(self._noise.read(samples, cfo)[0])
        excess = estimate / self._noise.quantizer.threshold
        if schedule is not None and grant is not None:
            shared = schedule.epoch.shared_grants
            self._threshold.keep(shared)
            planned = grant if grant in shared else None
            if burst is None:
                excess = self._threshold.judge_unfound(estimate, planned)
            else:
                excess = self._threshold.judge(estimate, signal_power, planned)
            self._distress = self._lies or excess > 1
        distress = self._distress if grant else schedule is None and not self._steals and excess > 1
        return Heard(slot, self.link, bits / config.channel_uses, distress, excess, sinr_db)

    def report(self, last_slot: int, through_slot: int, asked: bool, repeats: int) -> Report | None:
        """For the transmitter, if there is news. Its ages count back from `last_slot`.

        A decoded block is in so many `repeats`, since a report can be lost.
        """
        if not ((asked or self._reports_due) and self._noise.ready) or through_slot < 0:
            return None
        self._reports_due = max(self._reports_due - 1, 0)
        while self._decoded and self._reports - self._decoded[0][0] >= repeats:
            self._decoded.popleft()
        self._reports += 1

        def recent(slot: int) -> bool:
            return 0 <= last_slot - slot < MOST_AGE

        decoded = sum(1 << last_slot - slot for slot in {x for _, x in self._decoded if recent(x)})
        wants = sorted(each for each in self._combiner.wants().items() if recent(each[0]))
        if len(wants) > MOST_OPEN_BLOCKS:  # the transmitter takes any that is left out as lost
            wants = wants[-MOST_OPEN_BLOCKS:]
            self._combiner.forget(wants[0][0])
        measured, self._measured = self._measured[-MOST_MEASUREMENTS:], []
        quantizer = self._noise.quantizer
        return Report(
            self.link,
            min(last_slot - through_slot, MOST_AGE - 1),
            decoded,
            tuple(OpenBlock(last_slot - slot, round(x.bits), x.place) for slot, x in wants),
            tuple(Measurement(last_slot - slot, *rest) for slot, *rest in measured if recent(slot)),
            self._distress,
            min(max(quantizer.high / quantizer.noise, 1.0), self._highest_level),
        )

    def _follow_fade(self, snr_db: float, fell_short: bool) -> None:
        """The way back fades alike, so the report must be that much louder.

        A burst that was decoded may just have been sent quietly.
        """
        usual_db = snr_db if self._usual_snr_db is None else self._usual_snr_db
        self.fade_db = min(usual_db - snr_db, tuning.MOST_MARGIN_DB) if fell_short else 0.0
        self._usual_snr_db = usual_db + (snr_db - usual_db) / tuning.USUAL_BURSTS
