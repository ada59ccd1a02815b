"""Draws a `Board`. Names are passed as `Text`, never as markup, so they show as typed."""

import math

from rich.console import Console, Group
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from specshare.report.live.board import RECENT_EVENTS, RECENT_SLOTS, Board, describe
from specshare.store import LinkSummary
from specshare.text import (
    UNKNOWN,
    format_energy_per_bit,
    format_percent,
    format_power,
    format_throughput,
)

_NAME_WIDTH = 16
_LEAST_SLOTS = 16
_WIDTHS = {  # with its gap. A narrow terminal loses columns from the end
    "met": 5,
    "state": 8,
    "throughput": 12,
    "mean power": 11,
    "energy": 12,
    "distress": 9,
    "TX gain": 10,
}
_OTHER_LINES = RECENT_EVENTS + 7
_STATUS_STYLES = {"met": "green", "short": "yellow"}
_MARKS = {  # in UTF-8, in ASCII, and the style
    "idle": ("·", ".", "bright_black"),
    "sent": ("█", "#", "cyan"),
    "distress": ("▲", "!", "yellow"),
    "undecoded": ("×", "x", "red"),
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
    links = board.links[:shown]
    room = width - max(4, min(_NAME_WIDTH, max(Text(link.name).cell_len for link in links))) - 1
    fitting = set()
    for header, column_width in _WIDTHS.items():
        if room - column_width < _LEAST_SLOTS:
            break
        if header != "TX gain" or board.config.air.kind.has_stations:
            fitting.add(header)
            room -= column_width
    span = min(RECENT_SLOTS, max(10, room))
    rows = [_figures(board, index, link, ascii_only) for index, link in enumerate(links)]
    headers = [header for header in rows[0] if header in fitting]
    table = Table(box=None, pad_edge=False, collapse_padding=True, header_style="dim")
    table.add_column("link", max_width=_NAME_WIDTH, no_wrap=True)
    table.add_column(f"last {span} slots", no_wrap=True)
    for header in headers:
        table.add_column(header, justify="left" if header == "state" else "right", no_wrap=True)
    for index, (link, row) in enumerate(zip(links, rows, strict=True)):
        strip = _strip(board, index, span, ascii_only)
        table.add_row(Text(link.name, "bold"), strip, *(row[header] for header in headers))
    return table


def _figures(
    board: Board, index: int, link: LinkSummary, ascii_only: bool
) -> dict[str, str | Text]:
    state, gain_db = board.state(index), board.tx_gain_db[index]
    micro = "u" if ascii_only else "µ"
    return {
        "throughput": format_throughput(link.throughput_bps),
        "met": Text(f"{link.rate / link.min_rate:.0%}", _STATUS_STYLES.get(link.status, "dim")),
        "mean power": format_power(link.mean_power_w).replace("µ", micro),
        "energy": format_energy_per_bit(link.energy_per_bit_j).replace("µ", micro),
        "TX gain": UNKNOWN if math.isnan(gain_db) else f"{gain_db:.2f} dB",
        "distress": format_percent(link.distress, link.slots),
        "state": Text(state, "green" if state in ("locked", "on air") else "yellow"),
    }


def _strip(board: Board, link: int, span: int, ascii_only: bool) -> Text:
    """One mark for each of the last `span` slots."""
    first = max(0, board.batch.slots - span)
    kinds = ["idle"] * span
    for row in board.recent[board.recent["link"] == link]:
        if not 0 <= (column := row["slot"] - first) < span:
            continue
        if not row["own"]:
            kinds[column] = "cheat"
        elif row["power_w"] and not row["rate"]:
            kinds[column] = "undecoded"
        else:
            kinds[column] = "distress" if row["distress"] else "sent"
    return Text().join(_mark(kind, ascii_only) for kind in kinds)


def _mark(kind: str, ascii_only: bool) -> Text:
    fancy, plain, style = _MARKS[kind]
    return Text.assemble((plain if ascii_only else fancy, style))
