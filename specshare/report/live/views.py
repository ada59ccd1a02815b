"""When to draw, and where."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.text import Text

from specshare.config import Config
from specshare.report.live.board import Board, describe, is_forewarning, is_routine
from specshare.report.live.dashboard import dashboard
from specshare.store.records import Batch

_REDRAW_S = 0.2
_DRAWING_SHARE = 0.03  # of the time, at most: the stations need the rest
_PROGRESS_LINES = 10
_LONGEST_SILENCE_S = 30.0
_LINKS_IN_A_LINE = 6
_EVENTS_PER_BATCH = 20


@contextmanager
def watch(
    config: Config, slots: int, console: Console | None = None
) -> Iterator[Callable[[Batch], None]]:
    """Give a function to call with each batch of a run. The dashboard is erased at the end."""
    board = Board(config, slots)
    console = console or Console(file=sys.stderr)
    if console.is_interactive and console.file.isatty():
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            yield _Screen(board, live).show
    else:
        yield _Log(board, console).show


class _Screen:
    def __init__(self, board: Board, live: Live) -> None:
        self._board, self._live = board, live
        self._draw()

    def show(self, batch: Batch) -> None:
        self._board.update(batch)
        for event in filter(is_forewarning, batch.events):  # above the dashboard, to outlast it
            self._live.console.print(Text(describe(event)), soft_wrap=True)
        if time.monotonic() >= self._due_s:
            self._draw()

    def _draw(self) -> None:
        cpu_s = time.thread_time()
        self._live.update(dashboard(self._board, self._live.console), refresh=True)
        pause_s = max(_REDRAW_S, (time.thread_time() - cpu_s) / _DRAWING_SHARE)
        self._due_s: float = time.monotonic() + pause_s


class _Log:
    """A line for each event, and one for each tenth of the run."""

    def __init__(self, board: Board, console: Console) -> None:
        self._board, self._file = board, console.file
        self._tenths = 0
        self._due_s = time.monotonic() + _LONGEST_SILENCE_S

    def show(self, batch: Batch) -> None:
        self._board.update(batch)
        news = [event for event in batch.events if not is_routine(event)]
        lines = [describe(event) for event in news[:_EVENTS_PER_BATCH]]
        if len(news) > _EVENTS_PER_BATCH:
            lines.append(f"and {len(news) - _EVENTS_PER_BATCH:,} more events")
        tenths = _PROGRESS_LINES * batch.slots // self._board.total_slots
        if tenths > self._tenths or time.monotonic() >= self._due_s:
            self._tenths, self._due_s = tenths, time.monotonic() + _LONGEST_SILENCE_S
            lines.append(self._progress())
        if lines:
            print(*lines, sep="\n", file=self._file, flush=True)

    def _progress(self) -> str:
        board = self._board
        met = {link.name: link.rate / link.min_rate for link in board.links if link.stay_slots}
        parts = [f"{board.batch.collisions:,} collisions"]
        if len(met) > _LINKS_IN_A_LINE:
            name = min(met, key=met.__getitem__)
            parts.append(f"the lowest of {len(met):,} links is {name} at {met[name]:.0%}")
        else:
            parts += [f"{name} at {fraction:.0%}" for name, fraction in met.items()]
        return f"slot {board.batch.slots:,} of {board.total_slots:,}: " + ", ".join(parts)
