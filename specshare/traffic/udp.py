"""UDP ports: each datagram is one packet. An address may be a multicast group or a broadcast."""

import ipaddress
import select
import socket
import struct
import sys
import threading
from collections import deque
from contextlib import suppress

from specshare.config.traffic import udp_address
from specshare.errors import InputError

_LARGEST_DATAGRAM = 1 << 16
_OVERHEAD_BYTES = 1024  # about what the kernel books for a datagram, besides twice its size
_SMALL_DATAGRAMS = 8192  # how many of them the kernel is asked to find room for
_SO_RCVBUFFORCE, _SO_MEMINFO = 33, 55  # Linux's, which the socket module does not name
_MEMINFO = struct.Struct("9I")  # the last is the count of drops
_LINUX = sys.platform == "linux"
_ROUTE_REMEDY = "check the address, or add a route to it, as with `ip route add {host} dev eth0`"


class UdpSource:
    """Listens on a port, with room for a burst as large as the link's queue.

    That room is the kernel's if it grants it. If not, a thread takes datagrams as they come.
    """

    can_wait = False

    def __init__(self, address: str, queue_bytes: int) -> None:
        self._socket = _listen(*udp_address(address))
        self._wanted_bytes = 2 * queue_bytes + _SMALL_DATAGRAMS * _OVERHEAD_BYTES
        granted_bytes = _ask_for_buffer(self._socket, self._wanted_bytes)
        self.warning = ""
        if granted_bytes < 2 * queue_bytes:
            self.warning = (
                f"the system buffers only {granted_bytes:,} bytes for its port, so a sudden burst "
                f"may be dropped; run `sudo sysctl -w net.core.rmem_max={self._wanted_bytes}`"
            )
        self._drops_told = 0
        self._taken: deque[bytes] = deque()
        self._taken_bytes = 0
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._take_early, name="udp", daemon=True)
        if granted_bytes < self._wanted_bytes:
            self._thread.start()

    def read(self) -> bytes | None:
        with self._lock:
            if not self._taken:
                return self._receive()
            self._taken_bytes -= len(self._taken[0]) + _OVERHEAD_BYTES
            return self._taken.popleft()

    def missed(self) -> int:
        total = self._drops_told
        if _LINUX:
            with suppress(OSError, struct.error):  # before Linux 4.12
                info = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
                total = _MEMINFO.unpack(info)[-1]
        count, self._drops_told = (total - self._drops_told) % 2**32, total
        return count

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()
        self._socket.close()

    def _receive(self) -> bytes | None:
        try:
            return self._socket.recv(_LARGEST_DATAGRAM)
        except BlockingIOError:
            return None

    def _take_early(self) -> None:
        while not self._closing.is_set():
            if self._taken_bytes > self._wanted_bytes:  # a flood: let the kernel drop and count it
                self._closing.wait(0.01)
            elif select.select([self._socket], [], [], 0.05)[0]:
                with self._lock, suppress(OSError):
                    if (datagram := self._receive()) is not None:
                        self._taken.append(datagram)
                        self._taken_bytes += len(datagram) + _OVERHEAD_BYTES


class UdpSink:
    """Sends to a port, whether or not anything listens there."""

    def __init__(self, address: str) -> None:
        host, port = udp_address(address)
        try:
            with _sending_socket(host) as probe:
                probe.connect(_socket_address(host, port))  # sends nothing, but needs a route
                self._address, own_host = probe.getpeername(), probe.getsockname()[0]
            self._socket = _sending_socket(host)
        except OSError as error:
            remedy = _ROUTE_REMEDY.format(host=host)
            raise InputError(f"cannot send to {host} ({error.strerror}): {remedy}") from None
        if ipaddress.ip_address(host).is_loopback:  # else sendto binds every interface
            self._socket.bind((own_host, 0))
        with suppress(OSError):  # the packets that waited behind a lost burst leave all at once
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 22)

    def write(self, packet: bytes) -> None:
        self._socket.sendto(packet, self._address)

    def close(self) -> None:
        self._socket.close()


def _new_socket(host: str) -> socket.socket:
    opened = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
    opened.setblocking(False)
    return opened


def _sending_socket(host: str) -> socket.socket:
    opened = _new_socket(host)
    opened.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    return opened


def _socket_address(host: str, port: int) -> tuple[str, int] | tuple[str, int, int, int]:
    """With the interface that an IPv6 address names after a `%`."""
    plain, _, interface = host.partition("%")
    if not interface:
        return plain, port
    return plain, port, 0, int(interface) if interface.isdecimal() else _index_of(interface)


def _index_of(interface: str) -> int:
    try:
        return socket.if_nametoindex(interface)
    except OSError:
        raise InputError(f"there is no interface {interface}: name one of this host's") from None


def _listen(host: str, port: int) -> socket.socket:
    group, address, opened = ipaddress.ip_address(host), _socket_address(host, port), None
    remedy = "choose a free port above 1023, on an address of this host"
    try:
        opened = _new_socket(host)
        if group.is_multicast:
            remedy = _ROUTE_REMEDY.format(host=host)
            opened.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # others may listen too
            membership = group.packed + struct.pack("I", address[3] if len(address) > 2 else 0)
            if group.version == 4:
                opened.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            else:
                opened.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, membership)
        opened.bind(address)
    except OSError as error:
        if opened is not None:
            opened.close()
        problem = f"cannot listen on {host} port {port} ({error.strerror})"
        raise InputError(f"{problem}: {remedy}") from None
    return opened


def _ask_for_buffer(opened: socket.socket, size_bytes: int) -> int:
    """Returns what was granted. Linux doubles what it is asked for, and lets root pass its cap."""
    for option in (socket.SO_RCVBUF, _SO_RCVBUFFORCE)[: 1 + _LINUX]:
        with suppress(OSError):
            opened.setsockopt(socket.SOL_SOCKET, option, size_bytes // 2)
    return opened.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)
