"""Linux TUN interfaces: each IP packet is one packet."""

import errno
import os
import struct
import sys

from specshare.errors import InputError

_TUNSETIFF = 0x400454CA
_IFF_TUN_WITHOUT_PREFIX = 0x0001 | 0x1000
_LARGEST_PACKET = 1 << 16

_NEEDS_ROOT = "run as root, or make it first with `sudo ip tuntap add {name} mode tun user $USER`"
_REMEDIES = {
    errno.ENOENT: "load the driver with `modprobe tun`, or give the container /dev/net/tun",
    errno.EACCES: _NEEDS_ROOT,
    errno.EPERM: _NEEDS_ROOT,
    errno.EBUSY: "another program holds it, so stop that or choose another name",
}


class Tun:
    """An interface that is the source of one link, the sink of another, or both.

    It lasts until `close`, unless it existed before. Its addresses and routes are the user's to
    set, and it may be moved to another network namespace while it is open.
    """

    can_wait = False

    def __init__(self, name: str) -> None:
        if sys.platform != "linux":
            raise InputError('TUN interfaces need Linux: use kind = "udp" here')
        try:
            self._descriptor = _attach(name)
        except OSError as error:
            remedy = _REMEDIES.get(error.errno or 0, "choose a name that no other interface has")
            raise InputError(
                f"cannot open the TUN interface {name} ({error.strerror}): "
                + remedy.format(name=name)
            ) from None

    def read(self) -> bytes | None:
        try:
            return os.read(self._descriptor, _LARGEST_PACKET)
        except BlockingIOError:
            return None

    def missed(self) -> int:
        return 0  # the interface keeps its own count, in whichever namespace it now is

    def write(self, packet: bytes) -> None:
        os.write(self._descriptor, packet)

    def close(self) -> None:
        os.close(self._descriptor)


def _attach(name: str) -> int:
    import fcntl  # absent on Windows

    descriptor = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
    try:
        request = struct.pack("16sH22x", name.encode(), _IFF_TUN_WITHOUT_PREFIX)
        fcntl.ioctl(descriptor, _TUNSETIFF, request)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor
