import csv
import json
import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import specshare
from specshare.config.stations import network_config
from specshare.runtime.runner import record_run
from specshare.store.records import TRANSMISSION, Batch

ENDLESS = [sys.executable, "-m", "specshare", "run", "ideal", "--slots", "1000000000", "--out"]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def files(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def whole_rows(folder):
    text = Path(folder, "slots.csv").read_text()
    assert text.endswith("\n")
    rows = list(csv.reader(text.splitlines()))
    assert {len(row) for row in rows} == {len(TRANSMISSION)}
    return len(rows) - 1


def test_json_is_the_summary_and_agrees_with_the_rows(cli):
    result = cli("run", "ideal", "--slots", 2000, "--out", "r", "--json")
    assert result.status == 0
    assert result.json == json.loads(Path("r/summary.json").read_text())
    with Path("r/slots.csv").open() as file:
        rows = list(csv.DictReader(file))
    for link in result.json["links"]:
        own = [row for row in rows if row["link"] == link["name"]]
        assert link["slots"] == len(own)
        assert link["rate"] == pytest.approx(sum(float(row["rate"]) for row in own) / 2000)
        assert link["distress"] == sum(int(row["distress"]) for row in own)


def test_the_stored_config_and_seed_give_the_same_files(cli):
    options = ["--slots", 300, "--seed", 3]
    cli("run", "ideal", "--set", "air.fading=rayleigh", "--policy", "Round-Robin", *options)
    cli("run", "runs/ideal-1/config.toml", *options, "--out", "again")
    cli("run", "runs/ideal-1/config.toml", "--slots", 300, "--seed", 4, "--out", "other")
    assert files("again") == files("runs/ideal-1")
    assert files("other")["slots.csv"] != files("again")["slots.csv"]
    assert specshare.load_run("again").summary.policy == "round-robin"


def test_a_run_is_never_overwritten(cli):
    cli("run", "ideal", "--slots", 10)
    before = files("runs/ideal-1")
    assert "runs/ideal-2" in cli("run", "ideal", "--slots", 20).err
    for out in ("runs/ideal-1", "runs/ideal-1/slots.csv", "runs/ideal-1/slots.csv/inside"):
        refused = cli("run", "ideal", "--out", out)
        assert refused.status == 2
        assert "give --out" in refused.err
    assert files("runs/ideal-1") == before


@pytest.mark.parametrize(
    ("options", "status", "expected"),
    [
        (["--set", "link.min_rate=9"], 3, "max_power_w"),
        (["--set", "link.min_rate=-1"], 2, "min_rate"),
        (["--set", "min_rate"], 2, "KEY=VALUE"),
        (["--policy", "ldff"], 2, "did you mean 'ldf'"),
        (["--slots", "0"], 2, "--slots"),
        (["--emulate"], 2, "leave out --emulate"),
        (["--record"], 2, "no samples to record"),
    ],
)
def test_a_refusal_makes_no_folder(cli, options, status, expected):
    result = cli("run", "ideal", *options, "--json")
    assert (result.status, result.out) == (status, "")
    assert expected in result.err
    assert list(Path().iterdir()) == []


def test_a_short_link_is_named_and_the_run_succeeds(cli):
    result = cli("run", "ideal", "--slots", 2)
    assert result.status == 0
    assert "Link c is short of its rate" in result.out


def test_the_table_shows_names_as_typed(cli):
    names = ["--set", "link.a.name=<b>x</b>", "--set", "link.b.name=[red]x"]
    lines = cli("run", "ideal", *names).out.splitlines()
    assert [line.split()[0] for line in lines[2:5]] == ["<b>x</b>", "[red]x", "c"]


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143), (signal.SIGINT, 130)]
)
def test_a_signal_leaves_whole_rows_that_report_opens(cli, wait_until, number, status):
    slots = Path("r/slots.csv")
    with subprocess.Popen([*ENDLESS, "r"], stderr=subprocess.PIPE, process_group=0) as process:
        try:
            wait_until(lambda: slots.exists() and slots.stat().st_size > 100_000)
        finally:
            os.killpg(process.pid, number)
        assert b"Traceback" not in process.communicate()[1]
    run = specshare.load_run("r")
    assert (process.returncode, run.complete, run.slots) == (status, False, whole_rows("r"))
    assert run.summary.links[0].discounted_rate == pytest.approx(0.6, rel=0.1)
    assert cli("report", "r").status == 0
    assert "incomplete" in Path("r/report.html").read_text().lower()


def test_a_row_torn_by_sigkill_is_cut_off():
    script = """
import os, pathlib
from specshare.store.files import RowFile, mended_if_killed
file = RowFile(pathlib.Path("rows.csv"))
with mended_if_killed([file]):
    file.append(b"1,2\\n3,")
    os.kill(os.getpid(), 9)
"""
    subprocess.run([sys.executable, "-c", script], stderr=subprocess.PIPE, check=False)
    assert Path("rows.csv").read_text() == "1,2\n"


def test_a_file_that_cannot_grow_leaves_whole_rows():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000_000, 2_000_000))

    process = subprocess.run([*ENDLESS, "r"], preexec_fn=limit, capture_output=True, text=True)
    assert process.returncode == 2
    assert "r/slots.csv: File too large; free some space" in process.stderr
    run = specshare.load_run("r")
    assert (run.complete, run.slots) == (False, whole_rows("r"))
    assert run.slots > 10_000


def test_a_throughput_is_delivered_in_air_time():
    config = specshare.load_config({"air": {}, "link": [{"name": "a", "min_throughput_bps": 4e5}]})
    start, whole = (specshare.run(config, slots=slots).summary for slots in (10, 110))
    bits = whole.links[0].rate * network_config(config).channel_uses * 100
    assert bits / (whole.air_seconds - start.air_seconds) == pytest.approx(4e5, rel=0.03)


def test_an_interrupt_inside_a_kernel_is_an_interrupt():
    def engine():
        yield Batch(1, np.empty(0, TRANSMISSION), 0.9)
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    with pytest.raises(KeyboardInterrupt):
        record_run(specshare.load_config("ideal"), engine(), slots=9, seed=0, out=Path("r"))
    assert specshare.load_run("r").stopped == "interrupted"


@pytest.mark.parametrize("command", ["run", "compare"])
def test_the_plans_warnings_are_given_once(cli, command):
    result = cli(command, "ideal", "--slots", 10, "--set", "air.cross_gain=0.1")
    assert result.err.count("running without deterrence") == 1
