"""Opens the traffic of the links that this process serves, and keeps it moving."""

import random
import secrets
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from mac.arq import Inbox, Outbox, PatternInbox, PatternOutbox, Receiver
from specshare.config import Config
from specshare.errors import InputError
from specshare.store.records import Event, Packet
from specshare.traffic.ends import Sink, Source
from specshare.traffic.files import FileSink, FileSource
from specshare.traffic.flows import Inflow, Outflow
from specshare.traffic.tun import Tun
from specshare.traffic.udp import UdpSink, UdpSource

_FILE_QUEUE_BYTES = 1 << 18  # more than a frame holds, since a station fills a frame at once
_COUNTS_EVERY_S = 1.0


class TrafficManager:
    """Every outbox and inbox of this process. Made by `open_traffic`."""

    def __init__(self, config: Config, seed: int, radios: Collection[str], stack: ExitStack):
        self._links = config.links
        self._stack = stack
        self._tuns: dict[str, Tun] = {}
        self._tuns_read: set[str] = set()
        self._outboxes: dict[int, Outbox] = {}
        self._inboxes: dict[int, PatternInbox | Receiver] = {}
        self._outflows: dict[int, Outflow] = {}
        self._inflows: dict[int, Inflow] = {}
        self._awaited_files: dict[int, FileSink] = {}
        self._drops: defaultdict[int, Counter[str]] = defaultdict(Counter)
        self._corrupt_reported: Counter[int] = Counter()
        self._counts_due_s = 0.0
        self._time_s = 0.0
        self._warnings: list[tuple[int, str]] = []
        self.real_time = any(link.traffic.paced for link in self._links)
        """Whether mock air should keep to the wall clock."""
        for index, link in enumerate(self._links):
            try:
                if link.tx in radios:
                    self._open_sending_end(index, seed, alone=link.rx not in radios)
                if link.rx in radios:
                    self._open_receiving_end(index, seed)
            except InputError as error:
                raise InputError(f"traffic of link {link.name!r}: {error}") from None

    def outbox(self, link: int) -> Outbox:
        """For the link's transmitter. The same one is handed to a station that restarts."""
        return self._outboxes[link]

    def inbox(self, link: int) -> Inbox:
        """For the link's receiver."""
        return self._inboxes[link]

    def pump(self, slot: int, time_s: float) -> tuple[list[Packet], list[Event]]:
        """Read the sources and write the sinks, without waiting. Call it at least once a frame.

        `time_s` is the network's time, on which a link's two ends agree.
        """
        self._time_s = time_s
        events = [self._event(slot, "warning", *warning) for warning in self._warnings]
        self._warnings.clear()
        for index, outflow in self._outflows.items():
            try:
                outflow.pump(time_s, self._drops[index])
            except OSError as error:
                detail = f"its traffic source is gone ({error.strerror})"
                events.append(self._event(slot, "warning", index, detail))
        packets = [
            Packet(slot, index, size_bytes, delay_s)
            for index, inflow in self._inflows.items()
            for size_bytes, delay_s in inflow.pump(time_s, self._drops[index])
        ]
        for index in [index for index, sink in self._awaited_files.items() if sink.complete]:
            sink = self._awaited_files.pop(index)
            detail = f"{sink.path}: {sink.size_bytes:,} bytes, and its SHA-256 agrees"
            events.append(self._event(slot, "received", index, detail))
        if time_s >= self._counts_due_s:
            self._counts_due_s = time_s + _COUNTS_EVERY_S
            events += self._counts(slot)
        return packets, events

    def finish(self, slot: int) -> list[Event]:
        """What is left to say when the run ends: the last counts, and what is unfinished."""
        live = {index: flow for index, flow in self._outflows.items() if not flow.can_wait}
        for index, outflow in live.items():
            with suppress(OSError):
                outflow.pump(self._time_s, self._drops[index])
        events = self._counts(slot)
        for index, outflow in live.items():
            if outflow.unsent_bytes:
                detail = f"{outflow.unsent_bytes:,} bytes were still queued when the run ended"
                events.append(self._event(slot, "warning", index, detail))
        for index, sink in self._awaited_files.items():
            kept = f"{sink.size_bytes:,} bytes are in {sink.partial_path}"
            detail = f"{sink.path} is unfinished ({kept if sink.size_bytes else 'nothing came'})"
            events.append(self._event(slot, "warning", index, f"{detail}: run more slots"))
        return events

    def _counts(self, slot: int) -> list[Event]:
        """Drops and corrupt payloads since the last call, so that a flood is few events."""
        events = [
            self._event(slot, "dropped", index, f"{count} packet{'s' * (count > 1)}: {cause}")
            for index, drops in self._drops.items()
            for cause, count in drops.items()
        ]
        self._drops.clear()
        for index, inbox in self._inboxes.items():
            if count := inbox.corrupt - self._corrupt_reported[index]:
                self._corrupt_reported[index] = inbox.corrupt
                detail = (
                    f"payloads that passed their CRC, but are not what this link sends: {count}"
                )
                events.append(self._event(slot, "corrupt", index, detail))
        return events

    def _event(self, slot: int, kind: str, link: int, detail: str) -> Event:
        return Event(slot, kind, self._links[link].name, detail)

    def _open_sending_end(self, index: int, seed: int, alone: bool) -> None:
        traffic = self._links[index].traffic
        if traffic.source is None:
            self._outboxes[index] = PatternOutbox(seed, index)
            return
        source: Source
        queue_bytes = traffic.queue_bytes
        if traffic.kind == "file":
            source = self._stack.enter_context(closing(FileSource(traffic.source)))
            queue_bytes = max(queue_bytes, _FILE_QUEUE_BYTES)
        elif traffic.kind == "udp":
            source = port = UdpSource(traffic.source, queue_bytes)
            self._stack.callback(port.close)
            self._warnings += [(index, port.warning)] if port.warning else []
        elif traffic.source in self._tuns_read:
            raise InputError(f"{traffic.source} feeds an earlier link: name another interface")
        else:
            source = self._tun(traffic.source)
            self._tuns_read.add(traffic.source)
        # A receiver in another process must be able to tell a restart, even with the same seed.
        session = secrets.randbits(32) if alone else random.Random(seed).getrandbits(32)
        outflow = self._outflows[index] = Outflow(source, session, queue_bytes)
        self._outboxes[index] = outflow.sender
        if source.can_wait:  # the first frame is filled before the first pump, and would go empty
            outflow.pump(0.0, self._drops[index])

    def _open_receiving_end(self, index: int, seed: int) -> None:
        traffic = self._links[index].traffic
        if traffic.sink is None:
            self._inboxes[index] = PatternInbox(seed, index)
            return
        sink: Sink
        if traffic.kind == "file":
            sink = self._stack.enter_context(closing(FileSink(traffic.sink)))
            self._awaited_files[index] = sink
        elif traffic.kind == "udp":
            sink = self._stack.enter_context(closing(UdpSink(traffic.sink)))
        else:
            sink = self._tun(traffic.sink)
        self._inflows[index] = Inflow(sink)
        self._inboxes[index] = self._inflows[index].receiver

    def _tun(self, name: str) -> Tun:
        if name not in self._tuns:
            self._tuns[name] = self._stack.enter_context(closing(Tun(name)))
        return self._tuns[name]


@contextmanager
def open_traffic(config: Config, seed: int, radios: Collection[str]) -> Iterator[TrafficManager]:
    """Open the sources and sinks at the named radios, and close them on any exit."""
    with ExitStack() as stack:
        yield TrafficManager(config, seed, radios, stack)
