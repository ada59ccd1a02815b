"""A run, with what the tables and figures all need from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from specshare.display import style
from specshare.errors import InputError
from specshare.report.baselines import Baselines, baselines
from specshare.report.series import Rows
from specshare.store import LinkSummary, StoredRun, load_run

MAX_RUNS = 12


@dataclass(frozen=True)
class Trace:
    """One link of a run."""

    index: int
    result: LinkSummary
    stay: range
    rows: Rows
    """Its transmissions, in slot order."""

    @cached_property
    def own_rows(self) -> Rows:
        return self.rows.compress(self.rows["own"] != 0)

    @property
    def colour(self) -> str:
        return style.colour(self.index)


def names(traces: Sequence[Trace]) -> list[str]:
    return [trace.result.name for trace in traces]


@dataclass(frozen=True)
class Subject:
    """One run of a report."""

    label: str
    run: StoredRun

    @cached_property
    def rows(self) -> Rows:
        """All transmissions, in slot order."""
        rows = self.run.transmissions
        return rows if np.all(np.diff(rows["slot"]) >= 0) else rows[rows["slot"].argsort()]

    @cached_property
    def traces(self) -> list[Trace]:
        """The links that the figures show: all, or else those that got least of their demand."""
        links, stays = self.run.summary.links, self.run.stays
        worst_first = sorted(
            range(len(links)), key=lambda i: (not stays[i], links[i].rate / links[i].min_rate)
        )
        return [
            Trace(index, links[index], stays[index], self.rows[self.rows["link"] == index])
            for index in sorted(worst_first[: style.MOST_LINKS])
        ]

    @cached_property
    def shares_slots(self) -> bool:
        """Whether links sent together in more slots than were collisions, and so by design."""
        senders = np.unique(self.rows["slot"][self.rows["own"] != 0], return_counts=True)[1]
        return int(np.sum(senders > 1)) > self.run.summary.collisions

    @property
    def rate_unit(self) -> tuple[float, str]:
        """What a rate is multiplied by on an axis, and the unit that it then has."""
        link = self.run.summary.links[0]
        if link.min_throughput_bps is None:
            return 1.0, "bits per channel use"
        return link.min_throughput_bps / link.min_rate / 1e3, "kbit/s"

    @cached_property
    def baselines(self) -> Baselines:
        return baselines(self.run)

    @cached_property
    def fault_spans(self) -> list[tuple[int, int]]:
        """The stretches of slots with some fault in force, until its end or the run's."""
        starts: dict[tuple[str, str], list[int]] = {}
        spans = []
        for event in self.run.events:
            pending = starts.setdefault((event.subject, event.detail), [])
            if event.kind == "fault":
                pending.append(event.slot)
            elif event.kind == "fault-end" and pending:
                spans.append((pending.pop(), event.slot))
        return spans + [(slot, self.run.slots) for pending in starts.values() for slot in pending]


def open_subjects(folders: Sequence[Path]) -> list[Subject]:
    """Load the runs, each labelled by its folder's name, or by its path if two names agree."""
    folders = list({folder.resolve(): folder for folder in folders}.values())
    if not 0 < len(folders) <= MAX_RUNS:
        raise InputError(
            f"a report takes 1 to {MAX_RUNS} runs, not {len(folders)}; "
            "for a grid of runs, use `specshare sweep`"
        )
    labels = [folder.resolve().name for folder in folders]
    if len(set(labels)) < len(labels):
        labels = [str(folder) for folder in folders]
    return [
        Subject(label.encode(errors="replace").decode(), load_run(folder))
        for label, folder in zip(labels, folders, strict=True)
    ]
