"""What the emulated devices share: a node on the air, a port, a TX queue and ways to go wrong."""

import hashlib
import math
from abc import ABC, abstractmethod

import numpy as np

from radio.air import Air, Node, StreamFault
from radio.emulators.clock import Clock
from radio.emulators.playout import Playout
from radio.emulators.usb import Bus, Usb
from radio.emulators.wire import Listener, Wire

_LOOK_AHEAD = 64  # samples: the air's filters need a little of the future
_USB_DELAY_S = (0.1e-3, 0.4e-3)


class EmulatedDevice(ABC):
    """Its methods that plant faults may be called from any thread."""

    kind: str
    usb: Usb
    """What is usual. Set `bus.usb` for another."""

    def __init__(
        self, air: Air, node: Node, clock: Clock, full_scale_dbm: float, seed: int
    ) -> None:
        self.node = node
        self.serial = hashlib.sha256(f"emulated {node.name}".encode()).hexdigest()[:32]
        self.playout = Playout(air, node)
        self.bus = Bus(self.usb, clock, self)
        self.next_event_s = math.inf
        self.hosts = 0
        self.start_delay_s = 0.0
        """How much longer than usual a stream takes to start. Over 0.01 with a PortaPack."""
        self.lose_every_s = math.inf
        """Set it to have an overflow this often."""
        self.highest_gain_db = -math.inf
        """The most that it has been asked to send with."""
        self._air = air
        self._clock = clock
        self._full_scale_dbm = full_scale_dbm
        self._rng = np.random.default_rng([seed, int(self.serial, 16)])
        self._last_loss_s = 0.0
        self._listener = Listener(self._serve)
        self.port = self._listener.port
        node.heard_from_s = math.inf
        clock.members.append(self)
        clock.devices.append(self)

    @property
    @abstractmethod
    def uri(self) -> str:
        """What a config's `uri` would be, for this device."""

    @property
    @abstractmethod
    def silent(self) -> bool:
        """Whether the transmitter is off, carrier and all."""

    @property
    def holds_time(self) -> bool:
        return self.hosts > 0

    @property
    def in_use(self) -> bool:
        return self.holds_time or self._listener.connected

    @abstractmethod
    def play(self) -> None: ...

    @abstractmethod
    def tick(self) -> None: ...

    def overflow(self, seconds: float = 0.005) -> None:
        """Lose this much of the RX stream."""
        self.node.stream_faults.append(StreamFault("overflow", seconds))

    def underflow(self, seconds: float = 0.005) -> None:
        """Hold the host up until the TX queue has been dry for this long."""
        self.node.stream_faults.append(StreamFault("underflow", seconds))

    def clock_step(self, seconds: float) -> None:
        """Let the sample clock fall behind, with no flag."""
        self.node.stream_faults.append(StreamFault("clock-step", seconds))

    def stall(self, seconds: float) -> None:
        """Make the host's next wait this much longer, as a busy computer does."""
        with self._clock.lock:
            self.bus.stall(seconds)

    def unplug(self) -> None:
        self.node.unplugged = True

    def samples_ready_s(self) -> float:
        """When a read would stop blocking."""
        return self.next_event_s if math.isfinite(self.next_event_s) else self._clock.now_s

    def close(self) -> None:
        self._listener.close()

    @abstractmethod
    def _serve(self, wire: Wire) -> None: ...

    def _check_plugged_in(self) -> None:
        if self.node.unplugged:
            self._listener.cut_connections()
            raise ConnectionError("unplugged")

    def _sample_now(self) -> int:
        return math.ceil(self.node.sample_at(self._clock.now_s))

    def _arrival_s(self, end: float) -> float:
        """When the host can have the samples before `end`."""
        return self.node.time_s(end + _LOOK_AHEAD) + self._rng.uniform(*_USB_DELAY_S)

    def _act_out_stream_faults(self) -> float:
        """Returns the seconds of the RX stream to lose."""
        if self._clock.now_s - self._last_loss_s >= self.lose_every_s:
            self._last_loss_s = self._clock.now_s
            self.overflow()
        lost_s = 0.0
        while self.node.stream_faults:
            fault = self.node.stream_faults.popleft()
            if fault.kind == "overflow":
                lost_s += fault.seconds
            elif fault.kind == "underflow":
                queued = sum(map(len, self.playout.buffers))
                self.bus.stall(queued / self.node.sample_rate_hz + fault.seconds)
            else:
                self.node.start_s += fault.seconds
        return lost_s
