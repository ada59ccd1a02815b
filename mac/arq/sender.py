"""The sending end of selective repeat."""

from collections import deque

from mac.arq.wire import FRAGMENT_BYTES, HEADER_BYTES, MAX_PACKET_BYTES, WINDOW, Fragment, pack


class Sender:
    """Cuts packets to fit the bursts on offer, and sends again only what a lost burst held.

    Acknowledgements are by slot. A lost burst's fragments go ahead of new data, and are cut
    again if the next burst is smaller.
    """

    def __init__(self, session: int, queue_bytes: int) -> None:
        """`session` is 32 bits, and must differ from that of a sender which this one replaces."""
        self._session = session
        self._queue_bytes = queue_bytes
        self._waiting: deque[Fragment] = deque()  # in packet order
        self._waiting_bytes = 0
        self._in_flight: dict[int, list[Fragment]] = {}  # by slot
        self._unacknowledged: dict[int, int] = {}  # bytes by packet number, oldest first
        self._next_number = 0
        self.dropped = 0
        """Packets refused by `offer`."""

    @property
    def _base(self) -> int:
        return next(iter(self._unacknowledged), self._next_number)

    @property
    def idle(self) -> bool:
        """Whether every packet taken has been acknowledged."""
        return not self._unacknowledged

    def has_room(self, size_bytes: int) -> bool:
        """Whether `offer` would take a packet of this size. An empty queue takes any one packet."""
        fits = not self._waiting or self._waiting_bytes + size_bytes <= self._queue_bytes
        in_window = self._next_number - self._base < WINDOW
        return fits and in_window and 0 < size_bytes <= MAX_PACKET_BYTES

    def offer(self, packet: bytes) -> bool:
        """Queue `packet`, or count it as dropped and return False."""
        if not self.has_room(len(packet)):
            self.dropped += 1
            return False
        self._waiting.append(Fragment(self._next_number, len(packet), 0, packet))
        self._waiting_bytes += len(packet)
        self._unacknowledged[self._next_number] = len(packet)
        self._next_number += 1
        return True

    def pending_bytes(self) -> int:
        if not self._waiting:
            return 0
        return HEADER_BYTES + FRAGMENT_BYTES * len(self._waiting) + self._waiting_bytes

    def fill(self, slot: int, max_bytes: int) -> bytes:
        self.settle(slot, delivered=False)  # a restarted schedule may reuse a slot's number
        fragments = []
        room = max_bytes - HEADER_BYTES - FRAGMENT_BYTES
        while self._waiting and room > 0:
            fragment = self._waiting.popleft()
            if len(fragment.data) > room:
                fragment, rest = fragment.split(room)
                self._waiting.appendleft(rest)
            fragments.append(fragment)
            self._waiting_bytes -= len(fragment.data)
            room -= len(fragment.data) + FRAGMENT_BYTES
        if not fragments:
            return b""
        self._in_flight[slot] = fragments
        return pack(self._session, self._base, fragments)

    def settle(self, slot: int, delivered: bool) -> None:
        fragments = self._in_flight.pop(slot, [])
        if delivered:
            self._acknowledge(fragments)
        elif fragments:
            self._waiting = deque(
                sorted([*fragments, *self._waiting], key=lambda f: (f.number, f.offset))
            )
            self._waiting_bytes += sum(len(f.data) for f in fragments)

    def requeue(self) -> None:
        for slot in list(self._in_flight):
            self.settle(slot, delivered=False)

    def _acknowledge(self, fragments: list[Fragment]) -> None:
        for fragment in fragments:
            self._unacknowledged[fragment.number] -= len(fragment.data)
            if not self._unacknowledged[fragment.number]:
                del self._unacknowledged[fragment.number]
