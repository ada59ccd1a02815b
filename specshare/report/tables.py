"""The report's words and numbers. All of it is plain text, which the template escapes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from specshare.report.live.board import is_routine
from specshare.report.subject import MAX_LINKS_DRAWN, Subject
from specshare.store import LinkSummary
from specshare.text import format_power

_MOST_EVENTS = 400
_MOST_NAMES = 4
_AIRS = {
    "ideal": "ideal air",
    "iq": "mock radios",
    "emulated": "emulated radios",
    "hardware": "real radios",
}
_TONES = {
    "met": "good",
    "received": "good",
    **dict.fromkeys(["short", "refused", "evicted", "flagged", "corrupt"], "bad"),
    **dict.fromkeys(["fault", "unlock", "dropped", "warning"], "warn"),
}


@dataclass(frozen=True)
class Badge:
    """A cell that stands out. The tone is good, bad, warn or plain."""

    text: str
    tone: str


Row = Sequence[str | Badge]


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Row]
    text_columns: Sequence[int] = (0,)
    """The others hold numbers."""
    footnote: str = ""


@dataclass(frozen=True)
class Finding:
    """One of the verdict's answers."""

    topic: str
    answer: str
    detail: str
    tone: str = "plain"


def setting(subject: Subject) -> str:
    """What was run, in a line."""
    summary = subject.run.summary
    parts = [
        f"{summary.policy} on {_AIRS.get(summary.air, summary.air)}",
        _count(len(summary.links), "link"),
        _count(summary.slots, "slot"),
        f"{summary.air_seconds:,.1f} s of air" if summary.air_seconds else "",
        f"seed {summary.seed}",
    ]
    return " · ".join(filter(None, parts))


def cautions(subject: Subject) -> list[str]:
    """What the reader must know before trusting the rest."""
    summary, found = subject.run.summary, []
    if not summary.complete:
        found.append(
            f"This run is incomplete, with {summary.slots:,} of {summary.slots_asked:,} slots "
            f"({summary.stopped})."
        )
    if any(event.kind == "corrupt" for event in subject.run.events):
        found.append("Corrupt payloads were delivered: see Epochs and faults.")
    if len(summary.links) > MAX_LINKS_DRAWN:
        found.append(
            f"The figures show the {MAX_LINKS_DRAWN} links that got least of their demand."
        )
    return found + [f"Plans: {note}." for note in subject.yardsticks.notes]


def verdict(subject: Subject) -> list[Finding]:
    return [_rates(subject), _energy(subject), _collisions(subject)]


def _rates(subject: Subject) -> Finding:
    links = [link for link in subject.run.summary.links if link.status != "absent"]
    if not links:
        return Finding("Rates", "No data", "No link was on the air.", "warn")
    failed = sorted((link for link in links if link.status in ("short", "refused")), key=_met)
    if failed:
        names = [
            f"“{link.name}” was refused" if link.status == "refused" else _got(link)
            for link in failed[:_MOST_NAMES]
        ]
        detail = ", ".join(names) + (", …" if len(failed) > _MOST_NAMES else ".")
        return Finding("Rates", f"{len(failed):,} of {len(links):,} not met", detail, "bad")
    met = [link for link in links if link.status == "met"]
    detail = f"At the lowest, {_got(min(met, key=_met))} of its demand." if met else ""
    if light := len(links) - len(met):
        detail += f" {_count(light, 'link')} carried less, having run out of traffic at times."
        answer = f"{len(met):,} met, {light:,} under" if met else "Light load"
        return Finding("Rates", answer, detail.strip())
    return Finding("Rates", "All met", detail, "good")


def _energy(subject: Subject) -> Finding:
    summary, ideal_w = subject.run.summary, subject.yardsticks.ideal_w
    total_w, sentences = summary.total_power_w, []
    if total_w and ideal_w:
        gap_db = round(10 * math.log10(total_w / ideal_w), 1)
        side = "above" if gap_db > 0 else "below"
        gap = f"{abs(gap_db)} dB {side}" if gap_db else "Level with"
        carried_all = all(link.status not in ("short", "light-load") for link in summary.links)
        sentences.append(f"{gap} the ideal plan{'.' if carried_all else ', which carries more.'}")
    if summary.control_power_w:
        sentences.append(f"Control takes {summary.control_power_w / total_w:.1%} of it.")
    planned_w = subject.yardsticks.planned_w
    if (ldf_w := planned_w.get("ldf")) and summary.policy == "ldf":
        sentences.append(_against_stationary(ldf_w, planned_w["stationary"]))
    return Finding("Energy, as mean power", format_power(total_w), " ".join(sentences))


def _against_stationary(ldf_w: float, stationary_w: float | None) -> str:
    if stationary_w is None:
        return "Stationary is infeasible here."
    if stationary_w < ldf_w:
        return f"By plan, stationary needs {1 - stationary_w / ldf_w:.0%} less here."
    return f"By plan, {1 - ldf_w / stationary_w:.0%} less than stationary."


def _collisions(subject: Subject) -> Finding:
    summary = subject.run.summary
    if summary.policy == "stationary":
        return Finding("Collisions", "n/a", "Under this policy, all links send at once.")
    if summary.collisions:
        detail = "Slots in which two honest links sent at once."
        return Finding("Collisions", f"{summary.collisions:,}", detail, "bad")
    return Finding("Collisions", "0", "No two honest links sent in the same turn.", "good")


def links(subject: Subject) -> Table:
    headers = ["link", "", "asked", "delivered", "met", "discounted", "share", "mean power"]
    rows: list[Row] = [
        [
            link.name,
            _badge(link.status),
            f"{link.min_rate:.4g}",
            f"{link.rate:#.4g}",
            f"{_met(link):.1%}",
            f"{link.discounted_rate:#.4g}",
            _percent(link.slots, link.stay_slots),
            format_power(link.mean_power_w),
            _percent(link.distress, link.slots),
            _percent(link.lost, link.slots),
        ]
        for link in subject.run.summary.links
    ]
    return Table([*headers, "distress", "lost"], rows, text_columns=(0, 1))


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
        [f"{e.slot:,}" if e.slot >= 0 else "start", _badge(e.kind), e.subject, e.detail]
        for e in news[:_MOST_EVENTS]
    ]
    footnote = f"The first {len(rows):,} of {len(news):,}." if len(news) > len(rows) else ""
    return Table(["slot", "event", "of", "detail"], rows, (1, 2, 3), footnote) if rows else None


def _badge(word: str) -> Badge:
    return Badge(word, _TONES.get(word, "plain"))


def _met(link: LinkSummary) -> float:
    return link.rate / link.min_rate


def _got(link: LinkSummary) -> str:
    return f"“{link.name}” got {_met(link):.1%}"


def _percent(part: int, whole: int) -> str:
    return f"{part / whole:.1%}" if whole else "–"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
