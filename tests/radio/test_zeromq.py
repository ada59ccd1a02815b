"""The zmq driver against a small mixer, which uses its sockets as GNU Radio's blocks do."""

import re
import struct
import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest

import specshare
from radio import drivers, zeromq
from radio.interface import RadioError
from specshare.errors import InputError
from specshare.radios import open_radio, safety_warnings

zmq = pytest.importorskip("zmq")

LOSS_DB, NOISE_DBM = 80, -100


@pytest.fixture
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zmq")
    radios = [
        {"name": x, "driver": "zmq", "uri": f"tx=ipc://{folder}/{x}.tx,rx=ipc://{folder}/{x}.rx"}
        for x in "ab"
    ]
    return specshare.load_config(
        {
            "channel": {"frequency_hz": 100e6},
            "air": {"path_loss_db": LOSS_DB, "noise_dbm": NOISE_DBM},
            "radio": radios,
            "link": [{"name": "ab", "tx": "a", "rx": "b", "min_rate": 1}],
        }
    )


@pytest.fixture
def peer(config):
    """Gives a source that connects to a radio's tx, or a sink that binds at its rx."""
    context = zmq.Context()

    def block(name, kind):
        tx, rx = zeromq.parse_uri(config.radio(name).uri)
        socket = context.socket(kind)
        socket.connect(tx) if kind == zmq.PULL else socket.bind(rx)
        return sockets.enter_context(socket)

    with ExitStack() as sockets:
        context.linger = 0
        yield block
    context.term()


@pytest.fixture
def mixer(peer):
    """Each radio hears the other, in messages of any length. Gives the energy that they sent."""
    sources, sinks = ([peer(name, kind) for name in "ab"] for kind in (zmq.PULL, zmq.PUSH))
    over, energy_j, rng = threading.Event(), [0.0], np.random.default_rng(0)

    def mix():
        held = [np.empty(0, "c8")] * 2
        while not over.is_set():
            behind = int(len(held[1]) < len(held[0]))
            if sources[behind].poll(10):
                held[behind] = np.append(held[behind], np.frombuffer(sources[behind].recv(), "c8"))
            count = min(map(len, held))
            for sink, sent in zip(sinks, held[::-1], strict=True):
                noise = rng.standard_normal(2 * count, "f4").view("c8")
                heard = sent[:count] * 10 ** (-LOSS_DB / 20) + noise * (0.5e-13) ** 0.5
                energy_j[0] += np.vdot(sent[:count], sent[:count]).real / 1e6
                for part in np.array_split(heard, 2):
                    if len(part) and not over.is_set() and sink.poll(100, zmq.POLLOUT):
                        sink.send(part.tobytes())
            held = [samples[count:] for samples in held]

    thread = threading.Thread(target=mix)
    thread.start()
    yield energy_j
    over.set()
    thread.join()


@pytest.fixture
def impatient(monkeypatch):
    """Call it with the one wait that is to run out."""
    return lambda wait: monkeypatch.setattr(zeromq, f"{wait}_PATIENCE_S", 0.05)


def test_its_stream_starts_first_and_has_each_burst_on_its_sample_at_its_gain(config, peer, marker):
    source = peer("a", zmq.PULL)
    with open_radio(config, "a") as radio:
        radio.receive(0, 0)
        radio.transmit(-20, [marker.at(19_999), marker.at(30_001)])
        stream = b""
        while len(stream) < 8 * 34_001:
            stream += source.recv()
        assert radio.health.late_bursts == 1
    expected = np.append(np.zeros(30_001), 0.1 * marker.samples)
    assert np.frombuffer(stream, "c8") == pytest.approx(expected, abs=1e-7)


def test_a_run_meets_its_rate_on_the_energy_that_the_mixer_meters(config, mixer, tmp_path):
    summary = specshare.run(config, slots=30, out=tmp_path / "run").summary
    [link] = summary.links
    assert link.rate >= 0.97 * link.min_rate
    assert link.radiated_energy_j + summary.control_energy_j == pytest.approx(mixer[0], rel=0.05)
    assert not safety_warnings(config)


def test_the_doctor_measures_the_mixer_in_one_opening(config, mixer, cli, tmp_path):
    (tmp_path / "zmq.toml").write_text(config.to_toml())
    result = cli("doctor", tmp_path / "zmq.toml", "--json").json
    assert result["findings"] == []
    for path in result["paths"]:
        assert path["snr_db"] == pytest.approx(30 - 9.5 - LOSS_DB - NOISE_DBM, abs=0.5)
        assert path["bursts_decoded"] == 3


@pytest.mark.parametrize(
    ("blocks", "wait", "words"),
    [
        ([], "CONNECT", "nothing takes its samples at .*a.tx.*ZMQ PULL Source"),
        ([zmq.PULL], "CONNECT", "nothing answers at .*a.rx.*ZMQ PUSH Sink"),
        ([zmq.PULL, zmq.PUSH], "START", "no samples come from .*Start every radio"),
    ],
)
def test_an_absent_peer_is_named(config, peer, impatient, blocks, wait, words):
    with open_radio(config, "a") as radio:
        for kind in blocks:
            peer("a", kind)
        if blocks:
            radio.receive(0, 0)
        impatient(wait)
        with pytest.raises(RadioError, match=words):
            radio.receive(0, 100)


def tagged(count):
    return struct.pack("<HBQQ", 0x5FF0, 1, 0, count) + bytes(37 * count + 800)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (bytes(80), "stopped after 10. .*raise lead_s"),
        (tagged(0), "stream tags. Turn Pass Tags off"),
        (tagged(1), "stream tags"),  # whose length is that of whole samples
        (bytes(804), "parts of samples"),
        (np.full(100, np.nan, "c8").tobytes(), "not finite"),
    ],
    ids=["stall", "header", "tag", "part", "nan"],
)
def test_a_peer_that_stalls_or_sends_no_samples_is_named(config, peer, impatient, message, words):
    impatient("STALL")
    peer("a", zmq.PULL)
    with open_radio(config, "a") as radio:
        peer("a", zmq.PUSH).send(message)
        with pytest.raises(RadioError, match=words):
            radio.receive(0, 100)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [("uri", "tcp://127.0.0.1:1", "uri: give both"), ("lead_s", 0, "lead_s: its own stream")],
)
def test_bad_settings_are_named(config, key, value, words):
    changed = config.with_values({f"radio.a.{key}": value})
    with pytest.raises(InputError, match=words), open_radio(changed, "a"):
        pass


def test_a_port_that_is_taken_is_named(config):
    with zmq.Context() as context, closing(context.socket(zmq.PUSH)) as other:
        port = other.bind_to_random_port("tcp://127.0.0.1")
        uri = re.sub("tx=[^,]*", f"tx=tcp://127.0.0.1:{port}", config.radio("a").uri)
        with (
            pytest.raises(RadioError, match=f"{port} .Address already in use"),
            open_radio(config.with_values({"radio.a.uri": uri}), "a"),
        ):
            pass


def test_another_package_can_offer_a_driver(config, tmp_path, monkeypatch):
    (tmp_path / "acme.py").write_text(
        "import dataclasses, radio.drivers\n"
        "DRIVER = dataclasses.replace(radio.drivers.DRIVERS['zmq'], radiates=True)"
    )
    (metadata := tmp_path / "acme-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: acme\nVersion: 1")
    (metadata / "entry_points.txt").write_text(
        f"[{drivers.ENTRY_POINTS}]\nacme = acme:DRIVER\nbroken = acme:MISSING\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    values = {"radio.driver": "Acme", "radio.max_tx_gain_db": -3, "channel.frequency_hz": 915e6}
    with open_radio(config.with_values(values), "a") as radio:
        assert radio.tx_range.max_db == -3
    for name, words in (
        ("acme", "max_tx_gain_db: is missing"),
        ("acne", "did you mean 'acme'"),
        ("broken", "did not load from acme:MISSING"),
    ):
        with pytest.raises(InputError, match=words):
            config.with_values({"radio.driver": name})
