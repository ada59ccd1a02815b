"""Plant one fault, and see that the doctor names it and nothing else."""

import json
import math
import re
import socket
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

from calibration.gains import Transmitter
from phy.modem import PEAK
from radio.interface import TxBurst
from radio.mock import MockRadio
from radio.pluto import TX_RANGE
from radio.streaming import Health
from specshare import radios
from specshare.config import load_config
from specshare.lab.doctor import examine
from specshare.lab.doctor.streams import pace_findings
from specshare.lab.doctor.survey import ramps
from specshare.sim.air import build_air

HARDWARE = ["pluto", "hackrf"]
RADIOS = {
    "mock": {"max_tx_gain_db": -10, "full_scale_dbm": 7, "rx_gain_db": 0},
    "pluto": {"max_tx_gain_db": -10, "rx_gain_db": 50},
    "hackrf": {"max_tx_gain_db": 30, "rx_gain_db": 56},
}


def table(driver="mock"):
    """Any real Pluto is on loopback. Emulated devices ignore their addresses."""
    uris = {"pluto": "ip:127.0.0.1:{}", "hackrf": "serial={}"}
    return {
        "channel": {"frequency_hz": 915e6, "key": "a secret"},
        "air": {"path_loss_db": 60, "noise_dbm": -100, "ppm": 25},
        "radio": [
            {
                "name": name,
                "driver": driver,
                "uri": uris.get(driver, "").format(n),
                **RADIOS[driver],
            }
            for n, name in enumerate(["left", "right"], 1)
        ],
        "link": [
            {"name": "east", "tx": "left", "rx": "right", "min_rate": 1.5},
            {"name": "west", "tx": "right", "rx": "left", "min_rate": 0.5},
        ],
    }


def examined(changes, driver="mock"):
    return examine(load_config(table(driver)).with_values(changes), emulate=driver != "mock")


def named(result):
    return {(finding.severity, finding.code, finding.subject) for finding in result.findings}


@pytest.fixture(params=["mock", *(pytest.param(n, marks=pytest.mark.soak) for n in HARDWARE)])
def driver(request, need):
    need(request.param)
    return request.param


each_driver = pytest.mark.parametrize("driver", RADIOS, indirect=True)


@each_driver
def test_a_sound_bench_is_measured_as_it_is(driver):
    result = examined({}, driver)
    assert result.healthy
    assert not result.findings
    left, right = build_air(load_config(table(driver)), 0).nodes.values()
    path = next(path for path in result.paths if path.tx == "left")
    assert path.offset_hz == pytest.approx(915 * (left.ppm - right.ppm), abs=100)
    full_scale_dbm = -10 if driver == "hackrf" else -3
    assert path.snr_db == pytest.approx(full_scale_dbm - 20 * math.log10(PEAK) + 40, abs=0.5)
    reading = result.radios[0]
    assert (reading.latency_s is None) == (driver == "mock")
    assert (reading.turnaround_s is not None) == (driver == "hackrf")
    assert driver != "pluto" or -50 < path.carrier_leak_dbc < -40
    assert [(path.bursts_sent, path.bursts_decoded) for path in result.paths] == [(3, 3)] * 2
    assert path.timing_error_s < {"mock": 2e-6, "pluto": 4e-6, "hackrf": 1e-3}[driver]
    assert (reading.host_load is None) == (driver == "mock")


def test_a_start_delay_is_reported_and_one_that_is_too_long_is_cured_by_its_remedy(need):
    need("hackrf")
    changes = {"radio.right.emulated_start_delay_s": 0.06, "radio.rx_gain_db": "auto"}
    result = examined(changes, "hackrf")
    assert named(result) == {("fault", "turnaround", "right")}
    assert [r.start_delay_s for r in result.radios] == pytest.approx([0.001, 0.061], abs=0.001)
    turnaround_s, lead_s = map(float, re.findall(r"0\.\d+", result.findings[0].remedy))
    cure = {"radio.right.turnaround_s": turnaround_s, "radio.right.lead_s": lead_s}
    assert not examined(changes | cure, "hackrf").findings


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda burst: replace(burst, start=burst.start + 3000), "timing"),
        (lambda burst: replace(burst, samples=burst.samples[:5000]), "lost-bursts"),
    ],
)
def test_bursts_that_leave_late_or_cut_short_are_found(monkeypatch, spoil, code):
    transmit = MockRadio.transmit
    monkeypatch.setattr(
        MockRadio,
        "transmit",
        lambda radio, gain_db, bursts: transmit(
            radio, gain_db, [spoil(each) if each.label == "test" else each for each in bursts]
        ),
    )
    result = examined({})
    assert named(result) == {("fault", code, "left, right"), ("fault", code, "right, left")}
    assert code != "timing" or result.paths[0].timing_error_s == pytest.approx(0.003, abs=1e-5)


def test_a_usb_with_nothing_to_spare_and_the_public_key_are_warned_of(need):
    need("pluto")
    result = examined({"radio.left.emulated_round_trip_s": 0.0019, "channel.key": None}, "pluto")
    assert named(result) == {("warning", "slow-usb", "left"), ("warning", "public-key", "")}


def test_a_slow_host_matters_only_in_real_time():
    config = load_config(table())
    reading = replace(examined({}).radios[0], host_load=0.8)
    assert [each.code for each in pace_findings(config, reading, real_time=True)] == ["slow-host"]
    assert not list(pace_findings(config, reading, real_time=False))


@each_driver
def test_clipping(driver):
    # A Pluto has too little RX gain to clip on its noise, so there the noise is raised too.
    changes = {
        "mock": {"radio.right.rx_gain_db": 36},
        "pluto": {"radio.right.rx_gain_db": 70, "air.noise_dbm": [-84, -100]},
        "hackrf": {"radio.right.rx_gain_db": 96},
    }
    assert named(examined(changes[driver], driver)) == {("fault", "clipping", "right")}


def test_a_missing_attenuator_is_found_without_overdriving_the_receiver(need):
    need("pluto")
    result = examined({"air.path_loss_db": 0}, "pluto")
    assert named(result) == {("fault", "clipping", "left"), ("fault", "clipping", "right")}
    assert "attenuation" in result.findings[0].remedy
    assert [path.backoff_db for path in result.paths] == [60, 60]


def test_a_step_that_its_sender_was_not_ready_for_is_repeated():
    senders = [Transmitter(name, TX_RANGE) for name in "ab"]
    healths = {"a": Health(), "b": Health()}
    script = ramps(senders, healths, 1e6)
    first = next(script)
    healths["a"].early_bursts += 1
    assert script.send({}) == first
    assert script.send({}).sender == "b"


def test_too_little_gain(driver):
    ceiling_db = RADIOS[driver]["max_tx_gain_db"] - 25
    result = examined({"radio.left.max_tx_gain_db": ceiling_db}, driver)
    assert named(result) == {("fault", "too-little-gain", "east")}
    assert "max_tx_gain_db for left" in result.findings[0].remedy


def test_a_large_carrier_offset(driver):
    fault = {"kind": "clock-step", "radio": "right", "ppm": 150}
    result = examined({"air.ppm": 0, "fault": [fault]}, driver)
    assert named(result) == {("fault", "carrier-offset", "right, left")}
    assert "(150 ppm)" in result.findings[0].problem


def test_crystals_that_only_a_retune_bridges_are_no_fault(driver):
    frequency_hz = 3.7e9 if driver == "pluto" else 5.8e9
    fault = {"kind": "clock-step", "radio": "right", "ppm": 50}
    channel = {"channel.frequency_hz": frequency_hz, "channel.outside_ism": True}
    result = examined({"air.ppm": 0, "fault": [fault]} | channel, driver)
    assert named(result) == set()
    assert [path.bursts_decoded for path in result.paths] == [3, 3]
    assert abs(result.paths[0].offset_hz) == pytest.approx(50e-6 * frequency_hz, rel=0.01)


def test_lost_samples(driver):
    fault = {"kind": "overflow", "radio": "right", "slots": 1000, "probability": 0.03}
    assert named(examined({"fault": [fault]}, driver)) == {("fault", "lost-samples", "right")}


def test_a_wrong_address(cli, tmp_path, need):
    need("pluto")
    config = table("pluto")
    with socket.socket() as one, socket.socket() as other:
        for radio, closed in zip(config["radio"], (one, other), strict=True):
            closed.bind(("127.0.0.1", 0))  # ours, and never listened on
            radio["uri"] = f"ip:127.0.0.1:{closed.getsockname()[1]}"
        (tmp_path / "bench.toml").write_text(tomli_w.dumps(config))
        outcome = cli("doctor", tmp_path / "bench.toml", "--json")
    assert outcome.status == 4
    for radio, finding in zip(config["radio"], outcome.json["findings"], strict=True):
        assert (finding["code"], finding["subject"]) == ("wrong-address", radio["name"])
        assert radio["uri"] in finding["problem"]
        assert finding["remedy"]


def test_a_missing_library_is_named_and_no_device_is_opened(monkeypatch):
    monkeypatch.setattr("ctypes.util.find_library", lambda name: None)
    (finding,) = examine(load_config(table("pluto"))).findings
    assert (finding.code, finding.subject) == ("library", "pluto")
    assert "pip install" in finding.remedy


@pytest.mark.parametrize(
    ("key", "value", "sign"),
    [
        ("radio.right.rx_gain_db", 36, -1),
        ("radio.right.rx_gain_db", 32, -1),
        ("radio.left.max_tx_gain_db", -35, 1),
    ],
)
def test_following_the_remedy_cures_the_fault(key, value, sign):
    (finding,) = examined({key: value}).findings
    change_db = int(re.search(r"(\d+) dB", finding.remedy)[1])
    assert not examined({key: value + sign * change_db}).findings


@pytest.mark.parametrize(
    ("changes", "severity", "code"),
    [
        ({"air.path_loss_db": 140}, "fault", "too-little-gain"),
        ({"link.east.max_power_dbm": -40}, "fault", "too-little-gain"),
        ({"radio.left.rx_gain_db": 50}, "fault", "clipping"),
        (
            {
                "channel.frequency_hz": 5.8e9,
                "air.ppm": 0,
                "fault": [{"kind": "clock-step", "radio": "left", "ppm": 60}],
            },
            "fault",
            "carrier-offset",
        ),
        ({"fault": [{"kind": "unplug", "radio": "left", "start": 5}]}, "fault", "stream"),
        ({"radio.left.max_tx_gain_db": -30}, "warning", "thin-margin"),
        ({"radio.left.rx_gain_db": -55}, "warning", "too-little-gain"),
        ({"air.dc_dbfs": -15}, "warning", "leakage"),
        (
            {"fault": [{"kind": "interferer", "duty": 0.1, "gain_db": 10}]},
            "warning",
            "busy-channel",
        ),
    ],
)
def test_other_troubles(changes, severity, code):
    result = examined(changes)
    assert {found[:2] for found in named(result)} == {(severity, code)}
    assert result.healthy == (severity == "warning")


def test_radios_that_cannot_hear_each_other_are_named():
    links = [{"name": name, "min_rate": 0.5, "max_power_w": 10} for name in "ab"]
    result = examine(load_config({"air": {"gains": [[1, 1e-9], [1e-9, 1]]}, "link": links}))
    assert named(result) == {
        ("warning", "out-of-reach", r) for r in ("a.tx", "a.rx", "b.tx", "b.rx")
    }


def test_a_link_that_could_not_be_measured_is_not_passed():
    links = [{"name": name, "min_rate": 0.5, "max_power_w": 1} for name in "ab"]
    result = examine(load_config({"air": {"gains": [[1, 1e7], [1, 1]]}, "link": links}))
    assert result.links[0].snr_db is None
    assert not result.healthy


def test_the_command_prints_its_verdict_and_scans_only_when_asked(cli, tmp_path, monkeypatch):
    scans = []
    monkeypatch.setattr(radios, "scan", lambda: scans.append(1) or [("pluto", "usb:1.2.5", "A")])
    path = tmp_path / "bench.toml"
    path.write_text(tomli_w.dumps(table()))
    assert cli("doctor", path).out.endswith("No fault found.\n")
    failed = cli("doctor", path, "--set", "air.path_loss_db=140")
    assert failed.status == 4
    assert "fault: too-little-gain (east): right hears nothing of left" in failed.out
    assert not scans
    found = cli("doctor", path, "--scan", "--json").json
    assert found["healthy"]
    assert found["usb"] == [{"driver": "pluto", "uri": "usb:1.2.5", "label": "A"}]


def test_ideal_air_is_refused(cli):
    outcome = cli("doctor", "ideal")
    assert outcome.status == 2
    assert "no radios to check" in outcome.err


def test_a_timing_error_of_ten_times_the_jitter_is_a_fault_beside_its_limit(monkeypatch):
    def late(start, samples, label):
        return TxBurst(start + 40, samples, label)

    monkeypatch.setattr("specshare.lab.doctor.exchange.TxBurst", late)
    result = examined({"radio.jitter_s": 4e-6})
    assert {code for _, code, _ in named(result)} == {"timing"}
    failed = [(x.name, x.value, x.limit) for x in result.checks if not x.passed]
    assert failed == [("timing error", pytest.approx(40e-6, abs=6e-6), pytest.approx(20e-6))] * 2


def test_one_file_holds_what_a_bug_report_needs_even_of_a_crash(cli, tmp_path, monkeypatch):
    options = ["doctor", "two-links", "--set=air.model=iq", "--set=channel.key=hunter2", "--report"]
    monkeypatch.setattr("specshare.radios.scan", lambda: 1 / 0)
    shown = cli(*options, tmp_path / "a.json")
    with pytest.raises(ZeroDivisionError):
        cli(*options, tmp_path / "b.json", "--scan")
    assert "name a new file" in cli(*options, tmp_path / "a.json").err
    sound, crashed = (json.loads((tmp_path / name).read_text()) for name in ("a.json", "b.json"))
    assert re.search(r"timing error .* ms +at most 0.012 ms +ok", shown.out)
    assert sound["packages"]["numpy"] == np.__version__
    assert all(check["passed"] for check in sound["checks"])
    assert "[[link]]" in sound["config"]
    assert "hunter2" not in json.dumps([sound, crashed])
    assert "ZeroDivisionError" in crashed["error"]
