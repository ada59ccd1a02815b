"""Radios behind SoapySDR: the HackRF, and any other that can both send and receive."""

from radio.host import Host
from radio.setup import RadioSetup
from radio.soapy.address import is_hackrf, scan
from radio.soapy.device import SoapyDevice
from radio.soapy.half_duplex import HalfDuplexRadio
from radio.soapy.profiles import HackRf, Profile
from radio.soapy.timed import TimedRadio
from radio.streaming import StreamingRadio

__all__ = ["HackRf", "Profile", "is_hackrf", "open_soapy", "scan"]


def open_soapy(setup: RadioSetup, host: Host) -> StreamingRadio:
    """Timed bursts where the device keeps time, else changes of direction on the host's clock."""
    device = SoapyDevice(setup)
    try:
        return (TimedRadio if device.keeps_time else HalfDuplexRadio)(setup, host, device)
    except BaseException:
        device.close()
        raise
