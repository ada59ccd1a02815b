"""Emulation against the wall clock. How well a host keeps up is for `specshare bench`."""

import time
from contextlib import closing

import pytest

from radio.interface import RadioError
from specshare.errors import InputError
from specshare.radios import open_radio
from specshare.sim.emulation import emulated_host
from specshare.sim.emulator_process import serving
from specshare.sim.remote_referee import RemoteReferee


def test_time_passes_while_a_host_works_and_usb_takes_real_time(need, pair_config):
    need("pluto")
    config = pair_config("pluto", air={"wall_clock": True}, emulated_round_trip_s=0.01)
    with (
        serving(config, 0, RemoteReferee) as port,
        closing(emulated_host(config, "a", port)) as host,
        open_radio(config, "a", host) as radio,
    ):
        assert host.real_time
        before_s = host.ask("now")
        time.sleep(0.05)
        assert host.ask("now") - before_s >= 0.05
        with pytest.raises(RadioError, match="cannot stream 1 MS/s"):
            radio.receive(0, 0)


def test_the_emulators_refusal_reaches_the_user(pair_config):
    config = pair_config("hackrf", air={"wall_clock": True}, driver="soapy", uri="driver=uhd")
    with (
        pytest.raises(InputError, match="only a Pluto or a HackRF"),
        serving(config, 0, RemoteReferee),
    ):
        pass
