"""The checks before any device is touched, and jobs on mock radios."""

import os
import signal

import pytest

from radio.interface import Timing
from specshare.config import RadioConfig, load_config
from specshare.config.stations import network_config
from specshare.config.timing import timing_of
from specshare.errors import InputError
from specshare.radios import check_safety, open_radio, safety_warnings, scan
from specshare.runtime.jobs import run_jobs
from specshare.sim.emulation import emulate


def test_a_config_overrides_only_the_timing_that_it_states():
    assert timing_of(RadioConfig(name="a")) == Timing()
    assert timing_of(RadioConfig(name="a", driver="soapy", turnaround_s=0)) == Timing(0.2, 0.002, 0)


def test_a_pluto_brings_a_guard_unless_the_config_states_one(pair_config):
    config = pair_config("pluto")
    for changes, gap in (({}, 5000), ({"frame.guard_s": 0.001}, 1000)):
        slots = network_config(config.with_values(changes)).layout.data
        assert slots.pitch - slots.length == gap


@pytest.mark.parametrize("frequency_hz", [868e6, 902.2e6, 1575.42e6])
def test_a_channel_not_wholly_in_an_ism_band_must_be_acknowledged(pair_config, frequency_hz):
    config = pair_config("pluto", channel={"frequency_hz": frequency_hz})
    with pytest.raises(InputError, match="outside_ism = true"), open_radio(config, "a"):
        pass
    check_safety(config.with_values({"channel.outside_ism": True}))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"radio.a.uri": None}, r"uri: is missing"),
        ({"radio.a.uri": "ip:127.0.0.1:2"}, 'also that of "a"'),
        ({"radio.a.driver": "mock"}, "cannot hear real ones"),
        ({"radio.a.max_tx_gain_db": None}, "max_tx_gain_db: is missing"),
        ({"channel.frequency_hz": None}, "frequency_hz: is missing"),
    ],
)
def test_nothing_is_left_to_a_default(pair_config, values, message):
    with pytest.raises(InputError, match=message):
        check_safety(pair_config("pluto").with_values(values))


def test_the_public_key_is_warned_of_on_radios_only(pair_config):
    config = pair_config("pluto")
    assert not safety_warnings(config)
    assert not safety_warnings(load_config("mock"))
    assert "public key" in safety_warnings(config.with_values({"channel.key": None}))[0]


def test_only_plutos_and_hackrfs_can_be_emulated(pair_config):
    config = pair_config("hackrf", driver="soapy", uri="driver=uhd")
    with pytest.raises(InputError, match="only a Pluto or a HackRF"), emulate(config):
        pass


def test_sigterm_unwinds_a_program_that_has_no_handler_for_it(rig):
    pair = rig("pluto")
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit, match="143"), open_radio(pair.config, "a", pair.host()) as a:  # noqa: PT012
            a.receive(0, 0)
            os.kill(os.getpid(), signal.SIGTERM)
            a.receive(10**9, 0)
        assert pair["a"].silent
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, before)


def test_mock_radios_take_turns_so_that_a_listener_waits_for_the_sender(marker):
    config = load_config({"air": {"ppm": 0}, "link": [{"name": "x", "min_rate": 1}]})

    def sender(radio):
        radio.receive(40_000, 0)
        radio.transmit(-20, [marker.at(50_000)])
        radio.receive(60_000, 0)

    found = run_jobs(config, {"x.rx": lambda radio: marker.find(radio, 50_000), "x.tx": sender})
    assert abs(found["x.rx"][0]) <= 1


def test_a_scan_lists_what_is_on_usb(rig):
    pair = rig("pluto", "hackrf")
    pair.open("b").close()  # from here on, the only HackRF is the emulated one
    found = scan()
    hackrfs = [uri for driver, uri, _ in found if driver == "hackrf"]
    assert hackrfs == [f"serial={pair['b'].serial}"]
    assert all(uri.startswith("usb:") for driver, uri, _ in found if driver == "pluto")
