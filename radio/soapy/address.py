"""How SoapySDR names a device."""

from contextlib import suppress

from radio.libraries import load_soapy
from radio.setup import SetupError


def scan() -> list[tuple[str, str]]:
    """The URI and description of each HackRF on USB. Other drivers might ask the network."""
    found = load_soapy("hackrf").Device.enumerate("driver=hackrf")
    return [(f"serial={device['serial']}", device["label"]) for device in found]


def parse_uri(uri: str) -> dict[str, str]:
    """SoapySDR's device arguments, with a HackRF's serial number in the one form that matches.

    >>> parse_uri("driver=HackRF, serial=A06063C8")
    {'driver': 'hackrf', 'serial': '000000000000000000000000a06063c8'}
    """
    pairs = [item.partition("=") for item in uri.split(",") if item.strip()]
    args = {key.strip(): value.strip() for key, _, value in pairs}
    if not all(args) or not all(args.values()) or "driver" not in args:  # else all drivers search
        raise SetupError('uri: give key=value pairs, such as "driver=uhd,serial=3141592"')
    if args["driver"].lower() == "hackrf":
        args["driver"] = "hackrf"
        if "serial" in args:
            args["serial"] = args["serial"].lower().zfill(32)
    return args


def is_hackrf(uri: str) -> bool:
    with suppress(SetupError):
        return parse_uri(uri)["driver"] == "hackrf"
    return False
