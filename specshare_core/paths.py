"""Paths as people type them."""

import os
from pathlib import Path


def as_path(typed: str | os.PathLike[str]) -> Path:
    """A leading `~` is a home folder, as in a shell. An unknown `~name` stays as it is."""
    return Path(os.path.expanduser(typed))  # noqa: PTH111, since pathlib's raises for those
