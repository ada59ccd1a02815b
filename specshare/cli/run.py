"""`specshare run`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli import common
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note

if TYPE_CHECKING:
    from specshare.store import Summary
    from specshare.store.records import Event

_NOTABLE = ("warning", "refused", "flagged", "evicted", "received", "dropped", "corrupt")
_EVENTS_SHOWN = 12


def command(
    config: common.ConfigArgument,
    slots: common.SlotsOption = 1000,
    seed: common.SeedOption = 0,
    out: common.OutOption = None,
    policy: common.PolicyOption = None,
    emulate: common.EmulateOption = False,
    wall_clock: common.WallClockOption = False,
    record: Annotated[
        bool, typer.Option("--record", help="Keep what each radio received, as SigMF in DIR/iq.")
    ] = False,
    calibration: common.CalibrationOption = None,
    settings: common.SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run the links on their channel, and store every slot.

    Example: specshare run mock --slots 200 --seed 1 --out runs/first
    """
    from specshare.radios import parting_notes
    from specshare.runtime.runner import run

    loaded = common.open_config(
        config, policy=policy, calibration=calibration, settings=settings, wall_clock=wall_clock
    )
    if loaded.channel.calibration is not None:
        note(f"Using calibration {loaded.channel.calibration}")
    result = run(
        loaded,
        slots=slots,
        seed=seed,
        out=out,
        emulate=emulate or wall_clock,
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
    for words in () if emulate or wall_clock else parting_notes(loaded):
        note(words)


def print_summary(summary: "Summary") -> None:
    """The tables of links, the totals, and who was short."""
    from specshare.report import results

    results.links(summary).print()
    if results.draws_supply(summary):
        print()
        results.supply(summary).print()
    print(f"\n{results.setting(summary)}. Collisions: {summary.collisions:,}.")
    print(results.totals(summary))
    for line in _shortfalls(summary):
        print(line)


def _shortfalls(summary: "Summary") -> list[str]:
    return [
        f"Link {link.name} is short of its rate: it got {link.rate / link.min_rate:.1%} of it. "
        f"Why: {link.reason}."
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
