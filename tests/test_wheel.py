"""The built wheel works away from the source tree."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

from radio import libraries
from radio.interface import RadioError

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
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


def lend_compiled_kernels(site):
    """To compile them again would take a minute. Numba goes by each source file's date."""
    for package in PACKAGES:
        for source in (ROOT / package).rglob("*.py"):
            copy = site / source.relative_to(ROOT)
            for kernel in source.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
                assert copy.read_bytes() == source.read_bytes()
                shutil.copystat(source, copy)
                (copy.parent / "__pycache__").mkdir(exist_ok=True)
                shutil.copy(kernel, copy.parent / "__pycache__")


@pytest.fixture
def installed(wheel, tmp_path_factory, monkeypatch):
    """Put a venv with the wheel first on the path, and the source tree out of reach."""
    venv = tmp_path_factory.mktemp("venv")
    # Lends our libraries with no network. Their .pth files, which lead to the source, stay unread.
    monkeypatch.setenv("PYTHONPATH", sysconfig.get_path("purelib"))
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", venv], check=True)
    install = ["install", "--no-deps", "--no-index", "--ignore-installed", "--no-compile", wheel]
    subprocess.run([venv / "bin/python", "-m", "pip", *install], check=True)
    lend_compiled_kernels(next(venv.glob("lib/*/site-packages")))
    monkeypatch.setenv("PATH", str(venv / "bin"), prepend=os.pathsep)
    return venv


def python(code):
    return subprocess.check_output(["python", "-c", code], text=True)


def test_the_tutorial_works_in_an_empty_folder(installed, follow):
    assert python("import specshare; print(specshare.__file__)").startswith(str(installed))
    subprocess.run(["specshare", "init"], check=True)
    try:
        libraries.load_pluto()
    except RadioError as error:
        if os.environ.get("SPECSHARE_REQUIRE_DRIVERS") == "1":
            raise
        follow(TUTORIAL, python, until="--emulate")
        pytest.skip(f"its last step was left out: {error}")
    follow(TUTORIAL, python)
    assert all(Path(name).exists() for name in ("mock.toml", "rivals.html", "room.pdf"))
    for run in ("rivals/ldf", "rivals/reuse", "mine", "bench-1"):
        summary = json.loads(Path("runs", run, "summary.json").read_text())
        assert min(link["rate"] / link["min_rate"] for link in summary["links"]) > 0.9
