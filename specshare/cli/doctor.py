"""`specshare doctor`: check a bench, and say what to change."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli.common import (
    ConfigArgument,
    EmulateOption,
    SeedOption,
    SetOption,
    WallClockOption,
    open_config,
)
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note, print_table

if TYPE_CHECKING:
    from specshare.lab.doctor.results import Check, Examination

_RADIO_FAULT = 4
_SHOWN_AS = {"s": (1e3, "ms"), "Hz": (1e-3, "kHz"), "S/s": (1e-6, "MS/s"), "share": (100, "%")}


def command(
    config: ConfigArgument,
    emulate: EmulateOption = False,
    wall_clock: WallClockOption = False,
    scan: Annotated[
        bool, typer.Option("--scan", help="Also list the radios on USB. Never scans the network.")
    ] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write all that a bug report needs, as JSON."),
    ] = None,
    seed: SeedOption = 0,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Check the libraries and radios of a config, and say what to change.

    Each radio sends short test signals, never above its max_tx_gain_db. Exits 4 on a fault.

    Example: specshare doctor pluto-pair --emulate --report doctor.json
    """
    from specshare import radios
    from specshare.lab.doctor import examine
    from specshare.lab.doctor.bug_report import reporting

    emulate |= wall_clock
    loaded = open_config(config, settings=settings, wall_clock=wall_clock)
    with reporting(report, loaded, seed) as facts:
        result = examine(loaded, emulate=emulate, seed=seed)
        on_usb, keys = radios.scan() if scan else [], ("driver", "uri", "label")
        usb = [dict(zip(keys, device, strict=True)) for device in on_usb] if scan else None
        found = {"healthy": result.healthy, "emulated": emulate, **asdict(result), "usb": usb}
        facts |= found
    if json:
        print_json(found)
    else:
        _print_readings(result)
        if on_usb:
            print_table(["on USB", "uri", "label"], on_usb, left=3)
        elif scan:
            print("No radio was found on USB.")
        _print_verdict(result, emulate)
    for words in radios.parting_notes(loaded) if result.radios and not emulate else ():
        note(words)
    if report:
        note(f"Attach {report} to a bug report. It holds the config, but not its keys.")
    if not result.healthy:
        raise typer.Exit(_RADIO_FAULT)


def _print_readings(result: "Examination") -> None:
    for driver, versions in result.libraries.items():
        print(f"{driver}: {versions}")
    radios = [
        [
            r.name,
            r.serial,
            _cell(r.rx_gain_db),
            _cell(r.start_delay_s, 1e3),
            _cell(r.host_load, 100),
        ]
        for r in result.radios
    ]
    checks = [
        [
            *(x.name, x.subject, _quantity(x.value, x.unit)),
            *(f"{x.bound} {_quantity(x.limit, x.unit)}", "ok" if x.passed else "NO"),
        ]
        for x in _worth_showing(result.checks, len(result.radios))
    ]
    links = [
        [link.name, *map(_cell, (link.snr_db, link.needed_db, link.margin_db))]
        for link in result.links
    ]
    for headers, rows, left in [
        ("radio|serial|RX gain dB|start delay ms|% of a core", radios, 2),
        ("measurement|of|is|limit|", checks, 2),
        ("link|SNR dB|needs dB|margin dB", links, 1),
    ]:
        if rows:
            print_table(headers.split("|"), rows, left=left)
            print()


def _worth_showing(checks: "list[Check]", radios: int) -> "list[Check]":
    """By kind. On a larger bench, only those that failed, or else the one nearest its limit."""
    kinds: dict[tuple[str, str], list[Check]] = {}
    for check in checks:
        kinds.setdefault((check.name, check.bound), []).append(check)
    return [
        check
        for kind in kinds.values()
        for check in [x for x in kind if radios <= 2 or not x.passed]
        or [min(kind, key=lambda x: abs(x.limit - x.value))]
    ]


def _quantity(value: float, unit: str) -> str:
    scale, shown = _SHOWN_AS.get(unit, (1, unit))
    return f"{round(value * scale, 4):.3g} {shown}".strip()


def _print_verdict(result: "Examination", emulated: bool) -> None:
    for finding in result.findings:
        subject = f" ({finding.subject})" if finding.subject else ""
        print(f"{finding.severity}: {finding.code}{subject}: {finding.problem}.")
        if finding.remedy:
            print(f"  {finding.remedy}")
    if result.healthy:
        print(f"No fault found{' on the emulated devices' if emulated else ''}.")


def _cell(value: float | None, scale: float = 1.0) -> str:
    return "-" if value is None else f"{value * scale:.1f}"
