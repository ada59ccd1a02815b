"""Real traffic through stations, modem and mock air."""

import json
import os
import random
import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import specshare
from specshare.config.stations import channel_uses_per_s

WEST, EAST = "10.77.0.1", "10.77.0.2"


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_megabyte_crosses_a_shared_link_that_loses_a_tenth_of_its_bursts(cli):
    data = random.Random(0).randbytes(1 << 20)
    Path("in.bin").write_bytes(data)
    result = cli("run", "file-transfer", "--slots", 1200, "--out", "run", "--json").json
    file, other = result["links"]
    assert Path("out.bin").read_bytes() == data
    run = specshare.load_run("run")
    seconds = 1200 * run.config.frame.slot_channel_uses / channel_uses_per_s(run.config)
    packets_bps = 8 * run.packets["size_bytes"].sum() / seconds
    assert file["throughput_bps"] == pytest.approx(packets_bps, rel=0.02)
    rows = run.transmissions
    unheard = np.isnan(rows["sinr_db"][rows["link"] == 0]).sum()
    assert binomtest(unheard, file["slots"], 0.1).pvalue > 1e-4  # the fault is a fair draw
    assert 0 <= file["lost"] - unheard <= 0.025 * file["slots"]  # the modem's own losses
    assert other["rate"] >= 0.98 * other["min_rate"]
    assert result["collisions"] == 0


def test_a_file_fills_the_first_frame_and_is_not_a_light_load():
    Path("in.bin").write_bytes(bytes(100_000))
    run = specshare.run("file-transfer", slots=10, out="run")
    assert run.summary.links[0].slots > 0
    assert not [event for event in run.events if event.kind == "idle"]


def test_an_idle_link_sends_no_data_and_keeps_its_place(cli):
    Path("in.bin").write_bytes(b"a few bytes")
    assert cli("run", "file-transfer", "--slots", 300, "--out", "run").status == 0
    run = specshare.load_run("run")
    sent = run.transmissions[run.transmissions["link"] == 0]
    assert Path("out.bin").read_bytes() == b"a few bytes"
    assert sent["slot"].max() < 100
    assert not [event for event in run.events if event.kind in ("evicted", "left")]
    assert [link.status for link in run.summary.links] == ["light-load", "met"]


@pytest.mark.parametrize("radio", ["file.tx", "file.rx"])
def test_a_file_survives_a_station_that_dies_and_returns(radio):
    data = random.Random(1).randbytes(60_000)
    Path("in.bin").write_bytes(data)
    death = {"kind": "station-dies", "radio": radio, "start": 25, "slots": 40}
    config = specshare.load_config("file-transfer").with_values({"fault": [death]})
    specshare.run(config, slots=250, out="run")
    (received,) = (event for event in specshare.load_run("run").events if event.kind == "received")
    assert received.slot > 65
    assert Path("out.bin").read_bytes() == data


def shell(command):
    done = subprocess.run(command.split(), capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wait_until(command, words):
    deadline_s = time.monotonic() + 120
    while words not in subprocess.run(command.split(), capture_output=True, text=True).stdout:
        assert time.monotonic() < deadline_s, f"{command} never said {words!r}"
        time.sleep(0.2)


@contextmanager
def background(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture
def hosts():
    """Two network namespaces whose only way to each other is tun-pair.toml's mock air."""
    tools = all(map(shutil.which, ["ip", "ping", "iperf3"]))
    if not (tools and Path("/dev/net/tun").exists() and os.geteuid() == 0):
        pytest.skip("needs root, /dev/net/tun, and: apt install iproute2 iputils-ping iperf3")
    west, east = (f"specshare-{side}-{os.getpid()}" for side in ("west", "east"))
    with ExitStack() as stack:
        for namespace in (west, east):
            if subprocess.run(["ip", "netns", "add", namespace]).returncode:
                pytest.skip("needs the right to make network namespaces (CAP_SYS_ADMIN)")
            stack.callback(shell, f"ip netns delete {namespace}")
        run = [sys.executable, "-m", "specshare", "run", "tun-pair", "--slots", "50000"]
        stack.enter_context(background("ip", "netns", "exec", west, *run))
        wait_until(f"ip -n {west} link", "air1")
        shell(f"ip -n {west} link set air1 netns {east}")
        for namespace, device, address in ((west, "air0", WEST), (east, "air1", EAST)):
            shell(f"ip -n {namespace} address add {address}/24 dev {device}")
            shell(f"ip -n {namespace} link set {device} up")
        yield f"ip netns exec {west}", f"ip netns exec {east}"


def test_ping_and_iperf3_work_between_two_namespaces(hosts):
    """Run with -s to see the round-trip time and the goodput. Neither is asserted."""
    west, east = hosts
    wait_until(f"{west} ping -c 1 -W 5 {EAST}", "1 received")
    pings = shell(f"{west} ping -c 20 -i 0.23 -w 120 {EAST}")
    assert re.findall(r"icmp_seq=(\d+)", pings)[:20] == [str(n) for n in range(1, 21)]

    with background(*f"{east} iperf3 --server --one-off --bind {EAST}".split()):
        wait_until(f"{east} ss -ltn", f"{EAST}:5201")
        result = json.loads(shell(f"{west} iperf3 --client {EAST} --time 10 --json"))
    received = result["end"]["sum_received"]
    assert received["bytes"] > 0
    print(
        pings.splitlines()[-1], f"goodput {received['bits_per_second'] / 1e3:.0f} kbit/s", sep="\n"
    )
