"""The report's tables. All of it is plain text, which is escaped on its way into the page."""

import numpy as np

from specshare.report import results
from specshare.report.live.board import is_routine
from specshare.report.subject import Subject
from specshare.text import Badge, Row, Table

_MOST_EVENTS = 400
_EVENT_TONES = {
    "received": "good",
    **dict.fromkeys(["refused", "evicted", "flagged", "corrupt"], "bad"),
    **dict.fromkeys(["fault", "unlock", "dropped", "warning"], "warn"),
}


def links(subject: Subject) -> Table:
    return results.links(subject.run.summary)


def supply(subject: Subject) -> Table | None:
    summary = subject.run.summary
    return results.supply(summary) if results.draws_supply(summary) else None


def packets(subject: Subject) -> Table | None:
    run, rows = subject.run, []
    for index in np.unique(run.packets["link"]):
        own = run.packets[run.packets["link"] == index]
        delays_ms = 1e3 * np.quantile(own["delay_s"], [0.5, 0.95, 1], method="inverted_cdf")
        counts = [f"{len(own):,}", f"{own['size_bytes'].sum():,}"]
        rows.append([run.config.links[index].name, *counts, *(f"{ms:,.0f} ms" for ms in delays_ms)])
    return Table(["link", "packets", "bytes", "median", "95%", "longest"], rows) if rows else None


def events(subject: Subject) -> Table | None:
    news = [event for event in subject.run.events if not is_routine(event)]
    rows: list[Row] = [
        [
            f"{event.slot:,}" if event.slot >= 0 else "start",
            Badge(event.kind, _EVENT_TONES.get(event.kind, "plain")),
            event.subject,
            event.detail,
        ]
        for event in news[:_MOST_EVENTS]
    ]
    footnote = f"The first {len(rows):,} of {len(news):,}." if len(news) > len(rows) else ""
    return Table(["slot", "event", "of", "detail"], rows, 4, footnote) if rows else None
