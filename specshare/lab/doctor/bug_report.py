"""One file with all that a bug report needs, and no key."""

import importlib.metadata
import os
import platform
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson

from specshare.config import Config
from specshare.errors import InputError
from specshare.version import __version__

_USB_MEMORY = Path("/sys/module/usbcore/parameters/usbfs_memory_mb")


@contextmanager
def reporting(path: Path | None, config: Config, seed: int) -> Iterator[dict[str, Any]]:
    """Add the measurements to what it gives. If the block fails, the file has its error instead."""
    if path is None:
        yield {}
        return
    facts = _circumstances(config, seed)
    try:
        file = path.open("xb")  # now, so that a bad path is known before anything is sent
    except OSError as error:
        raise InputError(f"--report {path}: {error.strerror}; name a new file") from None
    with file:
        try:
            yield facts
        except BaseException:
            facts["error"] = traceback.format_exc()
            raise
        finally:
            options = orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
            file.write(orjson.dumps(facts, option=options))


def _circumstances(config: Config, seed: int) -> dict[str, Any]:
    host: dict[str, Any] = {"system": platform.platform(), "cores": os.cpu_count()}
    with suppress(OSError):
        host["distribution"] = platform.freedesktop_os_release()["PRETTY_NAME"]
    with suppress(OSError):
        host["usb_memory_mb"] = int(_USB_MEMORY.read_text())
    return {
        "specshare": __version__,
        "python": platform.python_version(),
        "host": host,
        "packages": _packages(),
        "config": config.to_toml(),
        "seed": seed,
    }


def _packages() -> dict[str, str]:
    """The installed version of each one that specshare or one of its extras asks for."""
    versions = {}
    with suppress(importlib.metadata.PackageNotFoundError):
        for requirement in importlib.metadata.requires("specshare") or ():
            name = re.split(r"[^\w.-]", requirement)[0]
            with suppress(importlib.metadata.PackageNotFoundError):
                versions[name] = importlib.metadata.version(name)
    return versions
