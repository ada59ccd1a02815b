"""The emulators, as the stock tools and unguarded library calls see them."""

import os
import socket
import subprocess

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from radio.emulators import ad9361, stand_in
from radio.emulators.hackrf import TRANSFER
from radio.emulators.wire import Wire
from radio.interface import RadioError
from radio.libraries import load_pluto, load_soapy
from radio.soapy.profiles import RX, TX


def test_iio_info_reads_the_pluto(rig, tool):
    device = rig("pluto")["a"]
    command = [tool("iio_info", "libiio-utils"), "-u", device.uri]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    for line in ("ad9361-phy", "le:S12/16>>0", device.serial, "[-89.75 0.25 0]"):
        assert line in done.stdout
    assert "ERROR" not in done.stdout + done.stderr


def test_soapysdrutil_probes_the_hackrf(rig, tool):
    pair = rig("hackrf")
    command = [tool("SoapySDRUtil", "soapysdr-tools"), f"--probe={pair['b'].uri}"]
    environment = os.environ | stand_in.environment(pair.emulator.hackrfs)
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    for line in ("hardware=HackRF One", f"serial={pair['b'].serial}", "Full-duplex: NO"):
        assert line in done.stdout


@pytest.fixture
def bare_pluto(rig):
    pair = rig("pluto")
    sdr = load_pluto()[1].Pluto(pair["a"].uri)
    sdr.sample_rate, sdr.rx_buffer_size = 1_000_000, 10_000
    sdr.rx_lo = sdr.tx_lo = 915_000_000
    yield pair, sdr
    sdr.tx_destroy_buffer()
    sdr.rx_destroy_buffer()


def test_pluto_gains_have_their_steps_limits_and_mode(bare_pluto):
    _, sdr = bare_pluto
    sdr.tx_hardwaregain_chan0 = -10.1
    sdr._set_iio_attr("voltage0", "hardwaregain", False, 20)
    assert (sdr.tx_hardwaregain_chan0, sdr.rx_hardwaregain_chan0) == (-10.25, 71)
    with pytest.raises(OSError, match="Invalid argument"):
        sdr.tx_hardwaregain_chan0 = 1


def test_an_unguarded_pluto_starts_stale_and_sends_its_tones(bare_pluto):
    pair, sdr = bare_pluto
    assert np.all(sdr.rx() == 2047 + 2047j)
    sdr.rx()
    assert not pair["a"].silent
    assert pair.emissions[0].power_w == pytest.approx(0.25**2 * 10 ** ((7 - 10 - 30) / 10), 0.02)


def test_a_cyclic_buffer_repeats_and_a_plain_one_runs_dry(bare_pluto):
    pair, sdr = bare_pluto
    sdr.gain_control_mode_chan0, sdr.rx_hardwaregain_chan0 = "manual", 30
    for cyclic in (True, False):
        sdr.tx_destroy_buffer()
        sdr.tx_cyclic_buffer = cyclic
        sdr.tx(np.full(1000, 2**14 + 0j))
        pair["a"].settings.status[ad9361.DAC] = 0
        heard = [sdr.rx() for _ in range(4)][-1]
        assert (abs(heard).min() > 50) == cyclic
        assert pair["a"].settings.status[ad9361.DAC] == (0 if cyclic else 1)


def test_a_pluto_tuned_elsewhere_neither_hears_nor_is_heard(bare_pluto):
    pair, sdr = bare_pluto
    sdr.rx_lo = sdr.tx_lo = 920_000_000
    assert not [sdr.rx() for _ in range(3)][-1].any()
    assert not pair.emissions


def test_an_unguarded_hackrf_starts_stale_has_a_dc_spike_and_sends_late(rig):
    pair = rig("hackrf")
    host = pair.host()
    uri = host.locate("")
    sdr = load_soapy().Device(uri)
    for direction in (RX, TX):
        sdr.setSampleRate(direction, 0, 8e6)
        sdr.setFrequency(direction, 0, 915e6)
    rx, tx = (sdr.setupStream(direction, "CS8") for direction in (RX, TX))
    values, means = np.empty(2 * TRANSFER, np.int8), []
    sdr.activateStream(rx)
    for _ in range(2):
        host.await_samples()
        assert sdr.readStream(rx, [values], TRANSFER).ret == TRANSFER
        means.append(values[::2].mean())
    assert means == [127, pytest.approx(4, abs=0.5)]

    sdr.activateStream(tx)
    active_s = host.now_s()
    assert sdr.writeStream(tx, [np.full(4 * TRANSFER, 60, np.int8)], 2 * TRANSFER).ret == TRANSFER
    host.sleep(0.2)
    sdr.close()
    host.close()
    assert pair.emissions[0].start_s - active_s == pytest.approx(0.0655, abs=0.001)


def test_everything_listens_on_loopback_only(rig):
    pair = rig("pluto", "hackrf")
    for server in (pair.emulator, pair["a"], pair["b"]):
        assert server._listener._socket.getsockname() == ("127.0.0.1", server.port)


def test_a_radio_has_one_station(rig):
    pair = rig("pluto")
    pair.open()
    with pytest.raises(RadioError, match="another station has it"):
        pair.open()


WORDS = ["READ", "SET", "OPEN", "CLOSE", "READBUF", "ZPRINT", "INPUT", "DEBUG", "BUFFERS_COUNT"]
WORDS += [ad9361.PHY, "voltage0", "hardwaregain", "-1", "٣", "9" * 30, "é"]


@pytest.fixture
def iiod(rig):
    wire = Wire(socket.create_connection(("127.0.0.1", rig("pluto")["a"].port)))
    yield wire
    wire.close()


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(st.sampled_from(WORDS), min_size=1, max_size=4))
def test_a_malformed_request_gets_an_error_and_the_connection_lives(iiod, words):
    iiod.send(" ".join(words))
    assert int(iiod.line()) < 0
    iiod.send("VERSION")
    assert iiod.line().startswith("0.24.")
