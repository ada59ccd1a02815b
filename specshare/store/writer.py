"""Streams a run into its folder, so that whatever stops the run, the slots so far are kept."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np
import orjson

from radio.interface import RadioError
from specshare.config import Config
from specshare.errors import InputError
from specshare.store.files import RowFile, mended_if_killed, replace_file
from specshare.store.reader import UNFINISHED
from specshare.store.records import TRANSMISSION, Batch
from specshare.store.summary import Summary
from specshare.store.tables import EVENT_COLUMNS, PACKET, name_cells, record_rows, text_rows
from specshare.store.totals import Totals

CHECKPOINT_S = 1.0
_TRACE = "trace.csv"
_HEADERS = {
    "slots.csv": TRANSMISSION.names or (),
    "events.csv": EVENT_COLUMNS,
    "packets.csv": PACKET.names or (),
}


@contextmanager
def writing_run(folder: Path, config: Config, totals: Totals) -> Iterator[Callable[[Batch], None]]:
    """Yields the function that stores and counts a batch. Only a clean exit completes the run."""
    try:
        (folder / "config.toml").touch(exist_ok=False)  # this claims the folder
    except FileExistsError:
        raise InputError(f"another run took {folder}; give --out a new folder") from None
    writer = _Writer(folder, config, totals)
    try:
        with ExitStack() as stack:
            writer.open(stack)
            yield writer.add
        writer.checkpoint(stopped=None)
    except BaseException as error:
        if writer.started or isinstance(error, RadioError | KeyboardInterrupt):
            with suppress(OSError):  # on a full disk, the last checkpoint says "incomplete"
                writer.checkpoint(_reason(error))
            error.add_note(f"The run so far is kept in {folder}, marked incomplete.")
        else:  # nothing ran, so leave the folder free for the corrected command
            for name in ("config.toml", _TRACE, "summary.json", *_HEADERS):
                (folder / name).unlink(missing_ok=True)
        raise


class _Writer:
    def __init__(self, folder: Path, config: Config, totals: Totals) -> None:
        self._folder, self._config, self._totals = folder, config, totals
        self._names = name_cells(link.name for link in config.links)
        self._files: dict[str, RowFile] = {}
        self._checkpoint_s = time.monotonic()
        self.started = False

    def open(self, stack: ExitStack) -> None:
        if self._config.trace is not None:
            replace_file(self._folder / _TRACE, self._config.trace.data)
        text = _how_to_repeat(self._totals.summary()) + self._config.to_toml(trace=_TRACE)
        replace_file(self._folder / "config.toml", text.encode())
        for name, columns in _HEADERS.items():
            self._files[name] = stack.enter_context(closing(RowFile(self._folder / name)))
            self._files[name].append(text_rows([columns]))
        self.checkpoint(UNFINISHED)  # last, so that a folder with a summary has all its files
        stack.enter_context(mended_if_killed(list(self._files.values())))

    def add(self, batch: Batch) -> None:
        if not self.started and batch.slots > 0:
            # Rows cannot be summed again without the discount, so it goes to disk before them.
            self._totals.add(Batch(0, batch.transmissions[:0], batch.discount))
            self.checkpoint(UNFINISHED)
            self.started = True
        packets = np.array([astuple(packet) for packet in batch.packets], PACKET)
        self._files["events.csv"].append(text_rows(map(astuple, batch.events)))
        self._files["slots.csv"].append(record_rows(batch.transmissions, self._names))
        self._files["packets.csv"].append(record_rows(packets, self._names))
        self._totals.add(batch)
        if time.monotonic() - self._checkpoint_s >= CHECKPOINT_S:
            self.checkpoint(UNFINISHED)

    def checkpoint(self, stopped: str | None) -> None:
        layout = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
        summary = self._totals.summary(stopped).as_dict()
        replace_file(self._folder / "summary.json", orjson.dumps(summary, option=layout))
        self._checkpoint_s = time.monotonic()


def _how_to_repeat(summary: Summary) -> str:
    flags = f"--slots {summary.slots_asked} --seed {summary.seed}"
    flags += " --emulate" if summary.air == "emulated" else ""
    return f"# To repeat: specshare run config.toml {flags}\n"


def _reason(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    text = (error.strerror if isinstance(error, OSError) else None) or str(error) or repr(error)
    return text.encode(errors="backslashreplace").decode()
