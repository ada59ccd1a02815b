"""How to install the driver libraries on the system that this is running on.

Only Debian's commands have been run. The others follow each project's own instructions.
"""

import platform
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import Literal

from radio.interface import RadioError

System = Literal["debian", "ubuntu", "macos", "windows", "conda", "other"]
Need = Literal["libiio", "soapy", "new-libhackrf", "compiler"]

APT = "sudo apt-get install --no-install-recommends"  # SoapyRemote would scan the network
_CONDA = "conda install -c conda-forge"
_VIA_CONDA = f"In a conda environment, run: {_CONDA} soapysdr soapysdr-module-{{module}}"
_ADVICE: dict[Need, dict[System, str]] = {
    "libiio": {
        "debian": f"Run: {APT} libiio0 && {{pip}}",
        "macos": "Install the macOS package of libiio 0.26, from its releases, and run: {pip}",
        "windows": "Install Analog Devices' PlutoSDR USB drivers and the setup .exe of libiio "
        "0.26, from its releases, and run: {pip}",
        "conda": f'Run: {_CONDA} "libiio<1" "pylibiio<1" && {{pip}}',
        "other": "Install your system's package of libiio 0.x, and run: {pip}",
    },
    "soapy": {
        "debian": f"Run: {APT} python3-soapysdr soapysdr0.8-module-{{module}}",
        "macos": "Run `brew install soapysdr soapy{module}`, and make the venv from Homebrew's "
        "Python with --system-site-packages",
        "windows": _VIA_CONDA,
        "conda": f"Run: {_CONDA} soapysdr soapysdr-module-{{module}}",
        "other": "Install your system's packages of SoapySDR 0.8, its Python binding and its "
        "{module} module, and make the venv with --system-site-packages",
    },
    "new-libhackrf": {
        "macos": "Run: brew upgrade hackrf",
        "conda": f'Run: {_CONDA} "libhackrf>=2022.09"',
        "other": f"Debian 12 and Ubuntu 24.04 have a newer one, and so has conda. {_VIA_CONDA}",
    },
    "compiler": {
        "debian": f"Run: {APT} gcc libc6-dev libhackrf-dev",
        "other": "It runs on Linux only: install your system's C compiler and libhackrf's header",
    },
}
_SOAPY_MODULES: dict[System, dict[str, str]] = {
    "debian": {"hackrf": "hackrf", "uhd": "uhd", "bladerf": "bladerf", "lime": "lms7"},
    "conda": {"hackrf": "hackrf"},
    "macos": {"hackrf": "hackrf"},
}
"""The package of each SoapySDR driver that can send, where one is known to exist."""


class LibraryError(RadioError):
    """A driver library is missing or unfit. The message ends with how to install it."""


def this_system() -> System:
    if Path(sys.prefix, "conda-meta").is_dir():
        return "conda"
    if platform.system() == "Windows":
        return "windows"
    if platform.system() == "Darwin":
        return "macos"
    family: list[str] = []
    with suppress(OSError):
        release = platform.freedesktop_os_release()
        family = [release["ID"], *release.get("ID_LIKE", "").split()]
    return "ubuntu" if "ubuntu" in family else "debian" if "debian" in family else "other"


def advice(need: Need, module: str = "hackrf") -> str:
    """What to do on this system, where `module` is the SoapySDR driver that is wanted."""
    if module == "plutosdr":
        return 'Use driver = "pluto", which needs no SoapySDR'
    system, ways = this_system(), _ADVICE[need]
    system = "debian" if system == "ubuntu" else system
    package = _SOAPY_MODULES.get("conda" if system == "windows" else system, {}).get(module)
    way = ways.get(system if package else "other", ways["other"])
    return way.format(module=package or module, pip=pip_command())


def pip_command(packages: str = '"pyadi-iio>=0.0.21" "pylibiio<1"') -> str:
    """pip alone would pick pylibiio 1.0. Double quotes suit every shell."""
    python = f'"{sys.executable}"' if this_system() == "windows" else shlex.quote(sys.executable)
    return f"{python} -m pip install {packages}"
