"""Whatever is missing, the message holds the command that installs it."""

import sys
from types import SimpleNamespace

import pytest

from radio import install, libraries
from radio.emulators import stand_in
from radio.interface import RadioError

PIP = 'pip install "pyadi-iio>=0.0.21" "pylibiio<1"'
APT = "apt-get install --no-install-recommends"


@pytest.fixture(autouse=True)
def system(monkeypatch, tmp_path):
    """Debian, until it is called with another."""

    def become(name, release=("debian", "")):
        monkeypatch.setattr("platform.system", lambda: name)
        fields = dict(zip(("ID", "ID_LIKE"), release, strict=True))
        monkeypatch.setattr("platform.freedesktop_os_release", lambda: fields)

    monkeypatch.setattr("sys.prefix", str(tmp_path))
    become("Linux")
    return become


@pytest.fixture
def with_libiio(monkeypatch):
    monkeypatch.setattr("ctypes.util.find_library", lambda name: "libiio.so.0")


@pytest.fixture
def system_packages(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "SoapySDR", None)
    monkeypatch.setattr(libraries, "SYSTEM_PACKAGES", tmp_path)
    return tmp_path


def test_no_libiio(monkeypatch):
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)
    with pytest.raises(RadioError, match=f"{APT} libiio0"):
        libraries.load_pluto()


@pytest.mark.parametrize(
    ("name", "release", "pluto", "hackrf"),
    [
        ("Linux", ("linuxmint", "ubuntu debian"), f"{APT} libiio0", "soapysdr0.8-module-hackrf"),
        ("Linux", ("fedora", ""), "your system's package", "its hackrf module"),
        ("Darwin", ("", ""), "macOS package", "brew install soapysdr soapyhackrf"),
        ("Windows", ("", ""), "USB drivers", "conda-forge soapysdr soapysdr-module-hackrf"),
    ],
)
def test_the_advice_is_for_the_users_own_system(system, tmp_path, name, release, pluto, hackrf):
    system(name, release)
    assert pluto in install.advice("libiio")
    assert hackrf in install.advice("soapy")
    (tmp_path / "conda-meta").mkdir()
    for need in ("libiio", "soapy", "new-libhackrf"):
        assert install.advice(need).startswith("Run: conda install")


def test_windows_finds_libiio_by_its_file_name(need, monkeypatch, system):
    need("pluto")
    system("Windows")
    monkeypatch.setattr("ctypes.util.find_library", {"libiio.dll": "C:/Windows/libiio.dll"}.get)
    assert libraries.load_pluto()


def test_no_pyadi(monkeypatch, with_libiio):
    monkeypatch.setitem(sys.modules, "iio", None)
    with pytest.raises(RadioError, match=f"needs pyadi-iio.*{PIP}"):
        libraries.load_pluto()


def test_the_binding_that_pip_picks_by_itself(monkeypatch, with_libiio):
    monkeypatch.setattr("importlib.metadata.version", lambda name: "1.0")
    with pytest.raises(RadioError, match=f"pylibiio 1.0 does not work.*{PIP}"):
        libraries.load_pluto()


def test_a_binding_that_misses_a_symbol(monkeypatch, with_libiio, tmp_path):
    (tmp_path / "iio.py").write_text("raise AttributeError('undefined symbol: iio_scan')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "iio", raising=False)
    with pytest.raises(RadioError, match=f"does not match.*undefined symbol.*{PIP}"):
        libraries.load_pluto()


def test_no_soapy(system_packages):
    with pytest.raises(RadioError, match=f"{APT} python3-soapysdr soapysdr0.8-module-hackrf"):
        libraries.load_soapy("hackrf")


def test_soapy_built_for_another_python(system_packages):
    (system_packages / "_SoapySDR.cpython-39-x86_64-linux-gnu.so").touch()
    with pytest.raises(RadioError, match=r"cpython-39.*/usr/bin/python3 -m venv"):
        libraries.load_soapy("hackrf")


def test_no_hackrf_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "SoapySDR", SimpleNamespace(listModules=list))
    with pytest.raises(RadioError, match=f"{APT} .*soapysdr0.8-module-hackrf"):
        libraries.load_soapy("hackrf")


def test_no_compiler(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", str(tmp_path / "no-such-compiler"))
    with pytest.raises(RadioError, match=f"{APT} gcc libc6-dev libhackrf-dev"):
        stand_in.build()


def test_soapy_comes_without_the_systems_other_packages(need, monkeypatch):
    monkeypatch.undo()
    need("hackrf", "pluto")
    assert libraries.soapy_version("hackrf").startswith("SoapySDR 0.8")
    assert libraries.pluto_versions().startswith("libiio 0.")
    assert sys.prefix == sys.base_prefix or str(libraries.SYSTEM_PACKAGES) not in sys.path


@pytest.mark.parametrize(
    ("driver", "words"),
    [
        ("lime", "soapysdr0.8-module-lms7"),
        ("uhd", "soapysdr0.8-module-uhd"),
        ("plutosdr", 'driver = "pluto"'),
        ("sidekiq", "your system's packages"),
    ],
)
def test_only_packages_that_exist_are_advised(driver, words):
    assert words in install.advice("soapy", driver)
