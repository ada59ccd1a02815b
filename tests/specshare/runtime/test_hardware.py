"""Whole runs of the shipped hardware configs, always on emulated devices."""

import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from radio.libraries import load_pluto
from specshare.config import load_config
from specshare.runtime.driver import Driver
from specshare.sim import emulation
from specshare.store import load_run

SHIPPED = ["pluto-pair", "pluto-four", "hackrf-pair", "mixed"]
SLOW = pytest.mark.soak
APART = ["--policy=reuse", "--set=air.gains_db=[[-60, -80], [-80, -62]]"]  # both always send


@pytest.fixture(autouse=True)
def _libraries(need):
    need("pluto", "hackrf")


@pytest.fixture
def emulators(monkeypatch):
    """The emulators that a run in this process makes."""
    made, real = [], emulation.Emulator
    monkeypatch.setattr(emulation, "Emulator", lambda *a: made.append(real(*a)) or made[-1])
    return made


@pytest.fixture
def spawn():
    """Start `specshare ARGUMENTS...` as a process, which does not outlive the test."""
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "specshare", *map(str, arguments)]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            process = stack.enter_context(subprocess.Popen(command, **pipes))
            stack.callback(process.kill)
            return process

        yield start


def read_until(process, words):
    seen = []
    for line in process.stderr:
        if words in line:
            return line
        seen.append(line)
    pytest.fail(f"it never said {words!r}:\n{''.join(seen)}")


def start_stations(spawn, folder, config, slots):
    emulator = spawn("emulate", config, "--json")
    port = read_until(emulator, "Waiting for the stations").split()[-1]
    options = ["--emulator", port, "--slots", slots]
    names = [radio.name for radio in load_config(config).radios]
    stations = {
        n: spawn("station", config, "--radio", n, *options, "--out", folder / n) for n in names
    }
    return emulator, stations


def assert_rates_met(summary, fraction=0.9):
    assert summary["collisions"] == 0
    for link in summary["links"]:
        assert link["rate"] >= fraction * link["min_rate"], link


def start_delays(left_s, right_s):
    delays_s = {"left": left_s, "right": right_s}
    return [f"--set=radio.{name}.emulated_start_delay_s={s}" for name, s in delays_s.items()]


@pytest.mark.parametrize(
    ("config", "slots", "settings"),
    [
        ("pluto-pair", 60, ["--set=air.path_loss_db=30"]),
        ("hackrf-pair", 50, start_delays(0.003, 0.012)),
        pytest.param("pluto-pair", 60, ["--set=air.path_loss_db=75"], marks=SLOW),
        pytest.param("pluto-four", 60, [], marks=SLOW),
        pytest.param("pluto-four", 150, APART, marks=SLOW),
        pytest.param("mixed", 50, [], marks=SLOW),
        *(
            pytest.param("hackrf-pair", 50, start_delays(s, s), marks=SLOW)
            for s in (0, 0.003, 0.012)
        ),
    ],
)
def test_each_shipped_config_meets_its_rates(cli, tmp_path, emulators, config, slots, settings):
    done = cli("run", config, "--emulate", *settings, "--slots", slots, "--out", tmp_path, "--json")
    assert done.status == 0, done.err
    assert "public key" in done.err
    assert_rates_met(done.json)
    for radio in load_config(config).radios:
        device = emulators[0].devices[radio.name]
        assert device.silent
        assert device.highest_gain_db <= radio.max_tx_gain_db


def test_a_loss_that_cannot_work_is_named_within_seconds(cli, tmp_path):
    done = cli("run", "pluto-pair", "--emulate", "--set", "air.path_loss_db=110", "--out", tmp_path)
    assert done.status == 4
    assert int(re.search(r"joined no network in (\d+) s", done.err)[1]) <= 12
    assert "path loss" in " ".join(done.err.split())


@SLOW
def test_a_network_that_cannot_form_says_what_the_driver_saw(cli, tmp_path):
    done = cli("run", "hackrf-pair", "--emulate", *start_delays(0.1, 0.1), "--out", tmp_path)
    assert done.status == 4
    assert "raise its turnaround_s" in " ".join(done.err.split())


@SLOW
def test_a_long_run_comes_within_two_percent(cli, tmp_path):
    done = cli("run", "pluto-pair", "--emulate", "--slots", 500, "--out", tmp_path, "--json")
    assert_rates_met(done.json, 0.98)


@pytest.mark.parametrize(
    "config", [SHIPPED[0], *(pytest.param(name, marks=SLOW) for name in SHIPPED[1:])]
)
def test_stations_in_their_own_processes_merge_into_one_run(cli, spawn, tmp_path, config):
    emulator, stations = start_stations(spawn, tmp_path, config, slots=50)
    for station in stations.values():
        assert station.wait() == 0, station.stderr.read()
    air = json.loads(emulator.communicate()[0])
    assert (air["collisions"], set(air["silent"].values())) == (0, {True})
    done = cli(
        "merge", *(tmp_path / name for name in stations), "--out", tmp_path / "run", "--json"
    )
    assert_rates_met(done.json)
    assert (done.json["slots"], done.json["complete"], done.json["air"]) == (50, True, "emulated")


@pytest.mark.parametrize("config", ["pluto-pair", pytest.param("mixed", marks=SLOW)])
def test_sigint_and_sigterm_leave_the_transmitters_off_and_the_logs_usable(
    cli, spawn, tmp_path, config
):
    emulator, stations = start_stations(spawn, tmp_path, config, slots=100_000)
    read_until(stations["right"], "lock")  # by then each has sent, and heard the other
    for name, number in (("left", signal.SIGTERM), ("right", signal.SIGINT)):
        stations[name].send_signal(number)
    assert [station.wait() for station in stations.values()] == [143, 130]
    assert json.loads(emulator.communicate()[0])["silent"] == {"left": True, "right": True}
    done = cli("merge", tmp_path / "left", tmp_path / "right", "--out", tmp_path / "run", "--json")
    assert (done.status, done.json["complete"]) == (0, False)


def test_an_exception_in_a_station_leaves_every_transmitter_off(
    cli, tmp_path, emulators, monkeypatch
):
    step = Driver.step

    def step_until_sending(driver):
        if driver.station.name == "right" and not emulators[0].devices["right"].silent:
            raise ZeroDivisionError
        return step(driver)

    monkeypatch.setattr(Driver, "step", step_until_sending)
    with pytest.raises(ZeroDivisionError):
        cli("run", "mixed", "--emulate", "--out", tmp_path)
    assert all(device.silent for device in emulators[0].devices.values())


@SLOW
def test_a_run_whose_pluto_is_retuned_stops_sending_and_says_why(
    cli, tmp_path, emulators, monkeypatch
):
    step, others = Driver.step, []

    def step_and_retune(driver):
        if driver.station.name == "left" and driver.station.slot >= 10 and not others:
            others.append(load_pluto()[1].Pluto(emulators[0].devices["left"].uri))
            others[0].tx_lo = 2_450_000_000
        return step(driver)

    monkeypatch.setattr(Driver, "step", step_and_retune)
    options = ["--emulate", "--set=radio.emulated_transmitters=2", "--out", tmp_path]
    done = cli("run", "pluto-pair", *options)
    assert done.status == 4
    assert "its TX frequency is 2450 MHz, not 915 MHz" in " ".join(done.err.split())
    assert not load_run(tmp_path).summary.complete
    for device in emulators[0].devices.values():
        assert device.silent
        assert device.stray_s < 0.022  # what was already leaving, for up to a block
        assert device.second_output_w < 2e-17  # the bare carrier, behind the whole attenuator


@SLOW
@pytest.mark.parametrize(
    ("config", "frequency_hz"), [("pluto-pair", 3.7e9), ("hackrf-pair", 5.8e9)]
)
def test_radios_whose_crystals_are_50_ppm_apart_find_each_other(
    cli, tmp_path, monkeypatch, config, frequency_hz
):
    build_air = emulation.build_air

    def build_apart(*arguments):
        air = build_air(*arguments)
        air.nodes["left"].ppm, air.nodes["right"].ppm = -25, 25
        return air

    monkeypatch.setattr(emulation, "build_air", build_apart)
    channel = [f"--set=channel.frequency_hz={frequency_hz}", "--set=channel.outside_ism=true"]
    done = cli("run", config, "--emulate", *channel, "--slots", 75, "--out", tmp_path, "--json")
    assert done.status == 0, done.err
    assert_rates_met(done.json)


def with_fault(**fault):
    keys = ", ".join(f"{key}={json.dumps(value)}" for key, value in fault.items())
    return "--emulate", "--set", f"fault=[{{{keys}}}]"


def test_an_unplugged_radio_ends_the_run_and_its_slots_are_kept(cli, tmp_path, emulators):
    fault = with_fault(kind="unplug", radio="right", start=25)
    done = cli("run", "pluto-pair", *fault, "--out", tmp_path)
    assert done.status == 4
    assert "radio 'right'" in done.err
    summary = load_run(tmp_path).summary
    assert (summary.slots, summary.complete) == (20, False)
    assert emulators[0].devices["left"].silent


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "overflow", "radio": "right"},
        pytest.param({"kind": "station-dies", "radio": "right", "slots": 10}, marks=SLOW),
        {"kind": "underflow", "radio": "left"},
        pytest.param({"kind": "clock-step", "radio": "right", "seconds": 0.003}, marks=SLOW),
        pytest.param({"kind": "timekeeper-dies", "slots": 10}, marks=SLOW),
    ],
    ids=lambda fault: fault["kind"],
)
def test_both_links_deliver_again_after_a_fault(cli, tmp_path, fault):
    options = [*with_fault(**fault, start=15), "--slots", 120, "--out", tmp_path, "--json"]
    done = cli("run", "pluto-pair", *options)
    assert (done.status, done.json["collisions"]) == (0, 0)
    rows = [line.split(",") for line in (tmp_path / "slots.csv").read_text().splitlines()[1:]]
    delivered = {int(slot): link for slot, link, _, rate, *_ in rows if float(rate)}
    assert len(delivered) < 119
    assert {link for slot, link in delivered.items() if slot >= 100} == {"east", "west"}


def test_an_unreachable_radio_gives_status_4(cli, tmp_path, pair_config):
    with socket.socket() as first, socket.socket() as second:
        uris = {}
        for name, closed in (("a", first), ("b", second)):
            closed.bind(("127.0.0.1", 0))
            uris[f"radio.{name}.uri"] = f"ip:127.0.0.1:{closed.getsockname()[1]}"
        (tmp_path / "gone.toml").write_text(pair_config("pluto").with_values(uris).to_toml())
        done = cli("run", tmp_path / "gone.toml", "--out", tmp_path / "run")
    assert done.status == 4
    assert "no Pluto answers at ip:127.0.0.1" in done.err


def test_a_station_without_its_emulator_leaves_nothing_behind(cli, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        options = ["--emulator", closed.getsockname()[1], "--out", tmp_path / "left"]
        done = cli("station", "pluto-pair", "--radio", "left", *options)
    assert done.status == 4
    assert "Start `specshare emulate" in done.err
    assert not list(tmp_path.iterdir())


def test_threads_do_not_change_what_a_seed_gives(cli, tmp_path):
    options = ["--emulate", "--slots", 20]
    for name in ("first", "second"):
        cli("run", "pluto-pair", *options, "--out", tmp_path / name)
    first, second = ((tmp_path / name / "slots.csv").read_text() for name in ("first", "second"))
    assert first == second
    assert first.count("\n") == 21
