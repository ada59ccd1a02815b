"""Runs a recorded radio's station again, on the samples that it heard.

A station depends on nothing but its config, a few arguments and its samples. So the same code
gives the same result, and changed code shows what it would have made of the same air.
"""

import statistics
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mac.log import Heard, Note, Progress, Record
from radio.recordings import Recording, RecordingError
from radio.recordings.player import Player
from specshare.config import Config
from specshare.errors import InputError
from specshare.runtime.driver import Driver
from specshare.runtime.earlier_formats import replay_bursts, with_its_frame
from specshare.runtime.stations import build_station
from specshare.runtime.tape import FORMAT, Tape
from specshare.traffic import open_traffic


@dataclass(frozen=True)
class Replay:
    config: Config
    radio: str
    records: list[Record]
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        """The JSON of `specshare replay`."""
        links = self.config.links
        heard = [record for record in self.records if isinstance(record, Heard)]
        return {
            "radio": self.radio,
            "frames": len(
                {r.slot for r in self.records if isinstance(r, Progress) and r.slot >= 0}
            ),
            "links": [
                _link_summary(link.name, [each for each in heard if each.link == index])
                for index, link in enumerate(links)
                if link.rx == self.radio
            ],
            "slots": [asdict(each) | {"link": links[each.link].name} for each in heard],
            "events": [asdict(record) for record in self.records if isinstance(record, Note)],
            "warnings": self.warnings,
        }


def config_of_run(recording: Recording) -> Path:
    """The config.toml of the run whose iq folder holds `recording`."""
    path = recording.path.resolve().parent.parent / "config.toml"
    if not path.is_file():
        raise InputError(f"{recording.path} is not in a run's iq folder; give --config")
    return path


def replay(recording: Recording, tape: Tape, config: Config) -> Replay:
    name, rate_hz = config.radio(tape.info.radio).name, config.channel.sample_rate_hz
    if recording.sample_rate_hz != rate_hz:
        raise RecordingError(
            f"{recording.path}: its sample rate is not {config.origin}'s {rate_hz:g} Hz. "
            "Give --config the config that the run used."
        )
    if tape.info.format < FORMAT:
        framed = with_its_frame(config) if tape.info.format == 1 else config
        heard = list(replay_bursts(recording, framed, name))
        return Replay(config, name, heard, list(recording.warnings))
    # Real traffic would open the run's sockets, and write its files again.
    config = config.with_values({"link.traffic": None})
    records: list[Record] = []
    arguments = tape.info.station
    with recording.reader() as reader, open_traffic(config, arguments.seed, [name]) as traffic:
        player = Player(tape, reader, recording.samples, rate_hz)
        station = build_station(config, name, player, traffic, arguments)
        driver = Driver(station, player, arguments.slots)
        while not driver.finished and driver.due <= player.end:
            records += driver.step()
    warnings = list(recording.warnings)
    if player.missing:
        warnings.append(
            f"The station asked for {player.missing:,} samples that were not recorded, so it took "
            "another course than in the run. If the run's config holds a key, give it as --config."
        )
    return Replay(config, name, records, warnings)


def _link_summary(name: str, heard: list[Heard]) -> dict[str, Any]:
    sinrs_db = [each.sinr_db for each in heard if each.sinr_db is not None]
    return {
        "name": name,
        "slots": len(heard),
        "decoded": sum(each.rate > 0 for each in heard),
        "distress": sum(each.distress for each in heard),
        "median_sinr_db": statistics.median(sinrs_db) if sinrs_db else None,
    }
