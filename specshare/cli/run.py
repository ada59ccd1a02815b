"""`specshare run`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli import common
from specshare.cli.common import print_json
from specshare.text import format_power, note, print_table

if TYPE_CHECKING:
    from specshare.store import LinkSummary, Summary
    from specshare.store.records import Event

_NOTABLE = ("warning", "refused", "flagged", "evicted", "received", "dropped", "corrupt")
_EVENTS_SHOWN = 12
_VERDICTS = {
    "met": "met",
    "short": "SHORT",
    "light-load": "under its rate, at times idle",
    "refused": "REFUSED",
    "absent": "never entered",
}


def command(
    config: common.ConfigArgument,
    slots: common.SlotsOption = 1000,
    seed: common.SeedOption = 0,
    out: common.OutOption = None,
    policy: common.PolicyOption = None,
    emulate: common.EmulateOption = False,
    record: Annotated[
        bool, typer.Option("--record", help="Keep what each radio received, as SigMF in DIR/iq.")
    ] = False,
    calibration: common.CalibrationOption = None,
    settings: common.SetOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Run the links on their channel, and store every slot.

    Example: specshare run mock --slots 200 --seed 1 --out runs/first
    """
    from specshare.runtime.runner import run

    loaded = common.open_config(config, policy=policy, calibration=calibration, settings=settings)
    if loaded.channel.calibration is not None:
        note(f"Using calibration {loaded.channel.calibration}")
    result = run(
        loaded,
        slots=slots,
        seed=seed,
        out=out,
        emulate=emulate,
        record=record,
        progress=True,
    )
    if as_json:
        print_json(result.summary.as_dict())
        for line in _shortfalls(result.summary):
            note(line)
    else:
        print_summary(result.summary)
    _note_events(result.events)
    note(f"The run is in {result.folder}")


def print_summary(summary: "Summary") -> None:
    """The table of links, the totals, and who was short."""
    headers = ["link", "asked", "delivered", "share", "mean power", "distress", "lost", "rate"]
    print_table(headers, map(_row, summary.links))
    air = {"iq": "IQ air", "ideal": "ideal air", "emulated": "emulated devices"}
    seconds = f" ({summary.air_seconds:.3g} s)" if summary.air_seconds else ""
    print(
        f"\n{summary.slots:,} slots{seconds} of {summary.policy} on "
        f"{air.get(summary.air, 'radios')}. Rates are in bits per channel use.\n"
        f"Collisions: {summary.collisions}. Mean power: {format_power(summary.total_power_w)}, "
        f"of which control is {format_power(summary.control_power_w)}."
    )
    for line in _shortfalls(summary):
        print(line)


def _row(link: "LinkSummary") -> list[str]:
    return [
        link.name,
        f"{link.min_rate:.4g}",
        f"{link.rate:.4g}",
        _percent(link.slots, link.stay_slots),
        format_power(link.mean_power_w),
        _percent(link.distress, link.slots),
        _percent(link.lost, link.slots),
        _VERDICTS[link.status],
    ]


def _percent(part: int, whole: int) -> str:
    return f"{part / whole:.1%}" if whole else "-"


def _shortfalls(summary: "Summary") -> list[str]:
    return [
        f"Link {link.name} is short of its rate: it got {link.rate / link.min_rate:.1%} of it."
        for link in summary.links
        if link.status == "short"
    ]


def _note_events(events: Iterable["Event"]) -> None:
    """Recall what happened on the way. Warnings from the start were shown then."""
    from specshare.report.live.board import is_forewarning

    notable = [event for event in events if event.kind in _NOTABLE and not is_forewarning(event)]
    for event in notable[:_EVENTS_SHOWN]:
        when = f" at slot {event.slot}" if event.slot > 0 else ""
        note(": ".join(filter(None, [event.kind + when, event.subject, event.detail])))
    if len(notable) > _EVENTS_SHOWN:
        note(f"... and {len(notable) - _EVENTS_SHOWN} more in events.csv")
