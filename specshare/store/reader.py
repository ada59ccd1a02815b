"""Opens a run's folder, whether or not the run finished."""

import json
import tomllib
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from specshare.config import MAX_SLOTS, Config, load_config
from specshare.config.files import read_text
from specshare.errors import InputError
from specshare.store import audit
from specshare.store.records import TRANSMISSION, Batch, Event, Packet
from specshare.store.summary import FORMAT, Summary
from specshare.store.tables import PACKET, read_events, read_records
from specshare.store.totals import Totals
from specshare.store.units import in_si_units
from specshare_core.complaints import first_complaint
from specshare_core.paths import as_path

UNFINISHED = "still running, or killed"
"""What summary.json gives as `stopped` until the run's last word."""
_FIRST_SLOT_CHANNEL_USES = 9000  # version 0.1's default, for every radio


@dataclass(frozen=True)
class StoredRun:
    """A run's folder. Its tables are read when first asked for."""

    folder: Path
    config: Config = field(repr=False)
    """As it was given. `config.faded(seed)` has the gains that were drawn."""
    summary: Summary
    checkpoint: Summary | None = field(default=None, repr=False)
    """What summary.json holds, where `summary` was summed again from the rows."""

    @cached_property
    def transmissions(self) -> NDArray[np.void]:
        """slots.csv as a structured array. `link` is an index into `config.links`."""
        return read_records(
            self.folder / "slots.csv", TRANSMISSION, self._names, growing=self._may_be_torn
        )

    @cached_property
    def packets(self) -> NDArray[np.void]:
        """packets.csv, likewise."""
        return read_records(
            self.folder / "packets.csv", PACKET, self._names, growing=self._may_be_torn
        )

    @cached_property
    def events(self) -> list[Event]:
        return read_events(self.folder / "events.csv", growing=self._may_be_torn)

    @cached_property
    def disagreements(self) -> list[str]:
        """Where the rows are not those that summary.json was made of. Empty if they are."""
        stated = self.checkpoint or self.summary
        return audit.disagreements(stated, self.config.links, self.transmissions, self.packets)

    @property
    def stays(self) -> tuple[range, ...]:
        """The slots over which each link was measured."""
        pairs = zip(self.config.links, self.summary.links, strict=True)
        return tuple(range(link.enter, link.enter + result.stay_slots) for link, result in pairs)

    @property
    def config_text(self) -> str:
        return self.config.to_toml()

    @property
    def seed(self) -> int:
        return self.summary.seed

    @property
    def slots(self) -> int:
        return self.summary.slots

    @property
    def complete(self) -> bool:
        return self.summary.complete

    @property
    def stopped(self) -> str | None:
        return self.summary.stopped

    @property
    def versions(self) -> dict[str, str]:
        return self.summary.versions

    @property
    def _may_be_torn(self) -> bool:
        return self.summary.stopped == UNFINISHED

    @property
    def _names(self) -> list[str]:
        return [link.name for link in self.config.links]


def load_run(folder: str | Path) -> StoredRun:
    """Open the folder that `run` wrote. An incomplete run is summed again from its rows."""
    folder = as_path(folder)
    for name in ("summary.json", "config.toml", "slots.csv"):
        if not (folder / name).is_file():
            cause = f"it has no {name}" if folder.is_dir() else "there is no such folder"
            raise InputError(f"{folder} is not a run: {cause}; name the --out folder of a run")
    summary = _read_summary(folder / "summary.json")
    run = StoredRun(folder, load_config(folder / "config.toml"), summary)
    if [link.name for link in summary.links] != run._names:
        raise InputError(f"{folder}: config.toml and summary.json name different links; restore it")
    if not summary.slot_channel_uses:
        run = replace(run, summary=_with_si_units(run))
    if not summary.complete:
        run = replace(run, summary=_summed_again(run), checkpoint=run.summary)
    return run


def _read_summary(path: Path) -> Summary:
    text = read_text(path, str(path))
    try:
        version = json.loads(text)["format"]
        if version > FORMAT:
            raise InputError(f"{path}: format {version} is newer than {FORMAT}; upgrade specshare")
        summary = _summary_adapter().validate_json(text)
        if (key := _impossible_key(summary)) is None:
            return summary
        cause = f"no run writes its {key}"
    except ValidationError as error:
        cause = first_complaint(error)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        cause = str(error)
    except (KeyError, TypeError):
        cause = "it has no format number"
    raise InputError(f"{path} is damaged: {cause}; restore the file, or repeat the run")


@cache
def _summary_adapter() -> TypeAdapter[Summary]:
    return TypeAdapter(Summary)


def _impossible_key(summary: Summary) -> str | None:
    numbers = [pair for part in (summary, *summary.links) for pair in vars(part).items()]
    for key, value in [*numbers, *(("listening_s", each) for each in summary.listening_s.values())]:
        least = 1e-100 if key in ("min_rate", "min_throughput_bps", "discount") else 0
        most = 1 if key == "discount" else MAX_SLOTS if "slot" in key else 1e100
        if isinstance(value, int | float) and not least <= value <= most:
            return key
    return None


def _with_si_units(run: StoredRun) -> Summary:
    """Add what version 0.1 left out. Its links had no circuit power, so no row is read."""
    old, links, packets = run.summary, run.config.links, run.packets
    frame = tomllib.loads(run.config_text).get("frame", {})
    slot_uses = int(frame.get("slot_channel_uses", _FIRST_SLOT_CHANNEL_USES))
    # Its air time included the start-up, but a demand in bit/s gives its frame away.
    seconds = None if run.config.air.kind.has_stations else old.air_seconds
    for link, result in zip(links, old.links, strict=True):
        if link.min_throughput_bps is not None:
            seconds = old.slots * slot_uses * result.min_rate / link.min_throughput_bps
    bits = np.bincount(packets["link"], 8 * packets["size_bytes"], len(links)).astype(int).tolist()
    summary = replace(old, data_seconds=seconds, slot_channel_uses=slot_uses)
    return in_si_units(summary, run.config, [link.slots for link in old.links], bits)


def _summed_again(run: StoredRun) -> Summary:
    """The rows can be up to a second ahead of the summary, so carry its totals forward."""
    stored, rows = run.summary, run.transmissions
    slots = max(stored.slots, int(rows["slot"].max(initial=-1)) + 1)
    growth = slots / stored.slots if stored.slots else 1
    # The slot's size, and the rate that a demand in bit/s came to, are those of the run's day.
    pairs = zip(run.config.links, stored.links, strict=True)
    links = tuple(link.model_copy(update={"min_rate": result.min_rate}) for link, result in pairs)
    frame = run.config.frame.model_copy(update={"slot_channel_uses": stored.slot_channel_uses})
    config = run.config.model_copy(update={"links": links, "frame": frame})
    totals = Totals(
        config, air=stored.air, seed=stored.seed, slots_asked=stored.slots_asked, stored=stored
    )
    totals.add(
        Batch(
            slots,
            rows,
            stored.discount,
            air_seconds=stored.air_seconds * growth,
            collisions=stored.collisions,
            control_energy=stored.control_power_w * slots,
            events=run.events,
            packets=[Packet(*packet) for packet in run.packets.tolist()],
            air_energy=None if stored.air_power_w is None else stored.air_power_w * slots,
            data_seconds=(stored.data_seconds or 0.0) * growth,
            listening_s={radio: time_s * growth for radio, time_s in stored.listening_s.items()},
        )
    )
    return replace(totals.summary(stored.stopped or "unknown"), versions=stored.versions)
