"""Moves one link's packets from its source into ARQ, and from ARQ into its sink."""

from collections import Counter

from mac.arq import Receiver, Sender
from specshare.traffic.ends import Sink, Source

_STAMP_BYTES = 4
_STAMPS = 1 << (8 * _STAMP_BYTES)
_TICKS_PER_S = 10_000
_READS_PER_PUMP = 512  # so that a flood cannot hold the station up


def _ticks(time_s: float) -> int:
    return round(time_s * _TICKS_PER_S) % _STAMPS


class Outflow:
    """The sending end. Each packet is stamped with the time at which it joined the queue."""

    def __init__(self, source: Source, sender: Sender) -> None:
        self.sender = sender
        self._source: Source | None = source
        self._can_wait = source.can_wait
        self._held: bytes | None = None  # read, and waiting for room

    def pump(self, time_s: float, drops: Counter[str]) -> None:
        """Queue what the source has, and count in `drops` what does not fit.

        If the source fails, this raises its OSError, and from then on does nothing.
        """
        stamp = _ticks(time_s).to_bytes(_STAMP_BYTES)
        for _ in range(_READS_PER_PUMP):
            packet = self._held or self._read()
            if packet is None:
                return
            if self._can_wait and not self.sender.has_room(_STAMP_BYTES + len(packet)):
                self._held = packet
                return
            self._held = None
            if not self.sender.offer(stamp + packet):
                drops["the queue was full"] += 1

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
