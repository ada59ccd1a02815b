"""Opens a config's radios safely."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from types import FrameType

from radio.drivers import DRIVERS
from radio.host import Host
from radio.interface import RadioError
from radio.setup import RadioSetup, SetupError
from radio.streaming import StreamingRadio
from specshare.band_guard import band_warnings, check_band, duty_cycle, radiates
from specshare.config import Config, RadioConfig
from specshare.config.timing import timing_of
from specshare.errors import InputError

PUBLIC_KEY_WARNING = (
    "These radios use the public key, so anyone in range can forge their control messages. "
    "Give every station one secret, as key or key_file in [channel]."
)


def check_safety(config: Config) -> None:
    """Refuse a hardware config that could send where, or from a device that, nobody chose.

    Loading the config has made sure that it states the frequency and every gain ceiling.
    """
    check_band(config)
    if not config.uses_hardware:
        return
    owners: dict[tuple[str, str | None], str] = {}
    for radio in config.radios:
        where = f'{config.origin}: radio "{radio.name}"'
        if not radio.kind.is_device:
            raise InputError(f"{where}.driver: a mock radio cannot hear real ones; name its driver")
        if not (radio.uri or radio.kind.uri_prefix):
            raise InputError(f"{where}.uri: is missing; give the device's address")
        other = owners.setdefault((radio.driver, radio.uri), radio.name)
        if other != radio.name:
            raise InputError(f'{where}.uri: is also that of "{other}"; give each its own device')


def safety_warnings(config: Config) -> list[str]:
    """What is allowed on radios, but unwise."""
    exposed = radiates(config) and not config.shared_key()
    return band_warnings(config) + [PUBLIC_KEY_WARNING] * exposed


def parting_notes(config: Config) -> list[str]:
    """What the next program to use these devices has to know."""
    return list(dict.fromkeys(radio.kind.leaves for radio in config.radios if radio.kind.leaves))


def scan() -> list[tuple[str, str, str]]:
    """The driver, URI and description of each radio on USB, as far as libraries are installed."""
    found: list[tuple[str, str, str]] = []
    for name in DRIVERS:
        with suppress(RadioError):
            found += [(name, uri, label) for uri, label in DRIVERS[name].scan()]
    return found


@contextmanager
def open_radio(
    config: Config, name: str, host: Host | None = None, first_rx_gain_db: float | None = None
) -> Iterator[StreamingRadio]:
    """A hardware radio whose transmitter is off afterwards, however the block is left.

    An emulated `host` leads to its own device, and the config's address is then never used.
    An automatic gain starts at `first_rx_gain_db` if that is given, as a calibration needs.
    """
    check_safety(config)
    with (
        unwinding_on_signals(),
        closing(_open(config, config.radio(name), host or Host(), first_rx_gain_db)) as radio,
    ):
        yield radio


def _open(
    config: Config, radio: RadioConfig, host: Host, first_rx_gain_db: float | None
) -> StreamingRadio:
    driver, automatic = radio.kind, radio.rx_gain_db == "auto"
    assert driver.open is not None
    assert radio.max_tx_gain_db is not None
    setup = RadioSetup(
        name=radio.name,
        uri=host.locate(driver.whole_uri(radio.uri)),
        frequency_hz=config.channel.frequency_hz,
        sample_rate_hz=config.channel.sample_rate_hz,
        max_tx_gain_db=radio.max_tx_gain_db,
        timing=timing_of(radio),
        rx_gain_db=first_rx_gain_db if automatic else radio.fixed_rx_gain_db,
        full_scale_dbm=radio.full_scale_dbm,
        device_rate_hz=radio.device_rate_hz,
        auto_rx_gain=automatic,
        duty_cycle=duty_cycle(config),
    )
    try:
        return driver.open(setup, host)
    except SetupError as error:
        raise InputError(f'{config.origin}: radio "{radio.name}": {error}') from error
    except (OSError, RuntimeError) as error:
        raise RadioError(
            f"radio {radio.name!r} at {setup.uri} failed while it was being set up ({error}). "
            "Check its cable, and that no other program is using it."
        ) from error


@contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """Left to themselves, these signals would end the process with the carrier still on."""

    def leave(number: int, frame: FrameType | None) -> None:
        raise SystemExit(128 + number)

    fatal = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in fatal:
                if signal.getsignal(number) == signal.SIG_DFL:
                    stack.callback(signal.signal, number, signal.signal(number, leave))
        yield
