"""From a hardware config to emulated devices, on the air that its [air] table describes."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext

from radio import pluto
from radio.emulators import EmulatedHackRf, EmulatedHost, EmulatedPluto, Emulator, Usb
from radio.host import quick_turns
from radio.soapy.profiles import HackRf
from specshare.config import Config, RadioConfig
from specshare.errors import InputError
from specshare.radios import check_safety
from specshare.sim.air import build_air


@contextmanager
def emulate(config: Config, seed: int = 0, port: int = 0) -> Iterator[Emulator]:
    """A device for each of the config's radios, on loopback, for as long as the block lasts."""
    if not config.uses_hardware:
        raise InputError(f"{config.origin} names no hardware to emulate; add [[radio]]s that do")
    check_safety(config)
    kinds = [_kind(config, radio) for radio in config.radios]
    air = build_air(config, seed)
    with (
        quick_turns() if config.air.wall_clock else nullcontext(),
        closing(Emulator(air, seed, port, config.air.wall_clock)) as emulator,
    ):
        for radio, kind in zip(config.radios, kinds, strict=True):
            nominal = pluto.TX_RANGE if kind is EmulatedPluto else HackRf.TX_RANGE
            stated_dbm = radio.full_scale_dbm
            device = emulator.add(
                kind, radio.name, nominal.full_scale_dbm if stated_dbm is None else stated_dbm
            )
            device.bus.usb = _usb(radio, kind.usb)
            device.start_delay_s = radio.emulated_start_delay_s
            if isinstance(device, EmulatedPluto) and radio.emulated_transmitters == 2:
                device.fit_second_transmitter()
        yield emulator


def emulated_host(config: Config, name: str, port: int) -> EmulatedHost:
    """What to give `open_radio`, for it to open the device of the emulator on this port."""
    radio = config.radio(name)
    return EmulatedHost(port, radio.name, _kind(config, radio).kind)


def _usb(radio: RadioConfig, usual: Usb) -> Usb:
    trip_s = radio.emulated_round_trip_s
    return Usb(
        radio.emulated_usb_bytes_per_s or usual.bytes_per_s,
        usual.round_trip_s if trip_s is None else trip_s,
        radio.emulated_stall_s,
        radio.emulated_stall_every_s,
    )


def _kind(config: Config, radio: RadioConfig) -> type[EmulatedPluto | EmulatedHackRf]:
    for kind in (EmulatedPluto, EmulatedHackRf):
        if kind.kind == radio.emulated_as:
            return kind
    raise InputError(
        f'{config.origin}: radio "{radio.name}": only a Pluto or a HackRF can be emulated; '
        'rehearse with driver = "mock" and this radio\'s lead_s, jitter_s and turnaround_s'
    )
