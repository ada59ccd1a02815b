"""Load the driver libraries, or say exactly how to install them."""

import ctypes
import ctypes.util
import importlib
import importlib.machinery
import importlib.metadata
import importlib.util
import platform
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType

from radio.install import APT, LibraryError, advice, pip_command, this_system

SYSTEM_PACKAGES = Path("/usr/lib/python3/dist-packages")
_LEAST_LIBHACKRF = (0, 7)  # release 2022.09
_LOADING = threading.Lock()


def load_pluto() -> tuple[ModuleType, ModuleType]:
    """The modules `iio` and `adi`."""
    if not ctypes.util.find_library("libiio.dll" if platform.system() == "Windows" else "iio"):
        raise LibraryError(f"A Pluto needs libiio. {advice('libiio')}")
    binding = _installed("pylibiio")
    if binding is not None and not binding.startswith("0."):
        raise LibraryError(
            f"pylibiio {binding} does not work with libiio 0.x. Run: {pip_command()}"
        )
    try:
        return importlib.import_module("iio"), importlib.import_module("adi")
    except ImportError as error:
        raise LibraryError(f"A Pluto needs pyadi-iio ({error}). Run: {pip_command()}") from error
    except (AttributeError, OSError) as error:  # ctypes missed a symbol
        raise LibraryError(
            f"pylibiio {binding} does not match the system's libiio ({error}). {advice('libiio')}"
        ) from error


def load_soapy(module: str | None = None) -> ModuleType:
    """The module `SoapySDR`. The HackRF's module is checked for, since its name is known."""
    with _LOADING:
        try:
            soapy = importlib.import_module("SoapySDR")
        except ImportError:
            soapy = _load_system_soapy(module or "uhd")
    if module == "hackrf" and not _hackrf_modules(soapy):
        raise LibraryError(f"SoapySDR has no HackRF module. {advice('soapy')}")
    return soapy


def load_zmq() -> ModuleType:
    """The module `zmq`."""
    try:
        return importlib.import_module("zmq")
    except ImportError as error:
        raise LibraryError(f"The zmq driver needs pyzmq. Run: {pip_command('pyzmq')}") from error


def check_libhackrf() -> None:
    """Refuse a libhackrf that starts each transmission with the samples that it last received.

    Call it only once SoapySDR has loaded its modules. A version that cannot be read passes.
    """
    if (library := _libhackrf()) is None:
        return
    library.hackrf_library_version.restype = ctypes.c_char_p
    version = library.hackrf_library_version().decode()
    with suppress(ValueError):
        if tuple(map(int, version.split(".")[:2])) < _LEAST_LIBHACKRF:
            raise LibraryError(
                f"libhackrf {version} sends 65 ms of received samples before each burst, so "
                f"release 2022.09 or later is needed. {advice('new-libhackrf')}"
            )


def hackrf_usb_api(serial: str) -> int:
    """The version of a free HackRF's firmware interface, which SoapySDR does not tell; or 0."""
    library, device, version = _libhackrf(), ctypes.c_void_p(), ctypes.c_uint16()
    if library is None or library.hackrf_init():  # SoapyHackRF's next exit undoes this one too
        return 0
    if not library.hackrf_open_by_serial(serial.encode(), ctypes.byref(device)):
        library.hackrf_usb_api_version_read(device, ctypes.byref(version))
        library.hackrf_close(device)
    return version.value


def pluto_versions() -> str:
    iio, adi = load_pluto()
    major, minor, _ = iio.version
    return f"libiio {major}.{minor}, pylibiio {_installed('pylibiio')}, pyadi-iio {adi.__version__}"


def soapy_version(module: str | None = None) -> str:
    return f"SoapySDR {load_soapy(module).getLibVersion()}"


def zmq_versions() -> str:
    zmq = load_zmq()
    return f"libzmq {zmq.zmq_version()}, pyzmq {zmq.__version__}"


def _installed(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def _libhackrf() -> ctypes.CDLL | None:
    """The one under SoapyHackRF. On Windows a library does not lend the symbols of another."""
    for name in [*_hackrf_modules(load_soapy()), "hackrf-0.dll", "hackrf.dll", "libhackrf.dll"]:
        with suppress(OSError):
            if hasattr(library := ctypes.CDLL(name), "hackrf_library_version"):
                return library
    return None


def _hackrf_modules(soapy: ModuleType) -> list[str]:
    return [path for path in soapy.listModules() if "hackrf" in Path(path).name.lower()]


def _load_system_soapy(wanted: str) -> ModuleType:
    """Take Debian's two SoapySDR files, and none of the system's other packages, into a venv."""
    builds = sorted(SYSTEM_PACKAGES.glob("_SoapySDR*.so"))
    if not builds or this_system() == "conda":
        raise LibraryError(
            f"SoapySDR's Python binding is missing, and is not on PyPI. {advice('soapy', wanted)}"
        )
    for name in ("_SoapySDR", "SoapySDR"):
        spec = importlib.machinery.PathFinder.find_spec(name, [str(SYSTEM_PACKAGES)])
        if spec is None or spec.loader is None:
            raise LibraryError(
                f"The system's {builds[0].name} is not built for this Python, "
                f"{sys.version_info.major}.{sys.version_info.minor}. Make the venv again, with "
                f"the system's: {APT} python3-venv && /usr/bin/python3 -m venv NEW_FOLDER"
            )
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module
