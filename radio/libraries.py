"""Load the driver libraries, or say exactly how to install them."""

import ctypes.util
import importlib
import importlib.machinery
import importlib.metadata
import importlib.util
import shlex
import sys
import threading
from pathlib import Path
from types import ModuleType

from radio.interface import RadioError

SYSTEM_PACKAGES = Path("/usr/lib/python3/dist-packages")
APT_INSTALL = "sudo apt-get install --no-install-recommends"  # SoapyRemote would scan the network
_PIP_INSTALL = f"{shlex.quote(sys.executable)} -m pip install 'pyadi-iio>=0.0.21' 'pylibiio<1'"
_LOADING = threading.Lock()


def load_pluto() -> tuple[ModuleType, ModuleType]:
    """The modules `iio` and `adi`."""
    if ctypes.util.find_library("iio") is None:
        raise RadioError(f"A Pluto needs libiio. Run: {APT_INSTALL} libiio0 && {_PIP_INSTALL}")
    binding = _installed("pylibiio")
    if binding is not None and not binding.startswith("0."):
        raise RadioError(
            f"pylibiio {binding} does not work with Debian's libiio 0.x. Run: {_PIP_INSTALL}"
        )
    try:
        return importlib.import_module("iio"), importlib.import_module("adi")
    except ImportError as error:
        raise RadioError(f"A Pluto needs pyadi-iio ({error}). Run: {_PIP_INSTALL}") from error
    except (AttributeError, OSError) as error:  # ctypes missed a symbol
        raise RadioError(
            f"pylibiio {binding} does not match the system's libiio ({error}). "
            f"Run: {APT_INSTALL} libiio0 && {_PIP_INSTALL}"
        ) from error


def load_soapy(driver: str | None = None) -> ModuleType:
    """The module `SoapySDR`, checking that it has this driver."""
    with _LOADING:
        try:
            soapy = importlib.import_module("SoapySDR")
        except ImportError:
            soapy = _load_system_soapy(_module_package(driver))
    if driver == "hackrf" and not any("hackrf" in path.lower() for path in soapy.listModules()):
        raise RadioError(
            f"SoapySDR has no HackRF module. Run: {APT_INSTALL} {_module_package(driver)}"
        )
    return soapy


def describe(driver: str) -> str:
    """The libraries behind a config's driver, with their versions. Loads them."""
    if driver == "pluto":
        iio, adi = load_pluto()
        major, minor, _ = iio.version
        binding = _installed("pylibiio")
        return f"libiio {major}.{minor}, pylibiio {binding}, pyadi-iio {adi.__version__}"
    return f"SoapySDR {load_soapy(driver).getLibVersion()}"


def _installed(distribution: str) -> str | None:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return None


def _module_package(driver: str | None) -> str:
    return "soapysdr0.8-module-hackrf" if driver == "hackrf" else "soapysdr-tools"


def _load_system_soapy(module_package: str) -> ModuleType:
    """Take Debian's two SoapySDR files, and none of the system's other packages, into a venv."""
    builds = sorted(SYSTEM_PACKAGES.glob("_SoapySDR*.so"))
    if not builds:
        raise RadioError(
            "SoapySDR's Python binding is missing, and is not on PyPI. "
            f"Run: {APT_INSTALL} python3-soapysdr {module_package}"
        )
    for name in ("_SoapySDR", "SoapySDR"):
        spec = importlib.machinery.PathFinder.find_spec(name, [str(SYSTEM_PACKAGES)])
        if spec is None or spec.loader is None:
            raise RadioError(
                f"The system's {builds[0].name} is not built for this Python, "
                f"{sys.version_info.major}.{sys.version_info.minor}. Make the venv again, with "
                f"the system's: {APT_INSTALL} python3-venv && /usr/bin/python3 -m venv NEW_FOLDER"
            )
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module
