"""Radios with hardware time, through the real SoapySDR library and a module with finite queues."""

import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from radio.emulators import stand_in
from radio.host import Host
from radio.interface import RadioError, Timing, TxBurst
from radio.libraries import load_soapy
from radio.setup import RadioSetup, SetupError
from radio.soapy import Profile, open_soapy
from radio.soapy.profiles import PROFILES, TX

RATE_HZ, LEAD = 4e6, 50_000
DRIVERS = {"b200": "uhd", "bladerf": "bladerf", "lime": "lime"}


@pytest.fixture(scope="session")
def module(need, tool, tmp_path_factory):
    need("hackrf")
    stand_in.install("")  # or loading the modules would bring in the real libhackrf
    library = tmp_path_factory.mktemp("soapy") / "libfinite.so"
    source = Path(__file__).with_name("finite_queues.cpp")
    compiler = [tool("g++", "g++ libsoapysdr-dev"), "-std=c++17", "-shared", "-fPIC"]
    subprocess.run([*compiler, source, "-o", library, "-lSoapySDR"], check=True)
    soapy = load_soapy()
    soapy.loadModules()
    assert not soapy.loadModule(str(library))


class DevicesHost(Host):
    def now_s(self):
        return int(self.sdr.readSetting("now")) / RATE_HZ

    def sleep(self, seconds):
        self.sdr.writeSetting("sleep", str(seconds))


@pytest.fixture
def open_like(module, monkeypatch):
    with ExitStack() as stack:

        def open_radio(like, more="", frequency_hz=915e6):
            monkeypatch.setitem(PROFILES, "finite", PROFILES.get(DRIVERS[like], Profile()))
            uri, host = f"driver=finite,like={like},{more}", DevicesHost()
            setup = RadioSetup("u", uri, frequency_hz, 1e6, 60.1, Timing(lead_s=LEAD / 1e6))
            radio = stack.enter_context(closing(open_soapy(setup, host)))
            host.sdr = radio._device._sdr
            return radio, host

        yield open_radio


def pipelined(radio, host, marker, work_s):
    """Seven bursts of 44 ms, 5 ms apart, each handed over a lead ahead. The error heard in each."""
    samples = np.tile(marker.samples, 11)
    starts = [100_001 + 49_000 * slot for slot in range(7)]
    heard, now = [], 0
    for start in [*starts, starts[-1] + 2 * LEAD]:
        capture = radio.receive(now, start - LEAD - now)
        assert capture.continuous
        heard, now = [*heard, capture.samples], start - LEAD
        if start in starts:
            radio.transmit(99, [TxBurst(start, samples)])
        host.sleep(work_s)
    stream = np.concatenate(heard)
    return [abs(stream[start:][: len(samples)] - samples)[50:-50].max() for start in starts]


@pytest.mark.parametrize("like", ["b200", "bladerf"])
def test_every_burst_leaves_whole_and_on_its_sample_through_the_stock_queues(
    open_like, marker, like
):
    radio, host = open_like(like, "shallow=1")
    assert max(pipelined(radio, host, marker, work_s=0.002)) < 0.01
    assert (host.sdr.readSetting("ended"), radio.health.late_bursts) == ("7", 0)
    assert host.sdr.getGain(TX, 0) == 60


@pytest.mark.parametrize("like", DRIVERS)
def test_deep_queues_let_the_station_work_for_longer_than_the_stock_ones_last(
    open_like, marker, like
):
    radio, host = open_like(like)
    assert max(pipelined(radio, host, marker, work_s=0.034)) < 0.01
    assert radio.health.late_bursts == 0  # though a LimeSDR reports being idle as an underflow


def test_a_calibration_inside_the_activation_does_not_eat_the_first_captures(open_like, marker):
    radio, _ = open_like("lime")
    radio.transmit(50, [marker.at(60_000)])
    assert marker.find(radio, 60_000)[0] == 0


def test_full_scale_does_not_wrap(open_like):
    radio, _ = open_like("bladerf")
    radio.transmit(50, [TxBurst(60_000, np.full(3000, 1.2, "c8"))])
    np.testing.assert_allclose(radio.receive(60_100, 2800).samples, 1, atol=0.01)
    assert radio.health.clipped == 0  # its own burst


def test_an_overflow_leaves_a_hole_and_shifts_nothing(open_like, marker):
    radio, host = open_like("b200", "shallow=1")
    radio.receive(0, 0)
    host.sleep(0.0123457)
    assert not radio.receive(20_000, 0).continuous
    radio.transmit(50, [marker.at(100_000)])
    assert marker.find(radio, 100_000)[0] == 0


@pytest.mark.parametrize("like", ["b200", "bladerf"])
def test_a_burst_that_the_device_finds_late_is_counted_and_the_next_leaves(open_like, marker, like):
    radio, host = open_like(like)
    radio.receive(0, 0)
    radio.transmit(50, [marker.at(60_000), marker.at(200_000)])
    host.sleep(0.1)
    assert not radio.receive(0, 190_000).samples.any()
    assert marker.find(radio, 200_000)[0] == 0
    assert radio.health.late_bursts >= 1


def test_what_is_left_of_a_burst_after_an_underflow_does_not_leave_late(open_like):
    radio, host = open_like("bladerf", "shallow=1")
    radio.transmit(50, [TxBurst(60_000, np.full(80_000, 0.5, "c8"))])
    radio.receive(61_000, 0)
    host.sleep(0.032)
    assert not radio.receive(140_100, 60_000).samples.any()


def test_a_receiver_alone_is_refused(open_like):
    with pytest.raises(SetupError, match="only receives"):
        open_like("b200", "receiver=1")


def test_five_usrps_fit_the_memory_that_linux_gives_usb():
    frames = sum(int(count) for _, count in PROFILES["uhd"].device_args)
    assert 5 * frames * 8192 <= 16 * 2**20


def test_the_tuning_and_the_gain_are_read_back(open_like, marker):
    with pytest.raises(RadioError, match=r"tuned to 915\.5 MHz, not to 914"):
        open_like("b200", "mistuned_hz=1500000")
    radio, _ = open_like("b200", "least_db=70")
    radio.transmit(50, [marker.at(60_000)])
    with pytest.raises(RadioError, match="as 70, which is over max_tx_gain_db"):
        radio.receive(70_000, 0)


@pytest.mark.parametrize(("offset_hz", "centre_hz"), [(290e3, 5799e6), (-550e3, 5798.45e6)])
def test_the_oscillator_moves_only_if_the_stream_is_too_narrow_for_a_retune(
    open_like, marker, offset_hz, centre_hz
):
    radio, host = open_like("b200", frequency_hz=5.8e9)
    radio.retune(offset_hz)
    radio.transmit(50, [marker.at(60_000)])
    assert marker.find(radio, 60_000) == (0, pytest.approx(0, abs=0.1))
    assert [host.sdr.getFrequency(direction, 0) for direction in (0, 1)] == [centre_hz] * 2
