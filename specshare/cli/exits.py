"""How a command ends when it does not succeed."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# By name, so that --help need not import the packages that define them.
_STATUSES = {
    "InputError": 2,
    "RecordingError": 2,
    "CalibrationError": 2,
    "OSError": 2,
    "InfeasibleError": 3,
    "RadioError": 4,
    "ConnectionError": 4,
    "BrokenPipeError": None,  # as after `| head`: typer ends quietly
    "KeyboardInterrupt": 128 + signal.SIGINT,
}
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
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def exit_status(error: BaseException) -> int | None:
    """The documented status for a foreseen error, or None for a bug."""
    if isinstance(error, Signalled):
        return 128 + error.number
    kinds = (kind.__name__ for kind in type(error).__mro__)
    return next((_STATUSES[kind] for kind in kinds if kind in _STATUSES), None)


def explain(error: BaseException) -> str:
    """What to tell the user, with any notes that were added on the way up."""
    if isinstance(error, KeyboardInterrupt):
        message = "Interrupted."
    elif isinstance(error, OSError) and error.filename is not None:
        message = f"error: {error.filename}: {error.strerror}"
    else:
        message = f"error: {error}"
    return "\n".join([message, *getattr(error, "__notes__", ())])
