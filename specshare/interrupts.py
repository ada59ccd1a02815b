"""Ctrl-C and its kin always arrive as `KeyboardInterrupt`, so that cleanup runs."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_CLEANUP_S = 3.0


class Signalled(KeyboardInterrupt):
    """A signal asked the process to end. It unwinds the stack as Ctrl-C does."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


@contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Let SIGINT, SIGTERM and SIGHUP close radios and files on the way out."""
    raised_s = -math.inf

    def interrupt(number: int, _frame: object) -> None:
        nonlocal raised_s
        # A second Ctrl-C must not cut short the cleanup that switches transmitters off.
        if time.monotonic() - raised_s > _CLEANUP_S:
            raised_s = time.monotonic()
            raise Signalled(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    if threading.current_thread() is not threading.main_thread():  # only that one gets signals
        numbers.clear()
    previous = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        with unwrapped_interrupts():
            yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def unwrapped_interrupts() -> Iterator[None]:
    """An interrupt inside a numba kernel comes out wrapped in `SystemError`s. Take them off."""
    try:
        yield
    except SystemError as error:
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__ or cause.__context__
        if isinstance(cause, KeyboardInterrupt | SystemExit):
            raise cause from None
        raise
