"""Reads a CSV file of where radios stand, or of where they go."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from specshare.config.geography import as_if_degrees, on_map
from specshare.config.tables import Table
from specshare.config.trace.choice import listed
from specshare.config.trace.columns import DATE, TIMES, time_column
from specshare_core.cells import date_s, folded, label
from specshare_core.tables import CsvTable, TableError, TableReader, joined
from specshare_core.unpacking import Limits, unpacked

LIMITS = Limits(size_bytes=32 << 20, lines=500_000)
_METRES_PER = {"_m": 1.0, "": 1.0, "_cm": 0.01, "_mm": 0.001, "_km": 1000.0, "_ft": 0.3048}
_NAMES = ("name", "radio", "node", "node_id", "nodeid", "id", "mac", "label", "hostname")
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}


def _lengths(*names: str) -> dict[str, float]:
    return {name + unit: metres for name in names for unit, metres in _METRES_PER.items()}


def _angles(*names: str) -> dict[str, float]:
    return {name + unit: 1.0 for name in names for unit in ("", "_deg")}


_IN_METRES = _lengths("x", "pos_x", "easting"), _lengths("y", "pos_y", "northing")
_IN_DEGREES = _angles("latitude", "lat"), _angles("longitude", "lon", "lng", "long")
_HEIGHTS = _lengths("z", "pos_z", "height", "altitude", "alt", "elevation")
WANTED = [[*metres, *degrees] for metres, degrees in zip(_IN_METRES, _IN_DEGREES, strict=True)]


def read_positions(path: Path) -> tuple[list[Table], list[str]]:
    """A [[radio]] table for each node, and what was left out. Raises `TableError`."""
    with unpacked(path, LIMITS) as raw:
        reader = TableReader(path, raw, WANTED)
        in_degrees = not all(map(reader.find, _IN_METRES))
        axes = _axes(reader, _IN_DEGREES if in_degrees else _IN_METRES)
        name, time = reader.find(_NAMES), time_column(reader)
        if time and not name:
            raise TableError(path, f"it has a column {time}, but none that says whose; add name")
        dated = bool(time and DATE.match(reader.first_cell(time)))
        kinds: dict[str, type[float] | type[str]] = dict.fromkeys(axes, float)
        kinds |= {name: str} if name else {}
        kinds |= {time: str if dated else float} if time else {}
        table = joined(list(reader.parts(kinds))).checked(kinds)
    if name:
        is_radio = np.array([folded(each) not in _SUMMARIES for each in table[name]], np.bool_)
        table.require(name, is_radio, "that sums up the others, so remove the row")
    if not len(table):
        raise TableError(path, "it has no rows; add one for each radio")
    points = np.column_stack([table[axis] * scale for axis, scale in axes.items()])
    if in_degrees:
        for axis, most in zip(axes, (90, 180), strict=False):
            table.require(axis, np.abs(table[axis]) <= most, f"write degrees within ±{most}")
    elif "x" in axes and as_if_degrees(points) is not None:
        remedy = "name them latitude and longitude, in the right order, or else x_m and y_m"
        raise TableError(path, f"x and y look like degrees; {remedy}")
    for axis in axes:
        table.require(axis, np.abs(table[axis]) * axes[axis] <= 1e7, "keep within 10,000 km")
    names = list(map(label, table[name])) if name else list(map(str, range(len(table))))
    unread = [each for each in reader.header if each and each not in kinds]
    notes = [f"{path.name}: no use is made of {listed(unread)}"] if unread else []
    if time and len(set(names)) < len(names):
        points_m = on_map(points.tolist()).round(3) if in_degrees else points
        return _moving(names, _seconds(table, time, dated), points_m), notes
    firsts = {folded(each): row for row, each in reversed(list(enumerate(names)))}
    same = [(points[row] == points[firsts[folded(each)]]).all() for row, each in enumerate(names)]
    table.require(
        name or next(iter(axes)),
        np.array(same),
        "an earlier row puts it elsewhere: keep one, or add time_s",
    )
    key = "position_deg" if in_degrees else "position_m"
    return [
        {"name": names[row], key: points[row].tolist()} for row in sorted(firsts.values())
    ], notes


def _axes(reader: TableReader, ground: tuple[dict[str, float], ...]) -> dict[str, float]:
    """Each coordinate's column, and its unit."""
    if not all(map(reader.find, ground)):
        raise TableError(reader.path, "name the columns x and y, or else latitude and longitude")
    return {name: units[name] for units in (*ground, _HEIGHTS) if (name := reader.find(units))}


def _seconds(table: CsvTable, column: str, dated: bool) -> NDArray[np.float64]:
    """From the first row in time."""
    times_s = np.array([*map(date_s, table[column])]) if dated else table[column]
    table.require(
        column, ~np.isnan(times_s), "write dates with the year first, as 2030-01-31 12:00"
    )
    return np.asarray((times_s - times_s.min()) * (1.0 if dated else TIMES.get(column, 1.0)))


def _moving(
    names: list[str], times_s: NDArray[np.float64], points_m: NDArray[np.float64]
) -> list[Table]:
    routes: dict[str, Table] = {folded(name): {"name": name, "waypoints": []} for name in names}
    for row in np.argsort(times_s, kind="stable"):
        routes[folded(names[row])]["waypoints"].append([times_s.item(row), *points_m[row].tolist()])
    return list(routes.values())
