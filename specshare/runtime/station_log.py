"""What a station that runs by itself keeps, and how several such logs become one run.

A log is JSON lines: a header, then one line for each report, then a line that says it finished.
"""

import hashlib
import heapq
import itertools
import json
import statistics
import tomllib
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, replace
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from mac.log import Heard, Note, Progress, Sent
from policy.registry import fingerprint
from radio.interface import RadioError
from specshare.config import Config
from specshare.config.load import parse_config
from specshare.config.policies import policy_for
from specshare.config.stations import network_config
from specshare.errors import InputError
from specshare.report import Run, load_run
from specshare.runtime.earlier_formats import with_its_frame
from specshare.runtime.hardware import batches
from specshare.runtime.runner import Batches, record_run
from specshare.runtime.station_threads import StationStep
from specshare.store.files import RowFile, make_folder
from specshare.store.records import Batch, Event, Packet

FORMAT = 2
"""Format 1 has the same lines, of stations whose frame was laid out otherwise."""
FILE_NAME = "station.jsonl"
_FINISHED = {"finished": True}
_ENTRIES: dict[str, TypeAdapter[Any]] = {
    kind.__name__: TypeAdapter(kind) for kind in (Sent, Heard, Note, Progress, Event, Packet)
}


@dataclass(frozen=True)
class LogHeader:
    radio: str
    slots: int
    seed: int
    emulated: bool
    terms: str
    """A digest of what the stations must agree on. Addresses and paths may differ by host."""
    config: str

    @classmethod
    def of(cls, config: Config, radio: str, slots: int, seed: int, emulated: bool) -> "LogHeader":
        agreed = repr((network_config(config), fingerprint(policy_for(config))))
        terms = hashlib.sha256(agreed.encode()).hexdigest()[:16]
        return cls(radio, slots, seed, emulated, terms, config.to_toml())


def write_log(
    folder: Path,
    header: LogHeader,
    reports: Iterable[StationStep],
    show: Callable[[StationStep], None],
) -> None:
    """Each report reaches the disk as it comes. A station that never reported leaves no file."""
    reports = iter(reports)
    first = next(reports)
    with closing(RowFile(folder / FILE_NAME)) as file:
        file.append(_line({"format": FORMAT} | asdict(header)))
        for report in itertools.chain([first], reports):
            entries = [[type(entry).__name__, asdict(entry)] for entry in report.entries]
            file.append(_line(vars(report) | {"entries": entries}))
            show(report)
        file.append(_line(_FINISHED))


def _line(value: object) -> bytes:
    return json.dumps(value, default=lambda number: number.item()).encode() + b"\n"


class Log:
    """One station's log, read as it is needed."""

    def __init__(self, path: Path) -> None:
        self.path = path / FILE_NAME if path.is_dir() else path
        self.finished = False
        """Known once the reports have been read."""
        if not self.path.is_file():
            raise InputError(f"{self.path} does not exist; give the --out folder of each station")
        with closing(self._lines()) as lines:
            number, fields = next(lines, (1, None))
        self.format = fields.get("format", FORMAT) if isinstance(fields, dict) else FORMAT
        if self.format not in (1, FORMAT):
            raise InputError(
                f"{self.path} has format {self.format}, and this specshare reads 1 and {FORMAT}; "
                "use one version on every host"
            )
        try:
            self.header = TypeAdapter(LogHeader).validate_python(fields)
        except ValidationError:
            raise self._damaged(number) from None

    def reports(self) -> Iterator[StationStep]:
        for number, fields in self._lines():
            if fields == _FINISHED:
                self.finished = True
            elif number > 1:
                try:
                    entries = [_ENTRIES[kind].validate_python(x) for kind, x in fields["entries"]]
                    numbers = int(fields["slot"]), float(fields["air_seconds"])
                    energy = (
                        None if fields.get("air_energy") is None else float(fields["air_energy"])
                    )
                    yield StationStep(*numbers, int(fields["collisions"]), entries, energy)
                except (KeyError, TypeError, ValueError, OverflowError):
                    raise self._damaged(number) from None

    def _lines(self) -> Generator[tuple[int, Any], None, None]:
        with self.path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return  # the station was killed as it wrote
                try:
                    yield number, json.loads(line)
                except (ValueError, RecursionError):
                    raise self._damaged(number) from None

    def _damaged(self, number: int) -> InputError:
        return InputError(
            f"{self.path}: line {number} is not what `specshare station` writes; "
            "copy the file again from its host"
        )


def _config_of(logs: Sequence[Log]) -> Config:
    """The config of the one run that these logs are all of, and all of which they are."""
    first = logs[0]
    try:
        table = tomllib.loads(first.header.config)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{first.path}: its config is damaged ({error}); copy it again") from None
    config = parse_config(table, str(first.path), first.path.parent)
    paths: dict[str, Path] = {}
    for log in logs:
        for key in ("terms", "slots", "seed", "emulated"):
            if getattr(log.header, key) != getattr(first.header, key):
                raise InputError(
                    f"{log.path} and {first.path} differ in their {key}; merge the logs of one run"
                )
        if log.header.radio in paths:
            other = paths[log.header.radio]
            raise InputError(f"{log.path} and {other} are both of one radio; give each only once")
        paths[log.header.radio] = log.path
    if missing := [radio.name for radio in config.radios if radio.name not in paths]:
        raise InputError(f"no log is given for {', '.join(missing)}; add that station's folder")
    _check_one_session(logs)
    return with_its_frame(config, _frame_s(logs, config)) if first.format == 1 else config


def _frame_s(logs: Sequence[Log], config: Config) -> float | None:
    """The length of a frame, as the stations timed it. None if they logged fewer than two."""
    for log in logs:
        entries = (entry for report in log.reports() for entry in report.entries)
        starts = (x.frame_start for x in entries if isinstance(x, Progress))
        if gaps := [b - a for a, b in itertools.pairwise(itertools.islice(starts, 50)) if b > a]:
            return statistics.median(gaps) / config.channel.sample_rate_hz
    return None


def _check_one_session(logs: Sequence[Log]) -> None:
    """The founding timekeeper draws a number for each run. Reading it also checks every line."""
    sessions = {
        log.path: {
            entry.session
            for report in log.reports()
            for entry in report.entries
            if isinstance(entry, Progress) and entry.slot >= 0 and entry.session
        }
        for log in logs
    }
    joined = [path for path in sessions if sessions[path]]
    for path in joined:
        if sessions[path].isdisjoint(sessions[joined[0]]):
            raise InputError(f"{path} and {joined[0]} heard different runs; merge the logs of one")


def merge(paths: Sequence[Path], out: Path | None) -> Run:
    """Store the run that these logs are of. It is incomplete if any station stopped early."""
    logs = [Log(path) for path in paths]
    config, header = _config_of(logs), logs[0].header
    folder = make_folder(out, "merged")
    with suppress(_StoppedEarlyError):
        record_run(
            config,
            _timed(batches(config, header.slots, _by_slot(logs)), config, logs),
            slots=header.slots,
            seed=header.seed,
            out=folder,
            emulated=header.emulated,
            progress=False,
        )
    return load_run(folder)


def _timed(source: Iterable[Batch], config: Config, logs: Sequence[Log]) -> Batches:
    """Today's layout does not say how long a frame of format 1 was."""
    frame_s = _frame_s(logs, config) if logs[0].format == 1 else None
    for batch in source:
        yield replace(batch, data_seconds=batch.slots / config.frame.slots * (frame_s or 0.0))


class _StoppedEarlyError(RadioError):
    """The run store records it as the reason, as it would have in a single process."""


def _by_slot(logs: Sequence[Log]) -> Iterator[StationStep]:
    """Stations start at different times, so slots are the only order that they share."""
    yield from heapq.merge(*(log.reports() for log in logs), key=attrgetter("slot"))
    if names := [log.header.radio for log in logs if not log.finished]:
        raise _StoppedEarlyError(f"the station of {', '.join(names)} stopped early")
