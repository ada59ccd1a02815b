"""One command, timed in a process of its own, as a user would start it."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from specshare.config import Config
from specshare.errors import InputError


@dataclass(frozen=True)
class Finished:
    output: str
    cpu_s: float
    peak_mb: float

    @property
    def result(self) -> Any:
        return json.loads(self.output)


def timed_command(config: Config | None, *arguments: str) -> Finished:
    """Run `specshare ARGUMENTS` in a scratch folder that holds `config` as network.toml."""
    if not hasattr(os, "wait4"):
        raise InputError("timing a whole command needs Linux or macOS; choose other parts")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        if config is not None:
            (folder / "network.toml").write_text(config.to_toml(), "utf-8")
        with (folder / "out").open("wb") as out, (folder / "err").open("wb") as err:
            launch = [
                sys.executable,
                "-I",
                "-S",
                "-c",
                _LAUNCHER,
                sys.executable,
                "-m",
                "specshare",
            ]
            subprocess.run([*launch, *arguments], cwd=folder, stdout=out, stderr=err, check=False)
        *messages, usage = (folder / "err").read_text("utf-8", "replace").splitlines()
        status, cpu_s, peak = map(float, usage.split())
        if status:
            raise InputError(f"`specshare {arguments[0]}` failed: {' '.join(messages[-3:])}")
        peak_mb = peak / 1e6 * (1 if sys.platform == "darwin" else 1024)
        return Finished((folder / "out").read_text("utf-8"), cpu_s, peak_mb)


# A child's peak memory starts from its parent's, so a small process stands between.
_LAUNCHER = """
import os, sys
_, status, used = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print("\\n", status, used.ru_utime + used.ru_stime, used.ru_maxrss, file=sys.stderr)
"""
