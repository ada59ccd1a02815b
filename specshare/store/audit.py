"""Whether a run's rows are still those that its summary was made of."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from specshare.config import Link
from specshare.store.summary import Summary

_ROUNDING = 0.005  # a spreadsheet may save only the three digits that it shows
_MOST_NAMED = 8


def disagreements(
    summary: Summary,
    links: Sequence[Link],
    transmissions: NDArray[np.void],
    packets: NDArray[np.void],
) -> list[str]:
    """A sentence for each link whose rows differ. An unfinished run's rows may be ahead."""
    found = [*_in_slots(summary, transmissions), *_in_packets(summary, links, packets)]
    more = [f"{len(found) - _MOST_NAMED:,} more differences are not listed."]
    return found if len(found) <= _MOST_NAMED else found[:_MOST_NAMED] + more


def _in_slots(summary: Summary, rows: NDArray[np.void]) -> Iterator[str]:
    own = rows["own"] != 0
    columns = (own, own & (rows["distress"] > 0), rows["rate"], rows["power_w"])
    sums = np.array([np.bincount(rows["link"], column, len(summary.links)) for column in columns])
    for link, (slots, distress, rate, power_w) in zip(summary.links, sums.T, strict=True):
        stay = max(link.stay_slots, 1)
        for what, found, stated, rounding in [
            ("{:,.0f} slots", slots, link.slots, 0.0),
            ("{:,.0f} slots in distress", distress, link.distress, 0.0),
            ("a rate of {:.4g}", rate / stay, link.rate, _ROUNDING),
            ("a mean power of {:.4g} W", power_w / stay, link.mean_power_w, _ROUNDING),
        ]:
            if _differs(summary, found, stated, rounding):
                yield _sentence("slots.csv", link.name, what, found, stated)
                break
    if summary.complete and (last := int(rows["slot"].max(initial=-1))) >= summary.slots:
        yield f"slots.csv goes on to slot {last:,}, but the run had {summary.slots:,} slots."


def _in_packets(summary: Summary, links: Sequence[Link], rows: NDArray[np.void]) -> Iterator[str]:
    sizes_bytes = np.bincount(rows["link"], rows["size_bytes"], len(links))
    for link, result, found in zip(links, summary.links, sizes_bytes, strict=True):
        stated = result.delivered_bits / 8
        if link.traffic.kind != "test" and _differs(summary, found, stated, 0.0):
            yield _sentence("packets.csv", link.name, "{:,.0f} bytes", found, stated)


def _differs(summary: Summary, found: float, stated: float, rounding: float) -> bool:
    too_much = summary.complete and found > stated * (1 + rounding)
    return too_much or found < stated * (1 - rounding)


def _sentence(file: str, link: str, what: str, found: float, stated: float) -> str:
    return (
        f"{file} gives link {link} {what.format(found)}, "
        f"but summary.json says {what.format(stated)}."
    )
