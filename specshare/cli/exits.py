"""How a command ends when it does not succeed."""

import errno
import os
import signal

from specshare.interrupts import Signalled

# By name, so that --help need not import the packages that define them.
_STATUSES = {
    "InputError": 2,
    "PolicyError": 2,
    "RecordingError": 2,
    "CalibrationError": 2,
    "OSError": 2,
    "InfeasibleError": 3,
    "RadioError": 4,
    "ConnectionError": 4,
    "BrokenPipeError": None,  # as after `| head`: typer ends quietly
    "KeyboardInterrupt": 128 + signal.SIGINT,
}
_REMEDIES = {
    errno.ENOENT: "check the path",
    errno.ENOTDIR: "check the path",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.EISDIR: "name a file",
    errno.EACCES: "check its permissions",
    errno.EROFS: "choose a place that can be written",
    errno.ENOSPC: "free some space",
}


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
        if error.errno in _REMEDIES and error.strerror == os.strerror(error.errno):
            message += f"; {_REMEDIES[error.errno]}"
    else:
        message = f"error: {error}"
    return "\n".join([message, *getattr(error, "__notes__", ())])
