"""Every node of a site's file, and the gains between them as a config would have them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import TypeAdapter, ValidationError

from specshare.config.base import Name
from specshare.config.load import parse_config, trace_request, validated
from specshare.config.placing import CLOSEST_M, located
from specshare.config.tables import Table
from specshare.config.trace import GainTrace, columns, rows
from specshare.config.trace.choice import listed
from specshare.config.trace.gains import MAX_NODES
from specshare.config.waypoints import read_movements
from specshare.errors import InputError
from specshare.lab.sites import positions
from specshare_core.tables import NoHeaderError, TableReader
from specshare_core.unpacking import FileError, unpacked

_INSTANTS, _MOST_GAINS = 64, 1 << 22  # at which moving radios are looked at
_NAME = TypeAdapter[str](Name)


@dataclass(frozen=True)
class Survey:
    radios: list[Table]
    gains: NDArray[np.float64]
    """Between each two, on the cautious side: of the weaker direction, and at a poor moment."""
    choices: Table
    """Dotted keys that state what had to be assumed."""
    notes: list[str]


def survey(path: Path, name: str, table: Table, folder: Path) -> Survey:
    """`table` is a config with one link and no radios. From `folder`, the file goes by `name`."""
    try:
        if ".movements" in map(str.lower, path.suffixes):
            nodes = range(len(read_movements(path)))
            radios = [{"name": str(n), "waypoints": {"file": name, "node": n}} for n in nodes]
            return _of_places(path, radios, [], table, folder)
        if _is_trace(path):
            return _of_trace(path, name, table, folder)
        return _of_places(path, *positions.read_positions(path), table, folder)
    except NoHeaderError:
        raise InputError(
            f"{path}: its first row must name from, to and gain_db, for a trace; "
            "or name, x and y, or name, latitude and longitude, for positions"
        ) from None
    except FileError as error:
        raise InputError(str(error)) from None


def _is_trace(path: Path) -> bool:
    with unpacked(path, rows.LIMITS) as raw:
        try:
            TableReader(path, raw, columns.WANTED[:2])
        except NoHeaderError:
            return False
    return True


def _of_trace(path: Path, name: str, table: Table, folder: Path) -> Survey:
    config = validated(table | {"air": table["air"] | {"trace": name}}, str(path), folder)
    trace = GainTrace(trace_request(config, folder / name))
    nodes = np.array([i for i, node in enumerate(trace.radios) if _can_name_a_radio(node)], np.intp)
    ends = nodes[:, None], nodes
    gains = np.minimum(trace.mean(*ends), trace.at(np.zeros(1), *ends))
    both_ways = (trace.measured & trace.measured.T)[ends]
    if 2 * both_ways.sum() > trace.measured.sum():  # then a pair with one way only is a poor one
        gains *= both_ways
    radios: list[Table] = [{"name": trace.radios[node]} for node in nodes]
    choices = {"air.trace": name} | trace.assumed
    notes = [*trace.warnings, *_unnamed(path, trace.radios)]
    return Survey(radios, np.minimum(gains, gains.T), choices, notes)


def _of_places(
    path: Path, radios: list[Table], notes: list[str], table: Table, folder: Path
) -> Survey:
    origin = str(path)
    notes = [*notes, *_unnamed(path, tuple(radio["name"] for radio in radios))]
    radios = [radio for radio in radios if _can_name_a_radio(radio["name"])]
    if not 2 <= len(radios) <= MAX_NODES:
        raise InputError(f"{path} places {len(radios)} radios; use 2 to {MAX_NODES:,}")
    placed = located(validated(table | {"radio": radios}, origin, folder).radios)
    points_m = np.array([[*(radio.position_m or ()), 0.0][:3] for radio in placed])
    twins = [
        row
        for row, radio in enumerate(placed[1:], 1)
        if not radio.waypoints
        and np.linalg.norm(points_m[:row] - points_m[row], axis=1).min() < CLOSEST_M
    ]
    if twins and len(radios) - len(twins) >= 2:
        names = listed([radios[row]["name"] for row in twins])
        notes.append(f"{path.name}: these stand where another does, and are left out: {names}")
        radios = [radio for row, radio in enumerate(radios) if row not in twins]
    link = table["link"][0] | {"tx": radios[0]["name"], "rx": radios[1]["name"]}
    air = {key: table["air"][key] for key in table["air"].keys() - {"model"}} | {"model": "ideal"}
    whole = {"air": air, "channel": table.get("channel", {}), "radio": radios, "link": [link]}
    site, everyone = parse_config(whole, origin, folder).site, np.arange(len(radios))
    assert site is not None
    instants = min(_INSTANTS, 1 + _MOST_GAINS // len(radios) ** 2) if site.routes else 1
    times_s = np.linspace(0, site.end_s, instants)[:, None, None]
    return Survey(radios, site.at(times_s, everyone[:, None], everyone).min(axis=0), {}, notes)


def _can_name_a_radio(name: str) -> bool:
    try:
        _NAME.validate_python(name)
    except ValidationError:
        return False
    return True


def _unnamed(path: Path, nodes: tuple[str, ...]) -> list[str]:
    unfit = listed([node for node in nodes if not _can_name_a_radio(node)])
    return [f"{path.name}: no radio can have these names, so they are left out: {unfit}"] * bool(
        unfit
    )
