"""Checks that a config's positions, front ends and gains fit together."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from specshare.config.air import LAYOUT_KEYS, MATRIX_KEYS, PLACE_KEYS, AirConfig
from specshare.config.base import BadKeyError
from specshare.config.geography import as_if_degrees, on_map
from specshare.config.sections import Link, RadioConfig

CLOSEST_M = 0.01


def equipped(radios: tuple[RadioConfig, ...], links: tuple[Link, ...]) -> tuple[RadioConfig, ...]:
    """The radios, with the positions and front ends that their links state for them."""
    by_name = {radio.name: radio for radio in radios}
    for link in links:
        for end, key in [(e, k) for e in ("tx", "rx") for k in (*PLACE_KEYS, "front_end")]:
            radio, value = by_name[getattr(link, end)], getattr(link, f"{end}_{key}")
            if value is None:
                continue
            if getattr(radio, key) not in (None, value):
                problem = f"radio {radio.name!r} has another {key} already; keep only one of them"
                raise BadKeyError(f'link "{link.name}".{end}_{key}', problem)
            by_name[radio.name] = radio.model_copy(update={key: value})
    return tuple(by_name.values())


def located(radios: tuple[RadioConfig, ...], declared: bool = True) -> tuple[RadioConfig, ...]:
    """The radios, with a `position_m` at time 0 for each that has degrees or waypoints."""
    starts_m = {radio.name: radio.waypoints[0][1:] for radio in radios if radio.waypoints}
    if degrees := {radio.name: radio.position_deg for radio in radios if radio.position_deg}:
        starts_m |= zip(degrees, map(tuple, on_map([*degrees.values()]).tolist()), strict=True)
    for radio in radios:
        if len(given := [key for key in PLACE_KEYS if getattr(radio, key)]) > 1:
            problem = f"{given[0]} places it too; keep only one of them"
            raise BadKeyError(_key(radio, declared, given[1]), problem)
        if degrees and radio.position_m:
            problem = "is in metres, while others are in degrees; use the same for all"
            raise BadKeyError(_key(radio, declared), problem)
    return tuple(
        radio.model_copy(update={"position_m": starts_m[radio.name]})
        if radio.name in starts_m
        else radio
        for radio in radios
    )


def degrees_hint(radios: Sequence[RadioConfig]) -> str:
    """Empty unless their positions in metres look like latitudes and longitudes."""
    placed = [r.position_m for r in radios if r.position_m and not r.position_deg]
    placed += [row[1:] for radio in radios for row in radio.waypoints or ()]
    points_m = as_if_degrees(np.array([point[:2] for point in placed])) if placed else None
    if points_m is None:
        return ""
    remedy = "write position_deg = [latitude, longitude] for position_m, also after tx_ and rx_"
    if any(radio.waypoints for radio in radios):
        remedy = "give `specshare init --from` a CSV file of name, time_s, latitude and longitude"
    return (
        "These positions look like degrees, which would put the radios up to "
        f"{np.linalg.norm(points_m, axis=1).max():,.0f} m from the first. If so, {remedy}"
    )


def _key(radio: RadioConfig, declared: bool, key: str = "") -> str:
    key = key or next((each for each in PLACE_KEYS[::-1] if getattr(radio, each)), PLACE_KEYS[0])
    if declared:
        return f'radio "{radio.name}".{key}'
    link, _, end = radio.name.rpartition(".")
    return f'link "{link}".{end}_{key}'


def check_positions(air: AirConfig, radios: tuple[RadioConfig, ...], declared: bool) -> None:
    """`declared` says whether the radios have tables of their own."""
    key = partial(_key, declared=declared)
    placed = [radio for radio in radios if radio.position_m]
    if not (placed or air.room_m):
        if idle := [name for name in LAYOUT_KEYS if name in air.given_keys]:
            problem = "needs positions; give each link a tx_position_m and an rx_position_m"
            raise BadKeyError(f"air.{idle[0]}", f"{problem}, or set air.room_m")
        return
    if stated := [name for name in MATRIX_KEYS if getattr(air, name) is not None]:
        other = key(placed[0]) if placed else "air.room_m"
        problem = f"states gains, and positions ({other}) give them too; keep only one of the two"
        raise BadKeyError(f"air.{stated[0]}", problem)
    for radio in radios:
        if air.room_m is None and not radio.position_m:
            problem = "is missing; give every radio a position, or set air.room_m to place the rest"
            raise BadKeyError(key(radio), problem)
        sides = zip(radio.position_m or (), air.room_m or (), strict=False)
        if not all(0 <= place_m <= side_m for place_m, side_m in sides):
            raise BadKeyError(key(radio), "is outside air.room_m, whose corner is [0, 0]; move it")
    placed = [radio for radio in placed if not radio.waypoints]  # those that move may meet
    points_m = np.array([[*(radio.position_m or ()), 0.0][:3] for radio in placed])
    for index in range(1, len(placed)):
        distances_m = np.linalg.norm(points_m[:index] - points_m[index], axis=1)
        if distances_m.min() < CLOSEST_M:
            first, second = placed[distances_m.argmin()], placed[index]
            problem = f"radios {first.name!r} and {second.name!r} are in the same place"
            remedy = degrees_hint(radios) or f"Move them over {CLOSEST_M} m apart"
            raise BadKeyError(key(second), f"{problem}. {remedy}")
