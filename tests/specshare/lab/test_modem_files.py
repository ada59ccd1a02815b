import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from specshare.experiments.benchmarks.channel import Impairments, noise
from specshare.lab.modem_files import GAP_SAMPLES


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").write_bytes(np.random.default_rng(0).bytes(2500))
    return tmp_path


@pytest.mark.parametrize(
    ("rate", "size", "packets"), [(0.25, 1024, 3), (6, 7, 358), (2.7, 9999, 1)]
)
def test_a_file_comes_back_byte_for_byte(rate, size, packets, cli, folder):
    options = ("--rate", rate, "--packet-bytes", size, "--json")
    sent = cli("modem", "send", "data", "--out", "x.cf32", *options).json
    samples = np.fromfile("x.cf32", "<c8")
    assert sent == {"packets": packets, "samples": len(samples), "bytes": 2500}
    assert np.abs(samples).max() <= 1
    received = cli("modem", "receive", "x.cf32", "--out", "copy", "--json").json
    assert received == {"packets": packets, "bytes": 2500, "lost": 0}
    assert (folder / "copy").read_bytes() == (folder / "data").read_bytes()


@pytest.mark.parametrize(
    "channel", [Impairments(), Impairments(cfo=-0.12, clock_error=-50e-6)], ids=["near", "50 ppm"]
)
def test_packets_arrive_at_two_and_a_half_db_a_bit(channel, cli, folder):
    rng = np.random.default_rng(1)
    (folder / "data").write_bytes(rng.bytes(40 * 1024))
    cli("modem", "send", "data", "--rate", 1, "--packet-bytes", 1024, "--out", "x.cf32")
    bursts = np.fromfile("x.cf32", "<c8")[GAP_SAMPLES:].reshape(40, -1)
    arrived = np.concatenate([np.zeros(100_000, "c8"), *(channel.apply(b, rng) for b in bursts)])
    bit_energy = np.sum(np.abs(bursts) ** 2) / (40 * 8192)
    (1e-6 * (arrived + noise(len(arrived), bit_energy / 10**0.25, rng))).tofile("y.cf32")
    assert cli("modem", "receive", "y.cf32", "--out", "copy").status == 0
    assert (folder / "copy").read_bytes() == (folder / "data").read_bytes()


def sent_samples(cli):
    cli("modem", "send", "data", "--rate", 5, "--packet-bytes", 256, "--out", "x.cf32")
    samples = np.pad(np.fromfile("x.cf32", "<c8"), (100_000, 0))
    return samples + noise(len(samples), 1e-4, np.random.default_rng(0))


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize(("up", "down"), [(1, 1), (128, 125), (12, 5), (9, 10)])
def test_any_stated_rate_is_read_with_i_and_q_either_way(up, down, swapped, cli, folder):
    samples = signal.resample_poly(sent_samples(cli), up, down, window=("kaiser", 8.0))
    (samples.imag + 1j * samples.real if swapped else samples).astype("<c8").tofile("y.sigmf-data")
    facts = {"core:datatype": "cf32_le", "core:sample_rate": 1e6 * up / down}
    (folder / "y.sigmf-meta").write_text(json.dumps({"global": facts}))
    result = cli("modem", "receive", "y.sigmf-meta", "--out", "copy")
    assert (folder / "copy").read_bytes() == (folder / "data").read_bytes()
    resampled = f"resampled from {up / down:g} MS/s" if up >= down else "resampled from 900 kS/s"
    assert ("swapped" in result.err, resampled in result.err) == (swapped, up != down)


def test_the_sender_may_have_run_at_the_recordings_rate_or_another(cli, folder):
    def received(*options):
        return cli("modem", "receive", "y.cf32", "--out", "copy", "--json", *options)

    samples = sent_samples(cli)
    samples.tofile("y.cf32")
    assert received("--sample-rate", "2M").json["bytes"] == 2500
    signal.resample_poly(samples, 2, 1).astype("<c8").tofile("y.cf32")
    assert "--sample-rate" in received().err
    assert "1 MS/s or 4 MS/s" in received("--sample-rate", "4M").err
    assert received("--sample-rate", "4M", "--sent-rate", "2M").json["bytes"] == 2500


def test_nothing_but_data_goes_through_pipes(folder):
    command, data = [sys.executable, "-m", "specshare", "modem"], (folder / "data").read_bytes()
    options = {"capture_output": True, "check": True}
    sent = subprocess.run([*command, "send", "-", "--out", "-"], input=data, **options)
    named = "/dev/stdout" if Path("/dev/stdout").exists() else "-"
    got = subprocess.run([*command, "receive", "-", "--out", named], input=sent.stdout, **options)
    assert got.stdout == data
    assert b"good packets 3" in got.stderr
    assert [path.name for path in folder.iterdir()] == ["data"]


def test_packets_leave_while_the_pipe_is_still_open(cli, folder, monkeypatch):
    cli("modem", "send", "data", "--out", "x.cf32")
    out, seen = io.BytesIO(), []

    class Live(io.BytesIO):
        def read1(self, size):
            seen.append(out.tell())
            return super().read1(30_000)

    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Live(Path("x.cf32").read_bytes() * 4)))
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(out))
    assert cli("modem", "receive", "-", "--out", "-").status == 0
    assert out.getvalue() == (folder / "data").read_bytes() * 4
    assert seen[-1] >= 5000


def test_a_damaged_packet_is_left_out_and_counted(cli, folder):
    cli("modem", "send", "data", "--out", "x.cf32")
    samples = np.fromfile("x.cf32", "<c8")
    samples[15_000:26_000] = 0
    samples.tofile("x.cf32")
    result = cli("modem", "receive", "x.cf32", "--out", "copy", "--json")
    data = (folder / "data").read_bytes()
    assert result.json == {"packets": 2, "bytes": 1476, "lost": 1}
    assert (folder / "copy").read_bytes() == data[:1024] + data[2048:]
    assert "missing" in result.err


def test_an_earlier_output_is_replaced_aloud_and_never_by_nothing(cli, folder):
    noise(50_000, 0.1, np.random.default_rng(0)).tofile("x.cf32")
    (folder / "copy").write_text("precious")
    result = cli("modem", "receive", "x.cf32", "--out", "copy", "--json")
    assert (result.status, result.json["packets"]) == (0, 0)
    assert "No burst" in result.err
    assert (folder / "copy").read_text() == "precious"
    assert "Replaced x.cf32" in cli("modem", "send", "data", "--out", "x.cf32").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("send data --out y.cf32 --rate 7", "--rate"),
        ("send data --out y.cf32 --rate nan", "--rate"),
        ("send data --out y.cf32 --packet-bytes 0", "--packet-bytes"),
        ("send data --out y.cf32 --packet-bytes 6000 --rate 0.25", "1 to 5626 bytes"),
        ("send data --out y.wav", ".cf32 name"),
        ("send data --out data", "input itself"),
        ("send data --out no/y.cf32", "no folder"),
        ("send data --out .", "is a folder"),
        ("send absent --out y.cf32", "absent"),
        ("send empty.cf32 --out x.cf32", "is empty"),
        ("send data --out - --json", "share stdout"),
        ("receive x.cf32 --out - --json", "share stdout"),
        ("receive x.cf32 --out copy --sent-rate 0", "--sent-rate"),
        ("receive x.cf32 --out x.cf32", "input itself"),
        ("receive empty.cf32 --out copy", "empty"),
        ("receive data --out copy", "--format"),
        ("table --measure --effort 0", "--effort"),
    ],
)
def test_bad_input_is_named_and_touches_nothing(arguments, cause, cli, folder):
    cli("modem", "send", "data", "--out", "x.cf32")
    (folder / "empty.cf32").touch()
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = cli("modem", *arguments.split())
    assert result.status == 2
    assert cause in result.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_the_first_releases_bursts_decode_in_every_constellation(cli, folder):
    cli("modem", "receive", Path(__file__).parents[2] / "released/bursts.cs8", "--out", "copy")
    packets = [bytes(range(size)) for size in (8, 40, 100, 170, 250)]
    assert (folder / "copy").read_bytes() == b"".join(packets)
