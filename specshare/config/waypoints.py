"""A moving radio's route: rows of [time_s, x, y], written out or read from a BonnMotion file."""

import io
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from specshare.config.base import BadKeyError, FilePath, Number, Section
from specshare_core.encodings import encoding_of
from specshare_core.unpacking import FileError, Limits, unpacked

LIMITS = Limits(size_bytes=32 << 20, lines=100_000)
MAX_SPEED_M_PER_S = 350.0
_LARGEST = 1e7  # of a time or a coordinate

Route = tuple[tuple[float, ...], ...]


class RouteFile(Section):
    """One node's line of a BonnMotion file."""

    file: FilePath
    node: Annotated[int, Field(ge=0)]


def read_movements(path: Path) -> list[Route]:
    """Each node's route, from BonnMotion's .movements or .movements.gz. Raises `FileError`.

    A line is one node's time, x and y, over and over. After a line "#3D", each has a z too.
    """
    routes, width = [], 3
    with unpacked(path, LIMITS) as raw:
        data = raw.read()
    text = io.StringIO(data.decode(encoding_of(data), "replace").rstrip("\x1a"), newline=None)
    for number, line in enumerate(map(str.strip, text), 1):
        if line.upper() == "#3D":
            width = 4
        elif line.startswith("$n"):
            raise FileError(path, "this is an export for ns-2; name BonnMotion's own .movements")
        elif line and not line.startswith("#"):
            try:
                routes.append(checked(_rows(line, width)))
            except ValueError as error:
                raise FileError(path, str(error), number) from None
    if not routes:
        raise FileError(path, "it has no route; each line is a node's time, x, y, time, x, y, ...")
    return routes


def _rows(line: str, width: int) -> Route:
    try:
        numbers = np.array(line.split(), np.float64)
    except ValueError:
        raise ValueError("write numbers with decimal points, and spaces between them") from None
    if len(numbers) % width:
        shape = "time, x, y" if width == 3 else "time, x, y, z"
        raise ValueError(f"its {len(numbers)} numbers are not groups of {shape}; complete the line")
    return tuple(map(tuple, numbers.reshape(-1, width).tolist()))


def checked(route: Route) -> Route:
    """Raises `ValueError` unless a radio can follow it."""
    if {len(row) for row in route} not in ({3}, {4}):
        raise ValueError("use rows of [time_s, x, y], or else all of [time_s, x, y, z]")
    rows = np.array(route)
    if not (np.abs(rows) <= _LARGEST).all() or rows[0, 0] < 0:
        raise ValueError(
            f"count seconds from the run's start, and keep within {_LARGEST:g} s and m"
        )
    steps = np.diff(rows, axis=0)
    if (back := steps[:, 0] < 0).any():
        raise ValueError(f"the time goes back after {rows[back.argmax(), 0]:g} s; put it in order")
    if (
        fast := np.linalg.norm(steps[:, 1:], axis=1) > MAX_SPEED_M_PER_S * steps[:, 0] + 1e-6
    ).any():
        raise ValueError(
            f"it moves at over {MAX_SPEED_M_PER_S:g} m/s after {rows[fast.argmax(), 0]:g} s; "
            "give the time first, in seconds, and then metres"
        )
    return route


def _from_file(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, dict):
        return value
    source = RouteFile.model_validate(value, context=info.context)
    try:
        routes = _cached(source.file, source.file.stat().st_mtime_ns)
    except OSError as error:
        raise BadKeyError("file", f"{source.file}: {error.strerror}; check the path") from None
    if source.node >= len(routes):
        raise BadKeyError("node", f"use 0 to {len(routes) - 1}: the lines of {source.file.name}")
    return routes[source.node]


@lru_cache(maxsize=1)
def _cached(path: Path, changed_ns: int) -> list[Route]:
    """Every radio of a config may name the same file. `changed_ns` outdates the cache."""
    return read_movements(path)


Waypoints = Annotated[
    tuple[tuple[Number, ...], ...], BeforeValidator(_from_file), AfterValidator(checked)
]
