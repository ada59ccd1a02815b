"""`specshare station`."""

from collections import Counter
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli import common
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note, warn

if TYPE_CHECKING:
    from specshare.runtime.station_threads import StationStep


def command(
    config: common.ConfigArgument,
    radio: Annotated[str, typer.Option(metavar="NAME", help="The config's radio on this host.")],
    slots: common.SlotsOption = 1000,
    seed: common.SeedOption = 0,
    out: common.OutOption = None,
    emulator: Annotated[
        int | None,
        typer.Option(
            metavar="PORT", min=1, max=65535, help="Use a device of `specshare emulate` instead."
        ),
    ] = None,
    wait: Annotated[
        int, typer.Option(metavar="SECONDS", min=0, help="For the other stations to be started.")
    ] = 120,
    record: Annotated[
        bool, typer.Option("--record", help="Keep what the radio received, as SigMF in DIR/iq.")
    ] = False,
    policy: common.PolicyOption = None,
    calibration: common.CalibrationOption = None,
    settings: common.SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run one radio's station, which meets the others only through the air.

    Give every station the same config, --slots and --seed. `specshare merge` then joins their
    folders into one run.

    Example: specshare station bench.toml --radio left --slots 500 --out left
    """
    from specshare import planning
    from specshare.errors import InputError
    from specshare.radios import parting_notes, safety_warnings
    from specshare.runtime.station_log import LogHeader, write_log
    from specshare.runtime.station_threads import RunOptions, run_stations
    from specshare.store.files import make_folder

    loaded = common.open_config(config, policy=policy, calibration=calibration, settings=settings)
    if not loaded.uses_hardware:
        raise InputError(f"{loaded.origin} has only mock radios, which share a process; use `run`")
    name = loaded.radio(radio).name
    planned = planning.plan(loaded.faded(seed)).warnings
    for warning in dict.fromkeys([*planned, *safety_warnings(loaded)]):
        warn(warning)
    existed = out is not None and out.exists()
    folder = make_folder(out, f"{Path(loaded.origin).stem}-station")
    options = RunOptions(loaded, slots, seed, emulator, folder / "iq" if record else None, wait)
    header, counts = LogHeader.of(loaded, name, slots, seed, bool(emulator)), Counter[str]()
    try:
        with closing(run_stations(options, [name])) as reports:
            write_log(folder, header, reports, lambda report: _show(report, counts))
    except BaseException as error:
        if any(folder.iterdir()):
            error.add_note(f"The log so far is kept in {folder}.")
        elif not existed:
            with suppress(OSError):
                folder.rmdir()
        raise
    sent, heard = counts["sent"], counts["heard"]
    if as_json:
        print_json({"radio": name, "folder": folder, "sent": sent, "heard": heard})
    else:
        print(f"Station {name} sent {sent} bursts and decoded {heard}.")
    for words in () if emulator else parting_notes(loaded):
        note(words)
    note(f"Its log is in {folder}. Join all stations' with `specshare merge`.")


def _show(report: "StationStep", counts: Counter[str]) -> None:
    from mac.log import Heard, Note, Sent
    from specshare.store.records import Event

    for entry in report.entries:
        if isinstance(entry, Note | Event):
            words = filter(None, [entry.kind, entry.subject, entry.detail])
            note(f"{report.air_seconds:7.1f} s  {': '.join(words)}")
        counts["sent"] += isinstance(entry, Sent)
        counts["heard"] += isinstance(entry, Heard) and entry.rate > 0
