"""Fixtures for every test folder."""

import json
import re
import subprocess
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import pytest

from specshare.cli import main

pytest_plugins = ["emulated_radios"]


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run `specshare ARGUMENTS...` in this process."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def wait_until():
    """Poll for what another process does. The deadline only keeps a failure from hanging."""

    def wait(condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    return wait


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Do as a page of the manual says, in an empty folder, up to any block that holds `until`.

    A block that starts with `# NAME.toml` or `# NAME.py` is saved under that name. Other `sh` and
    `python` blocks run in order, and the `python` ones share their names. Something must run.
    """
    monkeypatch.chdir(tmp_path)
    names = {}

    def run(page, python=lambda code: exec(code, names), until=None):
        ran = 0
        for language, code in re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", page.read_text("utf-8")):
            if until and until in code:
                break
            if language == "toml":
                tomllib.loads(code)
            if name := re.match(r"# ([\w-]+\.(toml|py))\b", code):
                Path(name[1]).write_text(code, encoding="utf-8")
            elif language == "sh":
                subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True, timeout=600)
                ran += 1
            elif language == "python":
                python(code)
                ran += 1
        assert ran

    return run
