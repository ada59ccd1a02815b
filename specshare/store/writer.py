"""Streams a run into its folder, so that whatever stops the run, the slots so far are kept."""

import time
from contextlib import ExitStack, closing, suppress
from dataclasses import astuple
from pathlib import Path
from types import TracebackType
from typing import Self

import numpy as np
import orjson

from radio.interface import RadioError
from specshare.config import Config
from specshare.errors import InputError
from specshare.records import TRANSMISSION, Batch
from specshare.store.files import RowFile, mended_if_killed, replace_file
from specshare.store.summary import Summary
from specshare.store.tables import EVENT_COLUMNS, PACKET, name_cells, record_rows, text_rows
from specshare.store.tally import Tally

CHECKPOINT_S = 1.0
_UNFINISHED = "still running, or killed"
_HEADERS = {
    "slots.csv": TRANSMISSION.names or (),
    "events.csv": EVENT_COLUMNS,
    "packets.csv": PACKET.names or (),
}


class RunWriter:
    """Writes a run into an empty folder. The run is marked complete only by a clean exit."""

    def __init__(self, folder: Path, config: Config, tally: Tally) -> None:
        self._folder, self._config, self._tally = folder, config, tally
        self._names = name_cells(link.name for link in config.links)
        self._files: dict[str, RowFile] = {}
        self._started = False
        self._checkpoint_s = time.monotonic()

    def __enter__(self) -> Self:
        summary = self._tally.summary(_UNFINISHED)
        with ExitStack() as stack:
            self._write_config(summary)
            self._write_summary(summary)
            for name, columns in _HEADERS.items():
                self._files[name] = stack.enter_context(closing(RowFile(self._folder / name)))
                self._files[name].append(text_rows([columns]))
            stack.enter_context(mended_if_killed(list(self._files.values())))
            self._stack = stack.pop_all()
        return self

    def add(self, batch: Batch) -> None:
        """Store and count one batch."""
        if not self._started and batch.slots > 0:
            self._started = True
            # Rows cannot be summed again without the discount, so it goes to disk before them.
            self._tally.add(Batch(0, batch.transmissions[:0], batch.discount))
            self._write_summary(self._tally.summary(_UNFINISHED))
        packets = np.array([astuple(packet) for packet in batch.packets], PACKET)
        self._files["events.csv"].append(text_rows(map(astuple, batch.events)))
        self._files["slots.csv"].append(record_rows(batch.transmissions, self._names))
        self._files["packets.csv"].append(record_rows(packets, self._names))
        self._tally.add(batch)
        if time.monotonic() - self._checkpoint_s >= CHECKPOINT_S:
            self._write_summary(self._tally.summary(_UNFINISHED))

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._stack.close()
        if error is None:
            self._write_summary(self._tally.summary())
            return
        if not self._started and not isinstance(error, RadioError | KeyboardInterrupt):
            # Nothing ran, so leave the folder free for the corrected command.
            for name in ("config.toml", "summary.json", *self._files):
                (self._folder / name).unlink()
            return
        with suppress(OSError):  # on a full disk, the last checkpoint says "incomplete"
            self._write_summary(self._tally.summary(_reason(error)))
        error.add_note(f"The run so far is kept in {self._folder}, marked incomplete.")

    def _write_config(self, summary: Summary) -> None:
        flags = f"--slots {summary.slots_asked} --seed {summary.seed}"
        flags += " --emulate" if summary.air == "emulated" else ""
        text = f"# To repeat: specshare run config.toml {flags}\n{self._config.to_toml()}"
        try:  # creating this file is what claims the folder
            with closing(RowFile(self._folder / "config.toml")) as file:
                file.append(text.encode())
        except FileExistsError:
            raise InputError(f"another run took {self._folder}; give --out a new folder") from None

    def _write_summary(self, summary: Summary) -> None:
        layout = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
        replace_file(self._folder / "summary.json", orjson.dumps(summary.as_dict(), option=layout))
        self._checkpoint_s = time.monotonic()


def _reason(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    text = (error.strerror if isinstance(error, OSError) else None) or str(error) or repr(error)
    return text.encode(errors="backslashreplace").decode()
