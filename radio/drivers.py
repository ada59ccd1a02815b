"""The kinds of radio that a config can name, and all that differs between them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from typing import Literal

from radio import libraries, pluto, soapy, zeromq
from radio.host import Host
from radio.install import LibraryError
from radio.interface import Timing
from radio.setup import RadioSetup
from radio.streaming import StreamingRadio

ENTRY_POINTS = "specshare.drivers"
"""The group under which an installed package offers a `RadioDriver`."""

EmulatedKind = Literal["pluto", "hackrf"]


@dataclass(frozen=True)
class RadioDriver:
    """What one kind of radio can do. The defaults are those that ask for the most care."""

    timing: Timing
    """An estimate, which a config may override: `specshare doctor` measures a bench."""
    adc_noise_dbfs: float
    """What rounding alone gives, within the channel."""
    guard_s: float = 0.0
    """The gap between bursts that covers the discontinuities which the driver cannot see."""
    open: Callable[[RadioSetup, Host], StreamingRadio] | None = None
    """None for a radio that is no device."""
    versions: Callable[[], str] | None = None
    """Loads its libraries, and names them."""
    scan: Callable[[], list[tuple[str, str]]] = list
    """The URI and description of each device on USB. It never asks the network."""
    uri_prefix: str = ""
    """What goes without saying in its URIs. With one, a sole device needs no URI."""
    radiates: bool = True
    """If so, it needs a stated frequency and a gain ceiling, and must keep to the bands."""
    full_scale_dbm: float | None = None
    """Its nominal output at a gain of 0 dB, where that is known without opening one."""
    real_time: bool = True
    """False if its time is its sample count, and so waits for a slow host."""
    emulated_as: Callable[[str], EmulatedKind | None] = lambda uri: None
    """The emulated device that can stand in for the one at a whole URI."""
    leaves: str = ""
    """Anything that it leaves set on purpose, and that the next program may not expect."""

    @property
    def is_device(self) -> bool:
        """Whether it lies outside the process, unlike a mock radio on the simulator's air."""
        return self.open is not None

    def whole_uri(self, uri: str | None) -> str:
        return f"{self.uri_prefix}{uri or ''}".rstrip(",")


# Before a burst: a part-read transfer (16 ms), the switch (25), the device's start delay (up to 25)
# and five empty transfers (82).
_HACKRF_TIMING = Timing(lead_s=0.2, jitter_s=0.002, turnaround_s=0.15)

_BUILT_IN = {
    "mock": RadioDriver(Timing(), adc_noise_dbfs=-98.0, radiates=False, real_time=False),
    # Both streams run on one clock, so only their offset is rounded. But a step that moves them
    # alike shows only at the next beacon.
    "pluto": RadioDriver(
        Timing(lead_s=0.12, jitter_s=4e-6),
        pluto.ADC_NOISE_DBFS,
        guard_s=0.005,
        open=pluto.PlutoRadio,
        versions=libraries.pluto_versions,
        scan=pluto.scan,
        full_scale_dbm=pluto.TX_RANGE.full_scale_dbm,
        emulated_as=lambda uri: "pluto",
        leaves="A Pluto is left with its TX oscillator off, and other programs do not switch it "
        "on. To send with one, unplug it for a moment, or run: "
        "iio_attr -u URI -c ad9361-phy altvoltage1 powerdown 0",
    ),
    "hackrf": RadioDriver(
        _HACKRF_TIMING,
        soapy.HackRf.adc_noise_dbfs,
        open=soapy.open_soapy,
        versions=partial(libraries.soapy_version, "hackrf"),
        scan=soapy.scan,
        uri_prefix="driver=hackrf,",
        full_scale_dbm=soapy.HackRf.TX_RANGE.full_scale_dbm,
        emulated_as=lambda uri: "hackrf",
    ),
    # An unknown radio is taken to be as slow as the slowest known one, until its config says more.
    "soapy": RadioDriver(
        _HACKRF_TIMING,
        soapy.Profile.adc_noise_dbfs,
        open=soapy.open_soapy,
        versions=libraries.soapy_version,
        emulated_as=lambda uri: "hackrf" if soapy.is_hackrf(uri) else None,
    ),
    "zmq": RadioDriver(
        zeromq.TIMING,
        zeromq.ADC_NOISE_DBFS,
        open=zeromq.ZmqRadio,
        versions=libraries.zmq_versions,
        radiates=False,
        real_time=False,
    ),
}


class _Drivers(Mapping[str, RadioDriver]):
    """The built-in drivers, and other packages', whose code is loaded only once it is named."""

    def __getitem__(self, name: str) -> RadioDriver:
        return _BUILT_IN.get(name) or _load(_offered()[name])

    def __iter__(self) -> Iterator[str]:
        return iter(_BUILT_IN | _offered())

    def __len__(self) -> int:
        return len(list(iter(self)))


DRIVERS: Mapping[str, RadioDriver] = _Drivers()


def _offered() -> dict[str, EntryPoint]:
    return {point.name.lower(): point for point in entry_points(group=ENTRY_POINTS)}


@cache
def _load(point: EntryPoint) -> RadioDriver:
    remedy = "Repair or uninstall the package that offers it."
    try:
        driver = point.load()
    except Exception as error:
        raise LibraryError(
            f"driver {point.name!r} did not load from {point.value} ({error!r}). {remedy}"
        ) from error
    if not (isinstance(driver, RadioDriver) and driver.is_device):
        raise LibraryError(f"{point.value} is not a RadioDriver that has an `open`. {remedy}")
    return driver
