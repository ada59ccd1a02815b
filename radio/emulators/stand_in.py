"""Build the stand-in libhackrf, and put it under SoapyHackRF in place of the real one."""

import ctypes
import hashlib
import os
import platform
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from radio.install import LibraryError, advice
from radio.interface import RadioError

DEVICES_VARIABLE = "SPECSHARE_HACKRFS"
_SONAME = "libhackrf.so.0"
_SOURCE = Path(__file__).with_name("libhackrf.c")
_FLAGS = ["-shared", "-fPIC", "-O2", "-pthread", "-Wall", f"-Wl,-soname,{_SONAME}"]


def build() -> Path:
    """The library, compiled into the user's cache unless it is there already."""
    digest = hashlib.sha256(_SOURCE.read_bytes() + platform.machine().encode()).hexdigest()[:16]
    cache_home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    library = cache_home / "specshare" / f"libhackrf-{digest}" / _SONAME
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=library.parent) as folder:
            _compile(Path(folder, _SONAME)).replace(library)  # whole, for another process too
    return library


def install(devices: str) -> None:
    """Make these the HackRFs that this process sees."""
    os.environ[DEVICES_VARIABLE] = devices
    _preload()


def environment(devices: str) -> dict[str, str]:
    """What another program needs, to see these HackRFs."""
    paths = filter(None, [str(build().parent), os.environ.get("LD_LIBRARY_PATH")])
    return {DEVICES_VARIABLE: devices, "LD_LIBRARY_PATH": os.pathsep.join(paths)}


@cache
def _preload() -> ctypes.CDLL:
    """The loader gives SoapyHackRF whichever library of that name came first."""
    library = ctypes.CDLL(str(build()))
    if not hasattr(ctypes.CDLL(_SONAME), "specshare_stand_in"):
        raise RadioError(
            "This process has already loaded the real libhackrf, so it cannot emulate a HackRF. "
            "Emulate in a new process."
        )
    return library


def _compile(target: Path) -> Path:
    command = [os.environ.get("CC", "cc"), *_FLAGS, str(_SOURCE), "-o", str(target)]
    try:
        subprocess.run(command, check=True, capture_output=True, text=True)
    except (OSError, subprocess.CalledProcessError) as error:
        output = str(getattr(error, "stderr", error)).splitlines()
        cause = next((line for line in output if "error" in line.lower()), str(error))
        raise LibraryError(
            f"The emulated HackRF needs a C compiler and libhackrf's header ({cause}). "
            f"{advice('compiler')}"
        ) from error
    return target
