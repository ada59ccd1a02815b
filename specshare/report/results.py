"""Runs' summaries as tables and sentences: the same in a terminal, a report and a notebook."""

from collections.abc import Callable, Mapping

from specshare.store import LinkSummary, Summary
from specshare.text import (
    UNKNOWN,
    Badge,
    Row,
    Table,
    format_count,
    format_energy_per_bit,
    format_percent,
    format_power,
    format_si,
    format_throughput,
)

_AIRS = {
    "ideal": "ideal air",
    "packet": "packet air",
    "iq": "mock radios",
    "emulated": "emulated radios",
    "external": "another program's air",
    "hardware": "real radios",
}
_STATUS_TONES = {"met": "good", "short": "bad", "refused": "bad"}
_NOTED_OVERHEAD = 0.02
_MOST_REASONS = 8  # summary.json has them all


def met_fraction(link: LinkSummary) -> float:
    return link.rate / link.min_rate


def setting(summary: Summary) -> str:
    """What was run, in a line."""
    parts = [
        f"{summary.policy} on {_AIRS.get(summary.air, summary.air)}",
        format_count(len(summary.links), "link"),
        format_count(summary.slots, "slot"),
        f"{summary.air_seconds:,.1f} s of air" if summary.air_seconds else "",
        f"seed {summary.seed}",
    ]
    return ", ".join(filter(None, parts))


def totals(summary: Summary) -> str:
    """All links together, in a sentence."""
    control_w, total_w = summary.control_power_w, summary.total_power_w
    control = f", of which control is {format_percent(control_w, total_w)}" if control_w else ""
    bits = f"{format_throughput(summary.throughput_bps)} at " if summary.throughput_bps else ""
    per_bit = format_energy_per_bit(summary.energy_per_bit_j)
    delivered = f"{bits}{per_bit}" if summary.energy_per_bit_j else "nothing delivered"
    return f"In all: {delivered}. Mean radiated power: {format_power(total_w)}{control}."


def links(summary: Summary) -> Table:
    """What each link asked for, got and radiated."""
    headers = ["link", "demand", "asked", "delivered", "rate", "share", "mean power", "energy"]
    rows: list[Row] = [
        [
            link.name,
            Badge(link.status, _STATUS_TONES.get(link.status, "plain")),
            _throughput(link.min_throughput_bps, link.min_rate),
            _throughput(link.throughput_bps, link.rate),
            f"{link.rate:#.4g}",
            format_percent(link.slots, link.stay_slots),
            format_power(link.mean_power_w),
            format_energy_per_bit(link.energy_per_bit_j),
            format_percent(link.distress, link.slots),
            format_percent(link.lost, link.slots),
        ]
        for link in summary.links
    ]
    notes = ["Rate is in bits per channel use.", *filter(None, map(_overhead, summary.links))]
    notes += [f"{x.name} is {x.status}: {x.reason}." for x in summary.links if x.reason][
        :_MOST_REASONS
    ]
    return Table([*headers, "distress", "undecoded"], rows, left=2, footnote=" ".join(notes))


def _throughput(throughput_bps: float | None, rate: float) -> str:
    """The rate stands in where a run does not say how long its slots took."""
    return f"{rate:.4g} per use" if throughput_bps is None else format_throughput(throughput_bps)


def _overhead(link: LinkSummary) -> str | None:
    """A link of real traffic can meet its rate, and still deliver less than it asked for."""
    if not (link.rate and link.throughput_bps and link.min_throughput_bps):
        return None
    overhead = 1 - link.throughput_bps / (met_fraction(link) * link.min_throughput_bps)
    if overhead < _NOTED_OVERHEAD:
        return None
    return f"Headers, repeats and unfinished packets take {overhead:.0%} of {link.name}'s rate."


def draws_supply(summary: Summary) -> bool:
    """Whether supply energy differs from radiated energy."""
    return any(link.supply_energy_j > link.radiated_energy_j for link in summary.links)


def supply_parts_j(link: LinkSummary) -> dict[str, float]:
    """Where the energy from a link's batteries went."""
    known_j = link.radiated_energy_j + link.circuit_energy_j + link.listening_energy_j
    loss_j = link.supply_energy_j - known_j
    return {
        "radiated": link.radiated_energy_j,
        "amplifier loss": loss_j if loss_j > 1e-12 * known_j else 0.0,
        "circuit": link.circuit_energy_j,
        "listening": link.listening_energy_j,
    }


def supply(summary: Summary) -> Table:
    """Each link's supply energy, by where it went."""
    rows = [
        [
            link.name,
            *(format_si(energy_j, "J") for energy_j in supply_parts_j(link).values()),
            format_si(link.supply_energy_j, "J"),
            format_energy_per_bit(link.supply_energy_j / (link.delivered_bits or float("nan"))),
        ]
        for link in summary.links
    ]
    headers = ["link", *supply_parts_j(summary.links[0]), "from the supply", "per bit"]
    control = f"Control radiates another {format_si(summary.control_energy_j, 'J')}."
    return Table(headers, rows, footnote=control if summary.control_energy_j else "")


def side_by_side(summaries: Mapping[str, Summary]) -> Table:
    """A column for each run: its totals, and then each link's throughput."""
    figures: dict[str, Callable[[Summary], str]] = {
        "throughput": lambda run: format_throughput(run.throughput_bps),
        "radiated energy": lambda run: format_energy_per_bit(run.energy_per_bit_j),
        "mean power": lambda run: format_power(run.total_power_w),
        "of which control": lambda run: format_percent(run.control_power_w, run.total_power_w),
        "collisions": lambda run: f"{run.collisions:,}",
    }
    rows: list[Row] = [[name, *map(cell, summaries.values())] for name, cell in figures.items()]
    by_name = [{link.name: link for link in run.links} for run in summaries.values()]
    for name in dict.fromkeys(name for run in by_name for name in run):
        rows.append([f"link {name}", *(throughput_cell(run.get(name)) for run in by_name)])
    return Table(["", *summaries], rows)


def throughput_cell(link: LinkSummary | None) -> str | Badge:
    """A link's throughput, marked if it is not what the link asked for."""
    if link is None:
        return UNKNOWN
    text = _throughput(link.throughput_bps, link.rate)
    if link.status == "short":
        return Badge(f"{text} ({met_fraction(link):.0%})", "bad")
    return Badge(link.status, "bad") if link.status == "refused" else text
