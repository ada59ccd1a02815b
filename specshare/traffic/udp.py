"""UDP ports: each datagram is one packet."""

import socket

from specshare.config.traffic import udp_address
from specshare.errors import InputError

_LARGEST_DATAGRAM = 1 << 16


def _open_socket(host: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    opened = socket.socket(family, socket.SOCK_DGRAM)
    opened.setblocking(False)
    return opened


class UdpSource:
    """Listens on a port."""

    can_wait = False

    def __init__(self, address: str) -> None:
        host, port = udp_address(address)
        self._socket = _open_socket(host)
        try:
            self._socket.bind((host, port))
        except OSError as error:
            self.close()
            raise InputError(
                f"cannot listen on {host} port {port} ({error.strerror}): "
                "choose a free port above 1023, on an address of this host"
            ) from None

    def read(self) -> bytes | None:
        try:
            return self._socket.recv(_LARGEST_DATAGRAM)
        except BlockingIOError:
            return None

    def close(self) -> None:
        self._socket.close()


class UdpSink:
    """Sends to a port, whether or not anything listens there."""

    def __init__(self, address: str) -> None:
        self._address = udp_address(address)
        self._socket = _open_socket(self._address[0])
        if self._address[0] in ("127.0.0.1", "::1"):
            self._socket.bind((self._address[0], 0))  # else sendto binds every interface

    def write(self, packet: bytes) -> None:
        self._socket.sendto(packet, self._address)

    def close(self) -> None:
        self._socket.close()
