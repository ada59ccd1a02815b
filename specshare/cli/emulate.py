"""`specshare emulate`."""

import shlex
import time
from typing import TYPE_CHECKING, Annotated

import typer

from specshare.cli import common
from specshare.cli.json_output import JsonOption, print_json
from specshare.text import note, print_table

if TYPE_CHECKING:
    from radio.emulators import Emulator

_POLL_S = 0.1


def command(
    config: common.ConfigArgument,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="For the stations.", show_default="a free one")
    ] = 0,
    wall_clock: common.WallClockOption = False,
    seed: common.SeedOption = 0,
    settings: common.SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Serve a hardware config's radios as emulated devices, on loopback, to other processes.

    The air's time starts once every radio has its `specshare station`. This ends when they have
    all left, or on Ctrl-C, and says whether each transmitter was left off.

    Example: specshare emulate pluto-pair --port 30500
    """
    from specshare.sim.emulation import emulate
    from specshare.sim.remote_referee import RemoteReferee

    loaded = common.open_config(config, settings=settings, wall_clock=wall_clock)
    with emulate(loaded, seed, port) as emulator:
        RemoteReferee(loaded, emulator, seed)
        emulator.awaited = list(emulator.devices)
        try:
            _announce(emulator, config)
            while not emulator.deserted:
                time.sleep(_POLL_S)
        finally:
            _verdict(emulator, as_json)


def _announce(emulator: "Emulator", config: str) -> None:
    from radio.emulators import stand_in

    for name, device in emulator.devices.items():
        if device.kind == "pluto":
            probe = ["iio_info", "-u", device.uri]
        else:
            variables = stand_in.environment(emulator.hackrfs).items()
            probe = ["env", *map("=".join, variables), "SoapySDRUtil", f"--probe={device.uri}"]
        station = [
            "specshare",
            "station",
            config,
            "--radio",
            name,
            "--emulator",
            str(emulator.port),
        ]
        note(f"{name}, a {device.kind}:\n  {shlex.join(station)}\n  {shlex.join(probe)}")
    note(f"Waiting for the stations on port {emulator.port}")


def _verdict(emulator: "Emulator", as_json: bool) -> None:
    with emulator.clock.lock:
        seconds, collisions = emulator.clock.now_s, emulator.air.meter.collisions
        sending_s = emulator.air.meter.sending_s
        duty = {name: sending_s[name] / seconds if seconds else 0.0 for name in emulator.devices}
        silent = {name: device.silent for name, device in emulator.devices.items()}
    if as_json:
        totals = {"air_seconds": seconds, "collisions": collisions}
        print_json(totals | {"silent": silent, "duty_cycle": duty})
        return
    rows = ([name, "off" if silent[name] else "ON", f"{duty[name]:.2%}"] for name in silent)
    print_table(["radio", "transmitter", "duty cycle"], rows)
    print(f"\n{seconds:.3g} s of emulated air. Collisions: {collisions}.")
