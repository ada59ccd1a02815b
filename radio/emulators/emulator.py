"""Several emulated devices on one air, and the port on which their hosts keep its time."""

import json
import os
from collections.abc import Callable, Collection

import numpy as np

from radio.air import Air, Path
from radio.emulators.clock import Lockstep, WallClock
from radio.emulators.device import EmulatedDevice
from radio.emulators.wire import Listener, Wire
from radio.interface import RadioError


class Emulator:
    """A host sends one JSON list a line, and gets one JSON value back. link.py is that side."""

    def __init__(self, air: Air, seed: int = 0, port: int = 0, wall_clock: bool = False) -> None:
        _warm_up()
        self.air = air
        self.clock = WallClock(air) if wall_clock else Lockstep(air)
        self.devices: dict[str, EmulatedDevice] = {}
        self.awaited: Collection[str] = ()
        """No host may start until these devices have all had one."""
        self.on_request: dict[str, Callable[..., object]] = {}
        """Further requests, which get the radio's name and their arguments under the lock."""
        self._seed = seed
        self._wires: dict[str, Wire] = {}  # of each device's latest host
        try:
            self._listener = Listener(self._serve, port)
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise RadioError(f"Cannot listen on port {port} ({cause}). Use another.") from error
        self.port = self._listener.port

    def add(self, kind: type[EmulatedDevice], name: str, full_scale_dbm: float) -> EmulatedDevice:
        """Put a device on the air's node of this name."""
        node = self.air.nodes[name]
        with self.clock.lock:
            self.devices[name] = kind(self.air, node, self.clock, full_scale_dbm, self._seed)
        return self.devices[name]

    @property
    def hackrfs(self) -> str:
        """The HackRFs among the devices, as the stand-in library reads them."""
        devices = (device for device in self.devices.values() if device.kind == "hackrf")
        return ",".join(f"{device.serial}:{device.port}" for device in devices)

    @property
    def deserted(self) -> bool:
        """Whether hosts have come, and have all gone again."""
        with self.clock.lock:
            in_use = any(device.in_use for device in self.devices.values())
            return bool(self._wires) and self._all_attached() and not in_use

    def close(self) -> None:
        self._listener.close()
        with self.clock.lock:
            self.clock.stop()
            for device in self.devices.values():
                device.close()

    def _all_attached(self) -> bool:
        return all(name in self._wires for name in self.awaited)

    def _serve(self, wire: Wire) -> None:
        name = wire.line()
        device = self.devices.get(name)
        if device is None or (name in self._wires and not self._wires[name].abandoned):
            cause = "another station has it" if device else f"it has only {', '.join(self.devices)}"
            return wire.send(json.dumps({"refused": cause}))
        with self.clock.lock:
            device.hosts += 1
            device.node.frequency_hz = self.air.frequency_hz
            self._wires[name] = wire
            self.clock.lock.notify_all()
        try:
            with self.clock.lock:
                self.clock.wait_for(self._all_attached)
            welcome = {"kind": device.kind, "uri": device.uri, "hackrfs": self.hackrfs}
            wire.send(json.dumps(welcome | {"real_time": self.clock.real_time}))
            while True:
                request = json.loads(wire.line())
                with self.clock.lock:
                    reply = self._answer(device, request)
                wire.send(json.dumps(reply))
        finally:
            with self.clock.lock:
                device.hosts -= 1
                self.clock.advance()

    def _answer(self, device: EmulatedDevice, request: list[object]) -> object:
        if self.clock.real_time:
            self.clock.advance()
        match request:
            case ["now"]:
                pass
            case ["sleep", int() | float() as seconds]:
                device.bus.hold_host(device.bus.host_now_s + seconds)
            case ["await"]:
                device.bus.hold_host(device.samples_ready_s())
            case ["label", int(first), int(stop), str(label)]:
                device.playout.labels.append((first, stop, label))
            case ["retune", float(offset_hz)]:
                self.clock.play()
                device.node.frequency_hz = self.air.frequency_hz + offset_hz
            case [str(verb), *arguments] if verb in self.on_request:
                return self.on_request[verb](device.node.name, *arguments)
            case _:
                raise ConnectionError("not a host of this version")
        return device.bus.host_now_s


def _warm_up() -> None:
    """Compile the air's kernel now, while no driver is waiting for an answer."""
    air = Air(sample_rate_hz=1e6, frequency_hz=1e9)
    a, b = air.add_node("a", ppm=1), air.add_node("b")
    air.connect(a, b, Path(gain=1.0))
    air.emit(a, 0, np.ones(8, np.complex64), "warm-up")
    air.render(b, 0, 8)
