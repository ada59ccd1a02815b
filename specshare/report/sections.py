"""The report's table of contents: each section, its figures and what they mean."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from specshare.display import style
from specshare.display.style import Chart
from specshare.report import (
    energy_figures,
    network_figures,
    receiver_figures,
    schedule_figures,
    tables,
)
from specshare.report.subject import Subject
from specshare.text import Table

Drawing = Callable[[Subject, float], Chart | None]
"""Draws a run at a width in inches, or gives None if the run has nothing of the kind."""


@dataclass(frozen=True)
class PageSection:
    anchor: str
    title: str
    caption: str
    drawings: dict[str, Drawing]
    """By the name under which each is exported."""
    table: Callable[[Subject], Table | None] = lambda _: None


SECTIONS = (
    PageSection(
        "links",
        "Links",
        "Each link over its own stay. Delivered bits are payload that passed its CRC. Power and "
        "energy are radiated, and a mean power is taken over the channel uses of all data slots.",
        {},
        tables.links,
    ),
    PageSection(
        "network",
        "Network",
        "What the config and the seed made of the channel. The stations were told none of it. "
        "Gains leave out faults, and a band spans fades that are too quick to draw.",
        {"floor-plan": network_figures.floor_plan, "gains": network_figures.gains},
    ),
    PageSection(
        "slots",
        "Slots",
        "Each bar is one burst. Distress means that the receiver's estimate of interference plus "
        "noise was over its threshold.",
        {"turns": schedule_figures.turns, "timeline": schedule_figures.timeline},
    ),
    PageSection(
        "sharing",
        "Who shares with whom",
        "For each two links, the part of all slots in which both sent. A number on the grey "
        "diagonal is a link's own share.",
        {"sharing": network_figures.sharing},
    ),
    PageSection(
        "rates",
        "Throughput",
        "The windowed throughput is what a link's user feels. LDF guarantees the discounted one, "
        "which weighs the link's first slots most. Both count the headers of real traffic.",
        {"rates": schedule_figures.rates},
    ),
    PageSection(
        "energy",
        "Energy",
        "Only the first bar is measured. The ideal plan is the run's policy at Shannon's limit, "
        "and ideal air also loses no time to guards and control. The others are planned for the "
        "same links and modem. Plans take mean gains and whole demands, and leave out control.",
        {"energy": energy_figures.energy, "link-energy": energy_figures.link_energy},
    ),
    PageSection(
        "supply",
        "Supply energy",
        "What the batteries give. Circuit energy is drawn in the slots in which a link sends. "
        "Listening is the other time in which its radios must receive, start-up included.",
        {"supply-energy": energy_figures.supply_energy},
        tables.supply,
    ),
    PageSection(
        "estimates",
        "Estimates",
        "What each receiver measured during its own link's bursts. With no interferer, the part "
        "over the threshold should match the false-alarm rate.",
        {"estimates": receiver_figures.estimates},
    ),
    PageSection(
        "errors",
        "Block errors",
        "Bursts after which nothing could be decoded. Their bits arrive later, with more parity "
        "or a repeat, so under fading many are no fault. The whiskers are 95% intervals.",
        {"block-errors": receiver_figures.block_errors},
    ),
    PageSection(
        "delay",
        "Packet delay",
        "From joining the sender's queue to leaving the receiver in order, in air time.",
        {"packet-delay": receiver_figures.packet_delay},
        tables.packets,
    ),
    PageSection(
        "events",
        "Epochs and faults",
        "Everything that happened besides transmissions. The run's events.csv has it all.",
        {},
        tables.events,
    ),
)


def draw_figures(
    subject: Subject, width_in: float = style.WIDE_IN, only: Collection[str] | None = None
) -> dict[str, Chart]:
    """The figures for which the run has something to show, by name."""
    drawings = {name: draw for section in SECTIONS for name, draw in section.drawings.items()}
    wanted = [name for name in drawings if only is None or name in only] * bool(len(subject.rows))
    with style.house_style():
        figures = {name: drawings[name](subject, width_in) for name in wanted}
    return {name: figure for name, figure in figures.items() if figure is not None}


def named_figures(subjects: Sequence[Subject]) -> Iterator[tuple[str, Chart]]:
    """Every figure of one run or several, by the name of its file."""
    several = len(subjects) > 1
    if several:
        summaries = {subject.label: subject.run.summary for subject in subjects}
        yield "comparison", energy_figures.comparison(summaries, style.WIDE_IN)
    for number, subject in enumerate(subjects, start=1):
        for name, figure in draw_figures(subject).items():
            yield f"run{number}-{name}" if several else name, figure
