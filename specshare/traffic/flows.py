"""Moves one link's packets from its source into ARQ, and from ARQ into its sink."""

from collections import Counter, deque

from mac.arq import Receiver, Sender
from mac.arq.wire import MAX_PACKET_BYTES
from specshare.traffic.ends import Sink, Source

_STAMP_BYTES = 4
_STAMPS = 1 << (8 * _STAMP_BYTES)
_TICKS_PER_S = 10_000
_READS_PER_PUMP = 16_384  # so that a flood cannot hold the station up


def _ticks(time_s: float) -> int:
    return round(time_s * _TICKS_PER_S) % _STAMPS


class Outflow:
    """The sending end. Each packet is stamped with the time at which it joined the queue."""

    def __init__(self, source: Source, session: int, queue_bytes: int) -> None:
        self.sender = Sender(session, queue_bytes)
        self.can_wait = source.can_wait
        self._source: Source | None = source
        self._queue_bytes = queue_bytes
        self._held: deque[bytes] = deque()  # the end of the queue, beyond the sender's window
        self._held_bytes = 0

    @property
    def unsent_bytes(self) -> int:
        return self.sender.pending_bytes() + self._held_bytes

    def pump(self, time_s: float, drops: Counter[str]) -> None:
        """Queue what the source has, and count in `drops` what does not fit.

        If the source fails, this raises its OSError, and from then on reads no more.
        """
        while self._held and self.sender.has_room(len(self._held[0])):
            self._held_bytes -= len(self._held[0])
            self.sender.offer(self._held.popleft())
        stamp = _ticks(time_s).to_bytes(_STAMP_BYTES)
        for _ in range(_READS_PER_PUMP):
            if (self.can_wait and self._held) or (packet := self._read()) is None:
                break
            if cause := self._join_queue(stamp + packet):
                drops[cause] += 1
        if self._source and (missed := self._source.missed()):
            drops["the system's buffer was full"] += missed

    def _join_queue(self, packet: bytes) -> str | None:
        """Returns why not."""
        if len(packet) > MAX_PACKET_BYTES:
            return "too large to send"
        if not self._held and self.sender.has_room(len(packet)):
            self.sender.offer(packet)
        elif self.can_wait or self.unsent_bytes + len(packet) <= self._queue_bytes:
            self._held.append(packet)
            self._held_bytes += len(packet)
        else:
            return "the queue was full"
        return None

    def _read(self) -> bytes | None:
        try:
            return self._source.read() if self._source else None
        except OSError:
            self._source = None
            raise


class Inflow:
    """The receiving end."""

    def __init__(self, sink: Sink) -> None:
        self.receiver = Receiver()
        self._sink = sink
        self._skipped = 0

    def pump(self, time_s: float, drops: Counter[str]) -> list[tuple[int, float]]:
        """Pass on what has arrived. Returns each packet's size in bytes, and its delay."""
        if self.receiver.skipped > self._skipped:
            drops["a station restarted"] += self.receiver.skipped - self._skipped
            self._skipped = self.receiver.skipped
        delivered = []
        for stamped in self.receiver.take():
            stamp, packet = int.from_bytes(stamped[:_STAMP_BYTES]), stamped[_STAMP_BYTES:]
            try:
                self._sink.write(packet)
            except OSError as error:
                drops[f"the sink failed ({error.strerror})"] += 1
                continue
            age = (_ticks(time_s) - stamp + _STAMPS // 2) % _STAMPS - _STAMPS // 2
            delivered.append((len(packet), max(age, 0) / _TICKS_PER_S))
        return delivered
