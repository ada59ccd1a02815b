"""--json: one object on stdout, whatever a user's policy or a radio's driver prints meanwhile."""

import json
import math
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, Any

import typer

_HELP = "Print one JSON object on stdout, and nothing else there."
_STDOUT, _STDERR = 1, 2
_diversion = ExitStack()


def _reserve_stdout(context: typer.Context, wanted: bool) -> bool:
    if wanted and sys.stdout:  # which is None if it was closed
        context.find_root().with_resource(_diversion).enter_context(_stdout_to_stderr())
    return wanted


JsonOption = Annotated[bool, typer.Option("--json", callback=_reserve_stdout, help=_HELP)]
"""From the start of the command until `print_json`, all output goes to stderr."""
PlainJsonOption = Annotated[bool, typer.Option("--json", help=_HELP)]
"""For a command that runs no code but ours, and must know where stdout leads."""


def print_json(result: Mapping[str, Any], *, indent: int | None = 2) -> None:
    """Print strict JSON: arrays become lists, and NaN and infinity become null."""
    try:
        text = json.dumps(result, indent=indent, allow_nan=False)
    except (TypeError, ValueError):  # tried first, since a large plan takes seconds to convert
        text = json.dumps(_jsonable(result), indent=indent, allow_nan=False)
    _diversion.close()
    print(text)


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return str(value) if isinstance(value, Path) else value


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """The descriptor moves too, for native libraries and worker processes."""
    stream, kept = sys.stdout, os.dup(_STDOUT)
    stream.flush()
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        stream.flush()
        os.dup2(kept, _STDOUT)
        os.close(kept)
