"""`specshare doctor`: check a bench, and say what to change."""

from dataclasses import asdict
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
from specshare.text import print_table

if TYPE_CHECKING:
    from specshare.lab.doctor.results import Examination

_RADIO_FAULT = 4
_PATHS_SHOWN = 12  # those of four radios; --json has them all


def command(
    config: ConfigArgument,
    emulate: EmulateOption = False,
    wall_clock: WallClockOption = False,
    scan: Annotated[
        bool, typer.Option("--scan", help="Also list the radios on USB. Never scans the network.")
    ] = False,
    seed: SeedOption = 0,
    settings: SetOption = None,
    json: JsonOption = False,
) -> None:
    """Check the libraries and radios of a config, and say what to change.

    Each radio sends short test signals, never above its max_tx_gain_db. Exits 4 on a fault.

    Example: specshare doctor pluto-pair --emulate
    """
    from specshare import radios
    from specshare.lab.doctor import examine

    emulate |= wall_clock
    loaded = open_config(config, settings=settings, wall_clock=wall_clock)
    result = examine(loaded, emulate=emulate, seed=seed)
    on_usb = radios.scan() if scan else []
    if json:
        keys = ("driver", "uri", "label")
        usb = [dict(zip(keys, device, strict=True)) for device in on_usb] if scan else None
        print_json({"healthy": result.healthy, "emulated": emulate, **asdict(result), "usb": usb})
    else:
        _print_readings(result)
        if on_usb:
            print_table(["on USB", "uri", "label"], on_usb, left=3)
        elif scan:
            print("No radio was found on USB.")
        _print_verdict(result, emulate)
    if not result.healthy:
        raise typer.Exit(_RADIO_FAULT)


def _print_readings(result: "Examination") -> None:
    for driver, versions in result.libraries.items():
        print(f"{driver}: {versions}")
    radios = [
        [r.name, r.serial, *map(_cell, (r.rx_gain_db, r.noise_dbfs, r.dc_dbfs))]
        for r in result.radios
    ]
    streams = [
        [
            r.name,
            *(_cell(seconds, 1e3) for seconds in (r.latency_s, r.start_delay_s, r.turnaround_s)),
            *(str(r.slips), _cell(r.usb_rate_hz, 1e-6), _cell(r.host_load, 100)),
        ]
        for r in result.radios
        if r.host_load is not None or r.slips
    ]
    paths = [
        [
            *(p.tx, p.rx, _cell(p.snr_db), _cell(p.offset_hz, 1e-3), _cell(p.carrier_leak_dbc)),
            f"{p.bursts_decoded} of {p.bursts_sent}" if p.bursts_sent else "-",
            "-" if p.timing_error_s is None else f"{1e3 * p.timing_error_s:.3f}",
        ]
        for p in (result.paths if len(result.paths) <= _PATHS_SHOWN else [])
    ]
    links = [
        [link.name, *map(_cell, (link.snr_db, link.needed_db, link.margin_db))]
        for link in result.links
    ]
    for headers, rows, left in [
        ("radio|serial|RX gain dB|noise dBFS|DC dBFS", radios, 2),
        ("radio|latency ms|start ms|turn ms|losses|USB carries MS/s|% of a core", streams, 1),
        ("from|to|SNR dB|offset kHz|carrier dBc|bursts decoded|timing error ms", paths, 2),
        ("link|SNR dB|needs dB|margin dB", links, 1),
    ]:
        if rows:
            print_table(headers.split("|"), rows, left=left)
            print()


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
