"""Chooses the part of a trace that a config asks for, and says what was assumed or left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from specshare.config.trace.rows import Mask, Rows, TraceFile
from specshare_core.cells import date_s, date_text
from specshare_core.decibels import to_db
from specshare_core.tables import TableError

_SAME_CHANNEL_HZ = 1e6
_LATEST_START_S = 1e7  # a first row that is later counts from some epoch, not from the run
_LONG_WAIT_S = 60.0
_EPOCH_UNITS = {"nanoseconds": 1e-9, "microseconds": 1e-6, "milliseconds": 1e-3, "seconds": 1.0}
_EPOCH_S = 1e8  # 1973
_LARGEST_RATIO = 0.01  # no measurement in decibels keeps between 0 and this
_ORDINARY_GAIN_DB = -30.0


@dataclass(frozen=True)
class TraceRequest:
    """All of a config that bears on how its trace is read."""

    path: Path
    radios: tuple[str, ...] = ()
    """With none, every node of the file is one."""
    frequency_hz: float | None = None
    where: tuple[tuple[str, str], ...] = ()
    start: float | str | None = None
    duration_s: float | None = None
    tx_power_dbm: float | None = None


class Choice:
    """The rows of one channel among the radios, with times in seconds from the run's start."""

    def __init__(self, request: TraceRequest) -> None:
        self._request = request
        self._file = file = TraceFile(request.path, request.radios, dict(request.where))
        self.radios = request.radios or tuple(file.nodes)
        self.notes: list[str] = []
        """What was assumed or left out, as clauses."""
        self.doubts: list[str] = []
        """Why the values may not be what their column says."""
        self.frequency_hz: float | None = None
        self.assumed: dict[str, float | str] = {}
        """Dotted keys, with the values that were taken for want of them."""
        self.rows = file.take_rows()
        self._choose_band()
        self._count_from_start()
        self._drop_spare_nodes()
        self._make_gains()
        for oddity, count in file.oddities.items():
            fate = "taken as out of range" if oddity.startswith("under") else "left out"
            self.notes.append(f"{some(count, 'row')} {oddity} {_is(count)} {fate}")
        if file.unread:
            self.notes.append(
                f"no use is made of {listed(file.unread)} (air.trace_where.COLUMN picks the rows "
                "with one value, if a column tells separate measurements apart)"
            )

    def take_rows(self) -> Rows:
        rows = self.rows
        del self.rows
        return rows

    def _keep(self, wanted: Mask) -> None:
        if not wanted.all():
            self.rows = self.rows.map(lambda column: column[wanted])

    def _choose_band(self) -> None:
        """A row that names no channel holds on all."""
        file, asked_hz = self._file, self._request.frequency_hz
        if not (column := file.columns.band):
            return
        in_use = np.zeros(len(file.bands), np.bool_)
        in_use[self.rows.bands] = True
        named = [file.channels_of(code) if used else [] for code, used in enumerate(in_use)]
        bands = sorted({band for each in named for band in each}, key=lambda b: (len(b), b))
        if not bands:
            return
        known_hz = {band: hz for band in bands if (hz := file.columns.frequency_hz(band))}
        band = min(known_hz, key=lambda b: abs(known_hz[b] - (asked_hz or 0)), default=bands[0])
        self.frequency_hz = hz = known_hz.get(band)
        if hz and not asked_hz:
            self.assumed["channel.frequency_hz"] = hz
        if hz and asked_hz and abs(hz - asked_hz) > _SAME_CHANNEL_HZ:
            if len(bands) > 1:
                choices = listed([f'"{_mhz(each)}"' for each in sorted(known_hz.values())], 16)
                problem = f"it has nothing at {_mhz(asked_hz)}; set channel.frequency_hz to one of"
                raise TableError(file.path, f"{problem} {choices}")
            self.notes.append(f"its gains at {_mhz(hz)} are used at {_mhz(asked_hz)}")
        elif len(bands) > 1 and not (hz and asked_hz):
            used, key = (
                (_mhz(hz), "channel.frequency_hz")
                if hz
                else (f"{column} {band}", f"air.trace_where.{column}")
            )
            others = [f'"{_mhz(known_hz[b])}"' if b in known_hz else b for b in bands if b != band]
            self.notes.append(f"only {used} is used ({key} picks another: {listed(others)})")
        self._keep(np.array([band in each or not each for each in named])[self.rows.bands])

    def _count_from_start(self) -> None:
        columns, times, start = self._file.columns, self.rows.times, self._request.start
        if (unit_s := columns.time_unit_s) is None:
            fitting = (name for name, s in _EPOCH_UNITS.items() if times.min() * s >= _EPOCH_S)
            unit_s = _EPOCH_UNITS[name := next(fitting, "seconds")]
            self.notes.append(f"{columns.time[0]} is taken to be in {name}")
        times *= unit_s
        first_s, last_s = float(times.min()), float(times.max())
        from_epoch = columns.dated or first_s > _LATEST_START_S
        shown = date_text if columns.dated else "{:.15g} s".format
        if start is None:
            start_s = first_s if from_epoch else 0.0
            if from_epoch and last_s > first_s:
                self.assumed["air.trace_start"] = date_text(first_s) if columns.dated else first_s
                self.notes.append(f"the run starts at {shown(first_s)} (air.trace_start moves it)")
            elif first_s - start_s > _LONG_WAIT_S and last_s > first_s:
                self.notes.append(
                    f"nothing changes until its first row, at {shown(first_s)} "
                    "(air.trace_start can start the run there)"
                )
        else:
            start_s = date_s(start) if isinstance(start, str) else start
            if isinstance(start, float) and from_epoch and start < first_s - _LATEST_START_S:
                start_s += first_s
            if not first_s - _LATEST_START_S <= start_s <= max(last_s + 1e-6, 0.0):
                span = f"{shown(first_s)} to {shown(last_s)}"
                raise TableError(self._file.path, f"air.trace_start is outside it; use {span}")
        times -= start_s

    def _drop_spare_nodes(self) -> None:
        count, spare = len(self.radios), self._file.nodes[len(self.radios) :]
        self.nodes = [
            self._file.nodes[code] for code in _distinct(self.rows, len(self._file.nodes))
        ]
        self._keep((self.rows.senders < count) & (self.rows.listeners < count))
        if spare:
            self.notes.append(
                f"{some(len(spare), 'node')} that the config does not use "
                f"{_is(len(spare))} left out ({listed(spare)})"
            )

    def _make_gains(self) -> None:
        columns, sent_dbm = self._file.columns, self._request.tx_power_dbm
        if sent_dbm is not None and (columns.sent or not columns.is_received):
            cause = f"{columns.sent} gives that" if columns.sent else "it holds no received powers"
            raise TableError(self._file.path, f"{cause}; remove air.trace_tx_power_dbm")
        self._question_levels()
        if columns.sent and not columns.sent.endswith("_dbm"):
            self.notes.append(f"{columns.sent} is taken to be in dBm")
        if columns.is_received and not columns.sent:
            self.rows.gains_db[:] -= sent_dbm or 0.0
            if sent_dbm is None:
                self.assumed["air.trace_tx_power_dbm"] = 0.0
                self.notes.append("senders are taken to be at 0 dBm (air.trace_tx_power_dbm)")

    def _question_levels(self) -> None:
        columns, levels = self._file.columns, self.rows.gains_db
        name, measured = columns.level, np.isfinite(levels)
        if columns.is_ratio or not measured.any():
            return
        least, most = levels.min(where=measured, initial=np.inf), levels.max()
        if least >= 0 and 0 < most < _LARGEST_RATIO and not columns.is_received:
            self.rows = replace(self.rows, gains_db=to_db(levels))
            self.doubts.append(
                f"{name} runs from {least:g} to {most:g}, so these are not decibels. They are "
                "taken as ratios of power, and converted; name the column gain_linear to say so"
            )
        elif least >= 0 or (columns.is_loss and least >= -1):
            self.doubts.append(
                f"every gain is {least + 0:g} dB or more, as if the air lost nothing. Gains in "
                "decibels are near -70, and delivery ratios are not gains; if these are ratios of "
                "power, name the column gain_linear"
            )
        elif most >= 0 and np.mean(levels < _ORDINARY_GAIN_DB, where=measured) >= 0.5:
            self.doubts.append(
                f"among real losses, it has {some(int((levels >= 0).sum()), 'gain')} of 0 dB "
                "or more. Write -inf for a pair that is out of range, and nothing for no reading"
            )


def _distinct(rows: Rows, count: int) -> list[int]:
    seen = np.zeros(count, np.bool_)
    seen[rows.senders] = seen[rows.listeners] = True
    return np.flatnonzero(seen).tolist()


def some(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Sequence[str], most: int = 4) -> str:
    shown = [name if name.isprintable() and len(name) <= 40 else f"{name!r:.40}" for name in names]
    return ", ".join(shown[:most]) + (", ..." if len(names) > most else "")


def _is(count: int) -> str:
    return "is" if count == 1 else "are"


def _mhz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.10g} MHz"
