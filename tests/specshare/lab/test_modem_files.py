import numpy as np
import pytest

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
