"""The built wheel works away from the source tree."""

import json
import os
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("calibration", "hw_configs", "mac", "phy", "policy", "radio", "specshare")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(command, check=True)
    return next(folder.glob("*.whl"))


def test_it_holds_every_file_of_the_packages(wheel):
    paths = (path for package in PACKAGES for path in (ROOT / package).rglob("*"))
    sources = {
        path.relative_to(ROOT).as_posix()
        for path in paths
        if path.is_file() and "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert sources - set(archive.namelist()) == set()


def test_installed_elsewhere_it_runs_a_shipped_config_by_name(wheel, tmp_path):
    venv = tmp_path / "venv"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    install = ["--python", venv / "bin/python", "install", "--no-deps", "--no-index", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)

    # Lends our libraries with no network. Their .pth files, which lead to the source, stay unread.
    environment = os.environ | {"PYTHONPATH": sysconfig.get_path("purelib")}

    def output(program, *arguments):
        command = [venv / "bin" / program, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert output("python", "-c", "import specshare; print(specshare.__file__)").startswith(
        str(venv)
    )
    summary = json.loads(output("specshare", "run", "ideal", "--slots", "5000", "--json"))
    assert {link["status"] for link in summary["links"]} == {"met"}
    output("specshare", "report", "runs/ideal-1")
    assert (tmp_path / "runs/ideal-1/report.html").exists()
