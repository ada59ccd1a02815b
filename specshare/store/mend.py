"""Cuts a half-written last row off a file.

The kernel can stop a write at any page, for a full disk or for SIGKILL. A killed process cannot
tidy up, so a run starts this file as a small process that waits for the run to end. It therefore
imports only the standard library.
"""

import os
import sys

_LONGEST_ROW_BYTES = 1 << 16


def mend(descriptor: int) -> None:
    """Truncate an open file after its last newline."""
    start = os.lseek(descriptor, max(os.fstat(descriptor).st_size - _LONGEST_ROW_BYTES, 0), 0)
    tail = os.read(descriptor, _LONGEST_ROW_BYTES)
    if not tail.endswith(b"\n"):
        os.ftruncate(descriptor, start + tail.rfind(b"\n") + 1)


if __name__ == "__main__" and not os.read(0, 1):  # a run that ends by itself sends a byte
    for argument in sys.argv[1:]:
        mend(int(argument))
