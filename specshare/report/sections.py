"""The report's table of contents: each section, its figures and what they mean."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

from specshare.report import energy_figures, receiver_figures, schedule_figures, tables
from specshare.report.subject import Subject

Drawing = Callable[[Subject, float], Figure | None]
"""Draws a run at a width in inches, or gives None if the run has nothing of the kind."""


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    caption: str
    drawings: dict[str, Drawing]
    """By the name under which each is exported."""
    table: Callable[[Subject], tables.Table | None] = lambda _: None
    if_empty: str = "Nothing was sent."

    def draw(self, subject: Subject, width_in: float) -> dict[str, Figure]:
        if not len(subject.rows):
            return {}
        figures = {name: draw(subject, width_in) for name, draw in self.drawings.items()}
        return {name: figure for name, figure in figures.items() if figure is not None}


SECTIONS = (
    Section(
        "links",
        "Links",
        "Each link over its own stay. Rates are payload bits that passed their CRC, per channel "
        "use of all data slots.",
        {},
        tables.links,
    ),
    Section(
        "slots",
        "Slots",
        "Each bar is one burst. Distress means that the receiver's estimate of interference plus "
        "noise was over its threshold.",
        {"turns": schedule_figures.turns, "timeline": schedule_figures.timeline},
    ),
    Section(
        "rates",
        "Rates",
        "The policy guarantees the discounted rate, which weighs a link's first slots most. "
        "The windowed rate is what its user feels.",
        {"rates": schedule_figures.rates},
    ),
    Section(
        "energy",
        "Energy",
        "Only the first bar is measured. The ideal plan is the run's policy at Shannon's limit. "
        "The others are planned for the same links, air and modem. Plans leave out control, and "
        "assume that every link uses its whole demand.",
        {"energy": energy_figures.energy, "link-energy": energy_figures.link_energy},
    ),
    Section(
        "estimates",
        "Estimates",
        "What each receiver measured during its own link's bursts. With no interferer, the part "
        "over the threshold should match the false-alarm rate.",
        {"estimates": receiver_figures.estimates},
        if_empty="No estimates were recorded.",
    ),
    Section(
        "errors",
        "Block errors",
        "Bursts that were sent and not decoded. The whiskers are 95% confidence intervals.",
        {"block-errors": receiver_figures.block_errors},
        if_empty="No burst was lost.",
    ),
    Section(
        "delay",
        "Packet delay",
        "From joining the sender's queue to leaving the receiver in order, in air time.",
        {"packet-delay": receiver_figures.packet_delay},
        tables.packets,
        if_empty="No packets of file, UDP or TUN traffic were delivered.",
    ),
    Section(
        "events",
        "Epochs and faults",
        "Everything that happened besides transmissions. The run's events.csv has it all.",
        {},
        tables.events,
        if_empty="No events were recorded.",
    ),
)
