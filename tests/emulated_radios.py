"""Fixtures that run the real driver libraries over emulated devices. All are on loopback."""

import os
import shutil
from contextlib import ExitStack, closing
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.signal import correlate

from radio import install, libraries
from radio.emulators import stand_in
from radio.interface import RadioError, TxBurst
from specshare.config import load_config
from specshare.radios import open_radio
from specshare.runtime.jobs import run_jobs
from specshare.sim import emulation

CEILINGS_DB = {"pluto": -10, "hackrf": 30}


def pytest_addoption(parser):
    parser.addoption("--bench", metavar="CONFIG", help="With -m hardware: send on its real radios.")
    parser.addoption("--emulate", action="store_true", help="Emulate the radios of --bench.")


def _lacking(reason):
    if os.environ.get("SPECSHARE_REQUIRE_DRIVERS") == "1":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def _need(*drivers):
    try:
        if "pluto" in drivers:
            libraries.load_pluto()
        if "hackrf" in drivers:
            libraries.load_soapy("hackrf")
            stand_in.build()
    except RadioError as error:
        _lacking(str(error))


@pytest.fixture(scope="session")
def need():
    """`need("pluto")` skips the test, with the install command, if that driver cannot load."""
    return _need


@pytest.fixture(scope="session")
def tool():
    def find(name, package):
        return shutil.which(name) or _lacking(f"Run: {install.APT} {package}")

    return find


def _config(a, b=None, *, air=None, channel=None, **settings):
    """Radios a and b, 60 dB apart. `settings` are radio a's."""
    radios = [
        {"name": name, "driver": driver, "max_tx_gain_db": CEILINGS_DB[driver]}
        | {"uri": f"ip:127.0.0.1:{index}" if driver == "pluto" else f"serial={index}"}
        for index, (name, driver) in enumerate([("a", a), ("b", b or a)], 1)
    ]
    radios[0] |= settings
    return load_config(
        {
            "channel": {"frequency_hz": 915e6, "key": "a secret"} | (channel or {}),
            "air": {"ppm": 0, "front_end": "none"} | (air or {}),
            "radio": radios,
            "link": [{"name": "ab", "tx": "a", "rx": "b", "min_rate": 0.5}],
        }
    )


@pytest.fixture
def pair_config():
    return _config


@dataclass
class Rig:
    """An emulated pair, with a record of what reached the air."""

    config: object
    emulator: object
    stack: ExitStack
    emissions: list

    def __getitem__(self, name):
        return self.emulator.devices[name]

    def host(self, name="a"):
        host = emulation.emulated_host(self.config, name, self.emulator.port)
        return self.stack.enter_context(closing(host))

    def open(self, name="a"):
        return self.stack.enter_context(open_radio(self.config, name, self.host(name)))

    def run(self, **jobs):
        return run_jobs(self.config, jobs, emulate=self.emulator)

    def bursts(self, kind="data"):
        """Those of this kind that were really sent, in order."""
        sent = (each.burst for each in self.emissions if each.burst.kind == kind and each.power_w)
        return list(dict.fromkeys(sent))


@pytest.fixture
def rig():
    with ExitStack() as stack:

        def build(*drivers, **settings):
            _need(*drivers)
            config = _config(*drivers, **settings)
            emulator = stack.enter_context(emulation.emulate(config))
            built = Rig(config, emulator, stack, [])
            emulator.air.watchers.append(built.emissions.append)
            return built

        yield build


class Marker:
    """A noise-like burst over the middle 80% of the band, and a way to find it again."""

    def __init__(self, count=4000, rms=0.2):
        rng = np.random.default_rng(1)
        spectrum = np.exp(2j * np.pi * rng.random(count)) * (abs(np.fft.fftfreq(count)) < 0.4)
        spectrum[0] = 0
        samples = np.fft.ifft(spectrum)
        self.samples = (samples * rms / samples.std()).astype(np.complex64)

    def __len__(self):
        return len(self.samples)

    def at(self, start, label="data:0"):
        return TxBurst(start, self.samples, label)

    def find(self, radio, near, within=5000):
        """How far from `near` it is heard, and the gain from sent to heard in dB."""
        heard = radio.receive(near - within, len(self) + 2 * within).samples
        match = abs(correlate(heard, self.samples, "valid"))
        best = int(match.argmax())
        power = np.var(heard[best : best + len(self)]) - np.var(heard[: within // 4])
        return best - within, 10 * np.log10(max(power, 1e-20) / np.var(self.samples))


@pytest.fixture(scope="session")
def marker():
    return Marker()
