"""A radio whose air is another program, such as a GNU Radio flowgraph, joined by ZeroMQ.

Both streams are bare complex64 without a break, zeros between bursts. Sample n of one is taken to
be at the same time as sample n of the other, so neither program has to keep real time.
"""

from contextlib import suppress
from typing import Any

import numpy as np

from radio.host import Host
from radio.interface import RadioError, Samples, Timing, TxRange
from radio.libraries import load_zmq
from radio.rx_gain import RxRange
from radio.setup import RadioSetup, SetupError
from radio.streaming import StreamingRadio, overlay, to_dac
from specshare_core.decibels import from_db

TIMING = Timing(lead_s=0.02)
"""The lead is how far our stream runs ahead of the peer's, and so the most that it may hold."""
TX_RANGE = TxRange(min_db=-120.0, max_db=0.0, step_db=0.25, full_scale_dbm=30.0)
"""So |x|² on the wire is in watts."""
ADC_NOISE_DBFS = -300.0  # there is no converter
CONNECT_PATIENCE_S, START_PATIENCE_S, STALL_PATIENCE_S = 10.0, 120.0, 20.0
"""How long the peer may take to appear, to hear from its other radios, and later to go on."""
_RX_RANGE = RxRange(-100.0, 200.0, step_db=1.0, default_db=0.0, adc_noise_dbfs=ADC_NOISE_DBFS)
_POLL_MS = 50
_MESSAGE_SAMPLES = 8192
_TAG_HEADER = b"\xf0\x5f\x01"
_EXAMPLE = "tx=tcp://127.0.0.1:5000,rx=tcp://127.0.0.1:5001"


def parse_uri(uri: str) -> tuple[str, str]:
    """The address to bind for sending, and the one to connect to for receiving.

    >>> parse_uri("RX=ipc:///tmp/down, tx=tcp://127.0.0.1:5000")
    ('tcp://127.0.0.1:5000', 'ipc:///tmp/down')
    """
    pairs = [item.partition("=") for item in uri.split(",")]
    ends = {key.strip().lower(): address.strip() for key, _, address in pairs}
    if len(pairs) != 2 or not all("://" in ends.get(key, "") for key in ("tx", "rx")):
        raise SetupError(f'uri: give both addresses, as in "{_EXAMPLE}"')
    return ends["tx"], ends["rx"]


class _Sockets:
    """A PUSH socket that binds and a PULL socket that connects, as GNU Radio's blocks expect."""

    model = "ZeroMQ streams"
    rx_range = _RX_RANGE

    def __init__(self, setup: RadioSetup, host: Host) -> None:
        self.tx_range = setup.tx_range(TX_RANGE)
        self._name, self._host = setup.name, host
        self._tx, self._rx = parse_uri(setup.uri)
        self.serial = self._tx
        self._zmq = zmq = load_zmq()
        self._context = zmq.Context()
        self._push, self._pull = self._context.socket(zmq.PUSH), self._context.socket(zmq.PULL)
        self._push.sndhwm = 0  # the lead bounds the queue
        self._connections = self._pull.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED)
        self._received = 0
        for attach, address in ((self._push.bind, self._tx), (self._pull.connect, self._rx)):
            try:
                attach(address)
            except zmq.ZMQError as error:
                self.close()
                raise RadioError(
                    f"radio {setup.name!r} cannot use {address} ({zmq.strerror(error.errno)}). "
                    "Correct its uri: it binds at tx, which must be free, and connects to rx."
                ) from error

    def set_rx_gain(self, gain_db: float) -> None:
        """The radio scales the samples itself."""

    def send(self, samples: Samples) -> None:
        if not self._await(self._push, self._zmq.POLLOUT, CONNECT_PATIENCE_S):
            raise RadioError(
                f"radio {self._name!r}: nothing takes its samples at {self._tx}. Start the "
                "flowgraph, with a ZMQ PULL Source of complex samples at that address, and keep it "
                "running until the run ends."
            )
        self._push.send(samples.data)

    def receive(self) -> Samples:
        self._await_samples()
        message = self._pull.recv()
        if not self._received and message.startswith(_TAG_HEADER):  # later, a float may start so
            raise self._not_samples("stream tags", "Turn Pass Tags off")
        if len(message) % 8 or self._pull.rcvmore:
            raise self._not_samples("parts of samples", "Turn Pass Tags off, and send complex64")
        samples = np.frombuffer(message, np.complex64)
        if not np.isfinite(samples).all():
            raise self._not_samples("values that are not finite", "Send complex64")
        self._received += len(samples)
        return samples

    def close(self) -> None:
        with suppress(self._zmq.ZMQError):
            self._context.destroy(linger=1000 if self._received else 0)

    def _await(self, socket: Any, event: int, patience_s: float) -> bool:
        until_s = self._host.now_s() + patience_s
        while not socket.poll(_POLL_MS, event):
            self._host.await_samples()
            if self._host.now_s() > until_s:
                return False
        return True

    def _await_samples(self) -> None:
        readable = self._zmq.POLLIN
        if self._received:
            if self._await(self._pull, readable, STALL_PATIENCE_S):
                return
            cause = f"the samples from {self._rx} stopped after {self._received}"
            remedy = (
                "Keep the flowgraph and its other radios running; if they are, raise lead_s over "
                "what its blocks hold back"
            )
        elif not self._await(self._connections, readable, CONNECT_PATIENCE_S):
            cause = f"nothing answers at {self._rx}"
            remedy = "Give the flowgraph a ZMQ PUSH Sink of complex samples at that address"
        elif not self._await(self._pull, readable, START_PATIENCE_S):
            cause = f"no samples come from {self._rx}"
            remedy = "Start every radio that the flowgraph mixes, and a new flowgraph for each run"
        else:
            return
        raise RadioError(f"radio {self._name!r}: {cause}. {remedy}.")

    def _not_samples(self, what: str, remedy: str) -> RadioError:
        return RadioError(
            f"radio {self._name!r}: {self._rx} sends {what}. {remedy} in its ZMQ PUSH Sink."
        )


class ZmqRadio(StreamingRadio):
    """Full duplex. Its own stream starts first, and stays `lead_s` ahead of every capture."""

    def __init__(self, setup: RadioSetup, host: Host) -> None:
        if setup.timing.lead_s * setup.sample_rate_hz < 1:
            raise SetupError("lead_s: its own stream must start first, so give it some; try 0.02")
        if setup.device_rate_hz not in (None, setup.sample_rate_hz):
            raise SetupError("device_rate_hz: both streams run at the channel's rate; remove it")
        self._rx_scale = np.float32(from_db(setup.first_rx_gain_db(_RX_RANGE) / 2))
        self._sockets = _Sockets(setup, host)
        super().__init__(setup, host, self._sockets)
        self._position = self._committed = self._written = 0  # nothing needs time to settle

    def _start(self) -> None:
        """The first capture starts both streams."""

    def _pump(self, start: int, end: int) -> None:
        self._keep_ahead()
        self._hear(self._sockets.receive() * self._rx_scale, start)

    def _keep_ahead(self) -> None:
        """Send all that no later burst can change."""
        self._drop_bursts_before(self._written)
        while self._queue:
            self._leaving.append(self._queue.popleft())
        while (count := min(self._committed - self._written, _MESSAGE_SAMPLES)) > 0:
            block = np.zeros(count, np.complex64)
            for burst in self._leaving:
                overlay(block, self._written, burst.samples, burst.start)
            self._sockets.send(to_dac(block, from_db(self._gain_db / 2)).view(np.complex64))
            self._written += count

    def _release(self) -> None:
        self._sockets.close()
