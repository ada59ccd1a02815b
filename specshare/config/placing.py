"""Checks that a config's positions, front ends and gains fit together."""

import numpy as np

from specshare.config.air import LAYOUT_KEYS, MATRIX_KEYS, AirConfig
from specshare.config.base import BadKeyError
from specshare.config.sections import Link, RadioConfig

CLOSEST_M = 0.01


def equipped(radios: tuple[RadioConfig, ...], links: tuple[Link, ...]) -> tuple[RadioConfig, ...]:
    """The radios, with the positions and front ends that their links state for them."""
    by_name = {radio.name: radio for radio in radios}
    for link in links:
        for end, key in [(e, k) for e in ("tx", "rx") for k in ("position_m", "front_end")]:
            radio, value = by_name[getattr(link, end)], getattr(link, f"{end}_{key}")
            if value is None:
                continue
            if getattr(radio, key) not in (None, value):
                problem = f"radio {radio.name!r} has another {key} already; keep only one of them"
                raise BadKeyError(f'link "{link.name}".{end}_{key}', problem)
            by_name[radio.name] = radio.model_copy(update={key: value})
    return tuple(by_name.values())


def check_positions(air: AirConfig, radios: tuple[RadioConfig, ...], declared: bool) -> None:
    """`declared` says whether the radios have tables of their own."""

    def key(radio: RadioConfig) -> str:
        if declared:
            return f'radio "{radio.name}".position_m'
        link, _, end = radio.name.rpartition(".")
        return f'link "{link}".{end}_position_m'

    placed = [radio for radio in radios if radio.position_m]
    if not (placed or air.room_m):
        if idle := [name for name in LAYOUT_KEYS if name in air.model_fields_set]:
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
    points_m = np.array([[*(radio.position_m or ()), 0.0][:3] for radio in placed])
    for index in range(1, len(placed)):
        distances_m = np.linalg.norm(points_m[:index] - points_m[index], axis=1)
        if distances_m.min() < CLOSEST_M:
            first, second = placed[distances_m.argmin()], placed[index]
            problem = f"radios {first.name!r} and {second.name!r} are in the same place"
            raise BadKeyError(key(second), f"{problem}; move them over {CLOSEST_M} m apart")
