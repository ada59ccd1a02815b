"""From readings to findings. Each names one cause, and keeps quiet about its side effects."""

import math
from collections.abc import Iterator, Sequence

from phy.rates import MAX_RATE, MIN_RATE, required_sinr_db
from specshare.config import Config, Link
from specshare.lab import rx_gains
from specshare.lab.doctor import limits
from specshare.lab.doctor.limits import BUSY_SWING_DB, HIGH_LEAK_DB, SPARE_DB
from specshare.lab.doctor.results import Finding, LinkReading, PathReading, RadioReading
from specshare.lab.doctor.streams import stream_findings
from specshare.lab.doctor.survey import BURST_DBFS, CLIPPING
from specshare_core.decibels import to_db

_ROOM_DB = 20.0  # over the noise: enough for most rates
_OVERDRIVE_DB = 20.0  # stations start to call not much further than this under their ceilings


class Diagnosis:
    def __init__(
        self, config: Config, radios: Sequence[RadioReading], paths: Sequence[PathReading]
    ) -> None:
        self._config = config
        self._radios = {radio.name: radio for radio in radios}
        self._paths = {(path.tx, path.rx): path for path in paths}
        self._links = [link for link in config.links if (link.tx, link.rx) in self._paths]
        self._control_db = limits.control_snr_db()
        self.links = [self._link_reading(link) for link in self._links]

    def findings(self) -> list[Finding]:
        found = [*self._margins(), *self._distant_radios(), *self._offsets(), *self._leaks()]
        for radio in self._radios.values():
            found += [
                *stream_findings(self._config, radio),
                *self._clipping(radio),
                *self._floor(radio),
            ]
        if all(finding.severity != "fault" for finding in found):
            found += self._unmeasured()
        return sorted(found, key=lambda finding: finding.severity)

    def _link_reading(self, link: Link) -> LinkReading:
        """If all links send equally fast, each sends at the sum of their rates."""
        links = self._config.links
        busiest = max(
            sum(other.min_rate for other in links if _present(other, arrival.enter))
            for arrival in links
            if _present(link, arrival.enter)
        )
        rate = min(max(busiest, MIN_RATE), MAX_RATE)
        needed_db = required_sinr_db(rate, self._config.frame.slot_channel_uses)
        snr_db = self._paths[link.tx, link.rx].snr_db
        if snr_db is None:
            return LinkReading(link.name, None, needed_db, None)
        snr_db -= self._over_cap_db(link)
        return LinkReading(link.name, snr_db, needed_db, snr_db - needed_db)

    def _over_cap_db(self, link: Link) -> float:
        """How far the link's power cap holds it under what its radio may send."""
        if link.max_power_w is None:
            return 0.0
        return max(0.0, self._radios[link.tx].max_power_dbm - to_db(link.max_power_w) - 30)

    def _trusted(self, path: PathReading) -> bool:
        """Silence proves nothing if the ramp stopped early, or if lost samples hid the signal."""
        tx, rx = self._radios[path.tx], self._radios[path.rx]
        excused = path.backoff_db or tx.slips or tx.late_bursts or rx.slips
        return not (path.snr_db is None and excused) and rx.idle_clipping <= CLIPPING

    def _margins(self) -> Iterator[Finding]:
        for link, reading in zip(self._links, self.links, strict=True):
            if not self._trusted(self._paths[link.tx, link.rx]):
                continue
            if reading.margin_db is None:
                problem = f"{link.rx} hears nothing of {link.tx}, even at its gain ceiling"
                remedy = (
                    "Check the cables, ports, antennas and clocks. Then raise max_tx_gain_db of "
                    f"{link.tx} or rx_gain_db of {link.rx}, or take out attenuation."
                )
                yield Finding("fault", "too-little-gain", link.name, problem, remedy)
            elif reading.margin_db < SPARE_DB:
                problem = (
                    f"{link.rx} hears {link.tx} at {reading.snr_db:.1f} dB SNR at most, "
                    f"and the rates need {reading.needed_db:.1f} dB"
                )
                limit = "the link's max_power_dbm" if self._over_cap_db(link) else "max_tx_gain_db"
                remedy = (
                    f"Find {math.ceil(SPARE_DB - reading.margin_db)} dB: raise {limit} for "
                    f"{link.tx}, or take out attenuation. Or lower the links' min_rate."
                )
                short = reading.margin_db < 0
                code = "too-little-gain" if short else "thin-margin"
                yield Finding("fault" if short else "warning", code, link.name, problem, remedy)

    def _unmeasured(self) -> Iterator[Finding]:
        """A link that went unheard is never passed as sound, whatever its excuse."""
        for link, reading in zip(self._links, self.links, strict=True):
            if reading.snr_db is None:
                problem = f"{link.tx} overdrives another radio before {link.rx} can hear it"
                remedy = (
                    "Even out the paths: attenuate the short ones, or lower the near rx_gain_db."
                )
                yield Finding("fault", "too-little-gain", link.name, problem, remedy)

    def _distant_radios(self) -> Iterator[Finding]:
        """Radios that share no link must still hear each other's beacons and messages."""
        linked = {frozenset((link.tx, link.rx)) for link in self._links}
        reported = {
            frozenset((link.tx, link.rx))
            for link, reading in zip(self._links, self.links, strict=True)
            if reading.margin_db is None or reading.margin_db < 0
        }
        for rx in self._radios:
            faint = [
                path.tx
                for path in self._paths.values()
                if path.rx == rx
                and frozenset((path.tx, rx)) not in reported
                and self._trusted(path)
                if path.snr_db is None or path.snr_db < self._control_db
            ]
            if faint:
                partner = any(frozenset((tx, rx)) in linked for tx in faint)
                problem = f"{rx} cannot decode beacons or messages from {', '.join(faint)}"
                remedy = "Raise max_tx_gain_db of the senders, or wire every TX port to every RX."
                yield Finding(
                    "fault" if partner else "warning", "out-of-reach", rx, problem, remedy
                )

    def _offsets(self) -> Iterator[Finding]:
        offsets = [(abs(p.offset_hz), p.tx, p.rx) for p in self._paths.values() if p.offset_hz]
        offset_hz, tx, rx = max(offsets, default=(0.0, "", ""))
        channel = self._config.channel
        clock_hz, search_hz = limits.most_offsets_hz(self._config, self._radios.values())
        if offset_hz > min(clock_hz, search_hz):
            problem = (
                f"{tx} and {rx} are {offset_hz / 1e3:.1f} kHz apart "
                f"({1e6 * offset_hz / channel.frequency_hz:.0f} ppm), "
                f"and stations follow at most {min(clock_hz, search_hz) / 1e3:.1f} kHz"
            )
            remedy = (
                "Give them one reference clock, or undo a wrong xo_correction on a Pluto."
                if offset_hz > clock_hz
                else "Raise sample_rate_hz, lower frequency_hz, or give them one reference clock."
            )
            yield Finding("fault", "carrier-offset", f"{tx}, {rx}", problem, remedy)

    def _leaks(self) -> Iterator[Finding]:
        for tx in self._radios:
            leaks = [p.carrier_leak_dbc for p in self._paths.values() if p.tx == tx]
            leak_dbc = min((leak for leak in leaks if leak is not None), default=-math.inf)
            if leak_dbc > HIGH_LEAK_DB:
                problem = f"{tx} sends its bare carrier at {leak_dbc:.0f} dBc"
                remedy = "Power-cycle it once it is warm, so that it calibrates itself again."
                yield Finding("warning", "leakage", tx, problem, remedy)

    def _clipping(self, radio: RadioReading) -> Iterator[Finding]:
        name = radio.name
        arriving = [p for p in self._paths.values() if p.rx == name and p.snr_db is not None]
        ceiling_db, loudest = max(((self._peak_dbfs(p), p.tx) for p in arriving), default=(0.0, ""))
        working = [(self._peak_dbfs(p) - self._spare_db(p.tx), p.tx) for p in arriving]
        excess_db, tx = max(working, default=(0.0, ""))
        swamped = [p for p in self._paths.values() if p.rx == name and p.clipped and not p.snr_db]
        if radio.idle_clipping > CLIPPING:
            problem = f"{name} clips {radio.idle_clipping:.1%} of its samples while nobody sends"
            remedy = "Lower its rx_gain_db by 20 dB, and run doctor again."
        elif (noise_excess_db := radio.noise_dbfs + SPARE_DB - BURST_DBFS) > 0:
            problem = f"the noise of {name}, at {radio.noise_dbfs:.0f} dBFS, leaves a burst no room"
            remedy = f"Lower its rx_gain_db by {math.ceil(noise_excess_db + _ROOM_DB)} dB."
        elif swamped:
            problem = f"{name} clips while {swamped[0].tx} is still far under its gain ceiling"
            remedy = "Put in attenuation before anything else: this may harm the receiver."
        elif excess_db > 0 and name not in rx_gains.automatic(self._config):
            problem = f"{name} clips on {tx} at the power that {tx} needs"
            remedy = f"Lower its rx_gain_db by {math.ceil(excess_db + SPARE_DB)} dB."
        elif ceiling_db > _OVERDRIVE_DB and self._config.radio(name).kind.radiates:
            problem = (
                f"{loudest} can drive {name} {ceiling_db:.0f} dB past full scale, and may harm it"
            )
            remedy = f"Put in that much attenuation, or lower max_tx_gain_db for {loudest}."
        else:
            return
        yield Finding("fault", "clipping", name, problem, remedy)

    def _peak_dbfs(self, path: PathReading) -> float:
        """How high a burst's peaks arrive when it is sent at the gain ceiling."""
        return self._radios[path.rx].noise_dbfs + (path.snr_db or 0.0) - BURST_DBFS

    def _spare_db(self, tx: str) -> float:
        """How far under its ceiling a radio can send, and still reach all that it must."""
        needs = [(link.rx, reading.needed_db) for link, reading in self._sent_by(tx)]
        needs += [(rx, self._control_db) for rx in self._radios if rx != tx]
        paths = [(self._paths[tx, rx], needed_db) for rx, needed_db in needs]
        spare_db = [p.snr_db - need_db for p, need_db in paths if p.snr_db and self._trusted(p)]
        return max(min(spare_db, default=math.inf), 0.0)

    def _sent_by(self, tx: str) -> Iterator[tuple[Link, LinkReading]]:
        return (pair for pair in zip(self._links, self.links, strict=True) if pair[0].tx == tx)

    def _floor(self, radio: RadioReading) -> Iterator[Finding]:
        name = radio.name
        if radio.noise_dbfs < limits.least_noise_dbfs(self._config, name):
            problem = f"the noise of {name} is under one step of its ADC, which hides weak signals"
            yield Finding("warning", "too-little-gain", name, problem, "Raise its rx_gain_db.")
        elif radio.noise_swing_db > BUSY_SWING_DB and not radio.slips:
            problem = f"{name} hears bursts {radio.noise_swing_db:.0f} dB over its noise"
            remedy = "Someone else is on the channel: change frequency_hz, or use cables."
            yield Finding("warning", "busy-channel", name, problem, remedy)
        if radio.dc_dbfs > HIGH_LEAK_DB and radio.idle_clipping <= CLIPPING:
            problem = f"{name} has a DC offset of {radio.dc_dbfs:.0f} dBFS"
            yield Finding("warning", "leakage", name, problem, "Lower its rx_gain_db.")


def _present(link: Link, slot: int) -> bool:
    return link.enter <= slot and (link.exit is None or slot < link.exit)
