"""Draws a `Board`. Names are passed as `Text`, never as markup, so they show as typed."""

import math

from rich.console import Console, Group
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from specshare.report.live.board import RECENT_EVENTS, RECENT_SLOTS, Board, describe
from specshare.text import format_power

_NAME_WIDTH = 16
_FIGURES_WIDTH = 50  # every column but the name and the slots, with the gaps
_OTHER_LINES = RECENT_EVENTS + 7
_STATUS_STYLES = {"met": "green", "short": "yellow"}
_MARKS = {  # in UTF-8, in ASCII, and the style
    "idle": ("·", ".", "bright_black"),
    "sent": ("█", "#", "cyan"),
    "distress": ("▲", "!", "yellow"),
    "lost": ("×", "x", "red"),
    "cheat": ("░", "c", "magenta"),
}


def dashboard(board: Board, console: Console) -> Group:
    """The whole view, cut to fit the terminal."""
    ascii_only = console.options.ascii_only
    shown = min(len(board.config.links), max(1, console.height - _OTHER_LINES))
    legend = Text("  ").join(
        _mark(kind, ascii_only) + Text(f" {kind}", "dim") for kind in _MARKS if kind != "idle"
    )
    if hidden := len(board.config.links) - shown:
        legend.append(f"   and {hidden:,} more links", "dim")
    lines = [legend, *(Text(describe(event), "dim") for event in board.events)]
    if board.faults:
        lines.append(Text("faults now: " + ", ".join(board.faults), "bold red"))
    for line in lines:
        line.no_wrap, line.overflow = True, "ellipsis"
    return Group(_progress(board), _links(board, shown, console.width, ascii_only), *lines)


def _progress(board: Board) -> Table:
    batch = board.batch
    status = Text(f"slot {batch.slots:,} of {board.total_slots:,}" if batch.slots else "starting")
    if batch.air_seconds:
        status.append(f", {batch.air_seconds:,.1f} s of air")
    status.append(f", {batch.collisions:,} collisions", "bold red" if batch.collisions else "")
    grid = Table.grid(padding=(0, 1), expand=True)
    grid.add_column(no_wrap=True)
    grid.add_column(ratio=1)
    grid.add_column(no_wrap=True)
    bar = ProgressBar(board.total_slots, batch.slots, complete_style="cyan")
    grid.add_row(Text(board.config.policy.name, "bold"), bar, status)
    return grid


def _links(board: Board, shown: int, width: int, ascii_only: bool) -> Table:
    links = board.config.links[:shown]
    name_width = min(_NAME_WIDTH, max(Text(link.name).cell_len for link in links))
    span = min(RECENT_SLOTS, max(10, width - _FIGURES_WIDTH - max(name_width, 4)))
    ideal = board.config.air.model == "ideal"
    table = Table(box=None, pad_edge=False, collapse_padding=True, header_style="dim")
    table.add_column("link", max_width=_NAME_WIDTH, no_wrap=True)
    table.add_column(f"last {span} slots", no_wrap=True)
    for header in ("rate", "asked", "met", "power" if ideal else "TX gain", "distress"):
        table.add_column(header, justify="right", no_wrap=True)
    table.add_column("state", no_wrap=True)
    for index, link in enumerate(board.links[:shown]):
        state = board.state(index)
        table.add_row(
            Text(link.name, "bold"),
            _strip(board, index, span, ascii_only),
            f"{link.rate:.3f}",
            f"{link.min_rate:.3f}",
            Text(f"{link.rate / link.min_rate:.0%}", _STATUS_STYLES.get(link.status, "dim")),
            _level(board.power_w[index], board.tx_gain_db[index]),
            f"{link.distress / max(link.slots, 1):.1%}",
            Text(state, "green" if state in ("locked", "on air") else "yellow"),
        )
    return table


def _strip(board: Board, link: int, span: int, ascii_only: bool) -> Text:
    """One mark for each of the last `span` slots."""
    first = max(0, board.batch.slots - span)
    kinds = ["idle"] * span
    for row in board.recent[board.recent["link"] == link]:
        if not 0 <= (column := row["slot"] - first) < span:
            continue
        if not row["own"]:
            kinds[column] = "cheat"
        elif row["rate"] < row["sent_rate"]:
            kinds[column] = "lost"
        else:
            kinds[column] = "distress" if row["distress"] else "sent"
    return Text().join(_mark(kind, ascii_only) for kind in kinds)


def _mark(kind: str, ascii_only: bool) -> Text:
    fancy, plain, style = _MARKS[kind]
    return Text.assemble((plain if ascii_only else fancy, style))


def _level(power_w: float, tx_gain_db: float) -> str:
    if not math.isnan(tx_gain_db):
        return f"{tx_gain_db:.2f} dB"
    return "-" if math.isnan(power_w) else format_power(power_w)
