"""What the report says first: whether the demands were met, on what energy, and any caution."""

from dataclasses import dataclass

from specshare.display.style import MOST_LINKS
from specshare.report.baselines import Cost
from specshare.report.results import draws_supply, met_fraction
from specshare.report.subject import Subject
from specshare.store import LinkSummary, Summary
from specshare.text import format_count, format_energy_per_bit, format_power, format_throughput
from specshare_core.decibels import to_db

_MOST_NAMES = 4


@dataclass(frozen=True)
class Headline:
    """One of the verdict's answers."""

    topic: str
    answer: str
    detail: str
    tone: str = "plain"


def cautions(subject: Subject) -> list[str]:
    """What the reader must know before trusting the rest."""
    summary, found = subject.run.summary, list(subject.run.disagreements)
    if not summary.complete:
        found.append(
            f"This run is incomplete, with {summary.slots:,} of {summary.slots_asked:,} slots "
            f"({summary.stopped})."
        )
    if any(event.kind == "corrupt" for event in subject.run.events):
        found.append("Corrupt payloads were delivered: see Epochs and faults.")
    if len(summary.links) > MOST_LINKS:
        found.append(f"The figures show the {MOST_LINKS} links that got least of their demand.")
    return found + [f"About the plans: {note.rstrip('.')}." for note in subject.baselines.notes]


def findings(subject: Subject) -> list[Headline]:
    return [_rates(subject), _energy(subject), _collisions(subject)]


def _rates(subject: Subject) -> Headline:
    if subject.run.disagreements:
        detail = "The rows disagree with the summary. Restore the run's files, or repeat the run."
        return Headline("Demands", "In doubt", detail, "bad")
    links = [link for link in subject.run.summary.links if link.status != "absent"]
    if not links:
        return Headline("Demands", "No data", "No link was on the air.", "warn")
    failed = sorted(
        (link for link in links if link.status in ("short", "refused")), key=met_fraction
    )
    if failed:
        names = [
            f"“{link.name}” was refused" if link.status == "refused" else _got(link)
            for link in failed[:_MOST_NAMES]
        ]
        detail = ", ".join(names) + (", …" if len(failed) > _MOST_NAMES else ".")
        return Headline("Demands", f"{len(failed):,} of {len(links):,} not met", detail, "bad")
    met = [link for link in links if link.status == "met"]
    throughput_bps = subject.run.summary.throughput_bps
    detail = f"{format_throughput(throughput_bps)} in all." if throughput_bps else ""
    if met:
        detail += f" At the lowest, {_got(min(met, key=met_fraction))} of its demand."
    if light := len(links) - len(met):
        detail += f" {format_count(light, 'link')} carried less, being out of traffic at times."
        answer = f"{len(met):,} met, {light:,} under" if met else "Light load"
        return Headline("Demands", answer, detail.strip())
    return Headline("Demands", "All met", detail.strip(), "good")


def _energy(subject: Subject) -> Headline:
    summary, baselines = subject.run.summary, subject.baselines
    total_w, per_bit_j = summary.total_power_w, summary.energy_per_bit_j
    sentences = [f"A mean power of {format_power(total_w)}."]
    if total_w and baselines.ideal and baselines.ideal.power_w:
        carried_all = all(link.status not in ("short", "light-load") for link in summary.links)
        gap = f"{_gap(total_w / baselines.ideal.power_w)} the ideal plan"
        gap += " for still air" * subject.run.config.air.moves
        if not carried_all:
            gap += ", which carries more"
        elif baselines.ideal_air and per_bit_j:
            gap += f", and {_gap(per_bit_j / baselines.ideal_air.per_bit_j)} ideal air per bit"
        sentences.append(f"That is {gap}.")
    if summary.control_power_w:
        sentences.append(f"Control takes {summary.control_power_w / total_w:.1%} of it.")
    if (own := baselines.planned.get(summary.policy)) and summary.policy != "stationary":
        sentences.append(_against_stationary(own, baselines.planned["stationary"], summary))
    return Headline("Radiated energy", format_energy_per_bit(per_bit_j), " ".join(sentences))


def _gap(ratio: float) -> str:
    gap_db = round(to_db(ratio), 1)
    return f"{abs(gap_db)} dB {'above' if gap_db > 0 else 'below'}" if gap_db else "level with"


def _against_stationary(own: Cost, stationary: Cost | None, summary: Summary) -> str:
    if stationary is None:
        return "Ordinary power control is infeasible here."
    ratio = own.supply_w / stationary.supply_w
    less = "less supply energy" if draws_supply(summary) else "less"
    if ratio > 1:
        return f"By plan, ordinary power control needs {1 - 1 / ratio:.0%} {less} here."
    return f"By plan, {1 - ratio:.0%} {less} than ordinary power control."


def _collisions(subject: Subject) -> Headline:
    count, shared = subject.run.summary.collisions, subject.shares_slots
    if count:
        what = "an honest link sent out of schedule" if shared else "two honest links sent at once"
        return Headline("Collisions", f"{count:,}", f"Slots in which {what}.", "bad")
    if shared:
        return Headline(
            "Collisions", "0", "Links shared slots, as the policy meant them to.", "good"
        )
    return Headline("Collisions", "0", "No two honest links sent in the same slot.", "good")


def _got(link: LinkSummary) -> str:
    return f"“{link.name}” got {met_fraction(link):.1%}"
