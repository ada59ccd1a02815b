import itertools
import random
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from specshare.config import load_config
from specshare.config.traffic import udp_address
from specshare.errors import InputError
from specshare.traffic import open_traffic, udp

BOTH_ENDS = ["a.tx", "a.rx"]
FILE = {"kind": "file", "source": "in.bin", "sink": "out.bin"}
SLOT_S = 0.01


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def config_with(**traffic):
    return load_config({"air": {}, "link": [{"name": "a", "min_rate": 1, "traffic": traffic}]})


def carry(near, far, slots, loss=0.0):
    """Stand in for two stations. Returns the packets and the events."""
    rng, packets, events = random.Random(0), [], []
    for slot in slots:
        for board in dict.fromkeys([near, far]):
            new_packets, new_events = board.pump(slot, slot * SLOT_S)
            packets += new_packets
            events += new_events
        if payload := near.outbox(0).fill(slot, 1100):
            if delivered := rng.random() >= loss:
                far.inbox(0).accept(payload)
            near.outbox(0).settle(slot, delivered)
    return packets, events


def input_file(size):
    data = random.Random(size).randbytes(size)
    Path("in.bin").write_bytes(data)
    return data


@pytest.mark.parametrize("size", [0, 1, 4096, 400_001])
def test_a_file_crosses_a_lossy_link(size):
    data = input_file(size)
    with open_traffic(config_with(**FILE), 1, BOTH_ENDS) as board:
        _, events = carry(board, board, range(700), loss=0.3)
        assert board.outbox(0).pending_bytes() == 0
        assert [event.kind for event in events + board.finish(700)] == ["received"]
    assert Path("out.bin").read_bytes() == data
    assert not Path("out.bin.partial").exists()


def test_a_file_survives_a_restart_of_its_senders_process():
    data, config = input_file(50_000), config_with(**FILE)
    with open_traffic(config, 1, ["a.rx"]) as far:
        for slots in (range(20), range(20, 100)):
            with open_traffic(config, 1, ["a.tx"]) as near:
                carry(near, far, slots)
    assert Path("out.bin").read_bytes() == data


def test_slots_that_a_dead_station_never_settled_are_sent_again():
    data = input_file(5000)
    with open_traffic(config_with(**FILE), 1, BOTH_ENDS) as board:
        board.pump(0, 0.0)
        assert board.outbox(0).fill(0, 1000)
        board.outbox(0).requeue()  # as the next station does when it starts
        carry(board, board, range(1, 10))
    assert Path("out.bin").read_bytes() == data


def test_an_unfinished_file_is_kept_apart_and_reported():
    data = input_file(50_000)
    with open_traffic(config_with(**FILE), 1, BOTH_ENDS) as board:
        carry(board, board, range(10))
        (warning,) = board.finish(10)
    assert "8,192 bytes are in out.bin.partial" in warning.detail
    assert Path("out.bin.partial").read_bytes() == data[:8192]
    assert not Path("out.bin").exists()


@pytest.mark.parametrize("taken", ["out.bin", "out.bin.partial"])
def test_an_existing_file_is_refused_and_kept(taken):
    input_file(10)
    Path(taken).write_text("mine")
    with pytest.raises(InputError, match=f"link 'a': {taken} exists"):
        open_traffic(config_with(**FILE), 1, BOTH_ENDS).__enter__()
    assert Path(taken).read_text() == "mine"


def test_a_file_that_appears_during_the_run_is_kept():
    data = input_file(10)
    with open_traffic(config_with(**FILE), 1, BOTH_ENDS) as board:
        Path("out.bin").write_text("mine")
        carry(board, board, range(5))
        assert "File exists" in board.finish(5)[0].detail
    assert Path("out.bin").read_text() == "mine"
    assert Path("out.bin.partial").read_bytes() == data


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        ({"source": "absent"}, "cannot read .*absent"),
        ({"source": "."}, "Not a regular file"),
        ({"sink": "absent/out.bin"}, "cannot create"),
    ],
)
def test_an_unusable_path_is_named(ends, cause):
    input_file(10)
    with pytest.raises(InputError, match=cause):
        open_traffic(config_with(**FILE | ends), 1, BOTH_ENDS).__enter__()


@pytest.fixture
def listener():
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        yield opened


@pytest.fixture
def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as opened:
        opened.bind(("127.0.0.1", 0))
        return opened.getsockname()[1]


def test_datagrams_keep_their_order_and_bounds(listener, free_port):
    datagrams = [b"", b"one", bytes(range(250)) * 20, b"last"]
    config = config_with(kind="udp", source=free_port, sink=listener.getsockname()[1])
    with open_traffic(config, 1, BOTH_ENDS) as board:
        assert board.real_time
        for datagram in datagrams:
            listener.sendto(datagram, ("127.0.0.1", free_port))
        packets, _ = carry(board, board, range(10))
    listener.settimeout(5)
    assert [listener.recv(9000) for _ in datagrams] == datagrams
    assert [packet.delay_s for packet in packets] == pytest.approx([0.01, 0.01, 0.05, 0.05])


def test_every_datagram_is_delivered_or_counted(listener, free_port):
    config = config_with(
        kind="udp", source=free_port, sink=listener.getsockname()[1], queue_bytes=5000
    )
    with open_traffic(config, 1, BOTH_ENDS) as board:
        for datagram in itertools.repeat(bytes(996), 20):
            listener.sendto(datagram, ("127.0.0.1", free_port))
        packets, events = carry(board, board, range(10))
    assert len(packets) == 5
    assert [(e.kind, e.detail) for e in events] == [("dropped", "15 packets: the queue was full")]


def dropped(events):
    return sum(int(event.detail.split()[0]) for event in events if event.kind == "dropped")


@pytest.mark.parametrize(("count", "size", "slots"), [(300, 1316, 400), (6000, 20, 200)])
def test_a_burst_that_fits_the_queue_is_not_lost(listener, free_port, count, size, slots):
    """The second is more packets than may be under way at once."""
    sink = listener.getsockname()[1]
    config = config_with(kind="udp", source=free_port, sink=sink, queue_bytes=10**6)
    with open_traffic(config, 1, BOTH_ENDS) as board:
        if board.pump(0, 0.0)[1]:
            pytest.skip("needs root, or a larger net.core.rmem_max")
        for _ in range(count):
            listener.sendto(bytes(size), ("127.0.0.1", free_port))
        packets, events = carry(board, board, range(slots))
        assert (len(packets), events + board.finish(slots)) == (count, [])


@pytest.fixture
def small_buffer(monkeypatch):
    def stingy(opened, size_bytes):
        opened.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 8192)
        return 16384

    monkeypatch.setattr(udp, "_ask_for_buffer", stingy)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells of a socket's drops")
def test_what_the_kernel_drops_is_counted(listener, free_port, small_buffer, monkeypatch):
    monkeypatch.setattr(udp.UdpSource, "_take_early", lambda self: None)
    config = config_with(kind="udp", source=free_port, sink=listener.getsockname()[1])
    with open_traffic(config, 1, BOTH_ENDS) as board:
        for _ in range(100):
            listener.sendto(bytes(1000), ("127.0.0.1", free_port))
        packets, events = carry(board, board, range(50))
    assert 0 < len(packets) == 100 - dropped(events) < 100
    assert "net.core.rmem_max" in events[0].detail


def test_a_small_buffer_is_emptied_between_pumps(listener, free_port, small_buffer, wait_until):
    source, datagrams = udp.UdpSource(str(free_port), 10**5), [bytes([n]) * 999 for n in range(40)]
    for sent, datagram in enumerate(datagrams, start=1):
        listener.sendto(datagram, ("127.0.0.1", free_port))
        wait_until(lambda: len(source._taken) == sent)  # noqa: B023
    assert (list(iter(source.read, None)), source.missed()) == (datagrams, 0)
    source.close()


def test_what_is_still_queued_at_the_end_is_told(listener, free_port):
    config = config_with(kind="udp", source=free_port, sink=listener.getsockname()[1])
    with open_traffic(config, 1, BOTH_ENDS) as board:
        listener.sendto(bytes(1000), ("127.0.0.1", free_port))
        assert "still queued" in board.finish(0)[0].detail


GROUPS = """
import socket, subprocess
from specshare.errors import InputError
from specshare.traffic.udp import UdpSink, UdpSource

for opening in (lambda: UdpSource("239.1.1.1:5001", 1), lambda: UdpSink("239.1.1.1:5001")):
    try:
        opening()
    except InputError as error:
        print("add a route" in str(error))
subprocess.run("ip link set lo up && ip route add 239.0.0.0/8 dev lo", shell=True, check=True)
for address in ("239.1.1.1:5001", "127.255.255.255:5002"):
    source = UdpSource(address, 1)
    UdpSink(address).write(b"heard")
    print(source.read().decode())
"""


def test_multicast_and_broadcast_work_or_are_refused_at_the_start():
    if subprocess.run("unshare -rn ip link", shell=True, capture_output=True).returncode:
        pytest.skip("needs a network namespace of its own, and iproute2")
    said = subprocess.check_output(["unshare", "-rn", sys.executable, "-c", GROUPS], text=True)
    assert said.split() == ["True", "True", "heard", "heard"]


def test_a_port_in_use_is_named(listener, free_port):
    config = config_with(kind="udp", source=listener.getsockname()[1], sink=free_port)
    with pytest.raises(InputError, match=r"cannot listen on 127\.0\.0\.1 port"):
        open_traffic(config, 1, BOTH_ENDS).__enter__()


def test_a_wrong_test_payload_is_reported_once():
    with open_traffic(config_with(), 1, BOTH_ENDS) as board:
        assert carry(board, board, range(5)) == ([], [])
        board.inbox(0).accept(bytes(100))
        assert [event.kind for event in board.finish(5) + board.finish(5)] == ["corrupt"]


@pytest.mark.parametrize(
    ("traffic", "cause"),
    [
        ({"kind": "file", "source": "x"}, "needs a source and a sink"),
        ({"source": "x"}, "test data has no source"),
        ({"kind": "UDP", "source": 5001, "sink": "localhost:5001"}, "must differ"),
        ({"kind": "udp", "source": 70_000, "sink": 1}, "no valid port"),
        ({"kind": "udp", "source": ":5001", "sink": 1}, "no IP address"),
        ({"kind": "tun", "source": "x" * 16, "sink": "b"}, "cannot name an interface"),
        ({"kind": "tnu"}, "did you mean 'tun'"),
    ],
)
def test_a_bad_traffic_table_is_explained(traffic, cause):
    with pytest.raises(InputError, match=cause):
        config_with(**traffic)


@settings(derandomize=True, deadline=None)
@given(st.text("0123456789:.[]a ²", max_size=16) | st.integers(-5, 70_000).map(str))
def test_an_address_is_loopback_unless_one_is_written(text):
    try:
        host, port = udp_address(text)
    except ValueError:
        return
    assert 0 < port < 65_536
    assert host == "127.0.0.1" or ":" in text
