"""The receiving end of selective repeat."""

from mac.arq.wire import NUMBERS, Fragment, unpack


class _Assembly:
    """One packet, as far as it has come. Fragments may repeat and overlap."""

    def __init__(self, size_bytes: int) -> None:
        self.data = bytearray(size_bytes)
        self.missing = (1 << size_bytes) - 1  # one bit a byte

    def add(self, fragment: Fragment) -> None:
        length = len(fragment.data)
        self.data[fragment.offset : fragment.offset + length] = fragment.data
        self.missing &= ~(((1 << length) - 1) << fragment.offset)


class Receiver:
    """Reassembles packets, and releases each one once, in the order in which they were offered.

    No packet is skipped while both ends live. A restart loses what the restarted end held, and
    delivery goes on from the sender's next burst.
    """

    def __init__(self) -> None:
        self._session: int | None = None
        self._next_number = 0
        self._assemblies: dict[int, _Assembly] = {}
        self._ready: list[bytes] = []
        self.corrupt = 0
        """Payloads that no `Sender` can have made."""
        self.skipped = 0
        """Packets that will never be whole, because one end restarted."""

    def accept(self, payload: bytes) -> None:
        try:
            session, base, fragments = unpack(payload)
        except ValueError:
            self.corrupt += 1
            return
        if session != self._session:
            self._advance_to(max(self._assemblies, default=self._next_number - 1) + 1)
            self._session, self._next_number = session, base
        # Whole turns of the 32-bit count that bring `base` nearest to our own.
        turns = (self._next_number - base + NUMBERS // 2) // NUMBERS * NUMBERS
        self._advance_to(base + turns)
        for fragment in fragments:
            self._add(fragment.number + turns, fragment)
        end = self._next_number
        while end in self._assemblies and not self._assemblies[end].missing:
            end += 1
        self._advance_to(end)

    def take(self) -> list[bytes]:
        """The packets released since the last call."""
        ready, self._ready = self._ready, []
        return ready

    def _add(self, number: int, fragment: Fragment) -> None:
        if number < self._next_number:
            return  # released already; its acknowledgement was lost
        if number not in self._assemblies:
            self._assemblies[number] = _Assembly(fragment.packet_bytes)
        if len(self._assemblies[number].data) == fragment.packet_bytes:
            self._assemblies[number].add(fragment)
        else:
            self.corrupt += 1

    def _advance_to(self, number: int) -> None:
        """Release the whole packets before `number`, and give up on the others."""
        if number <= self._next_number:
            return
        passed = [self._assemblies.pop(n) for n in sorted(self._assemblies) if n < number]
        whole = [bytes(assembly.data) for assembly in passed if not assembly.missing]
        self._ready += whole
        self.skipped += number - self._next_number - len(whole)
        self._next_number = number
