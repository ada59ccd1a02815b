"""Latitude and longitude, as metres on a flat map of the site."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

from specshare.config.base import Number

_EQUATOR_M, _FLATTENING = 6_378_137.0, 1 / 298.257223563  # WGS 84
_HIGHEST_M = 1e5

Floats = NDArray[np.float64]


def _on_earth(place: tuple[float, ...]) -> tuple[float, ...]:
    if len(place) not in (2, 3):
        raise ValueError(
            "use [latitude, longitude] in degrees, and then perhaps a height in metres"
        )
    if abs(place[0]) > 90 or abs(place[1]) > 180:
        raise ValueError("use a latitude within ±90 first, and then a longitude within ±180")
    if place[2:] and abs(place[2]) > _HIGHEST_M:
        raise ValueError(f"use a height within ±{_HIGHEST_M:g} m")
    return place


LatLon = Annotated[tuple[Number, ...], AfterValidator(_on_earth)]


def on_map(places: Sequence[Sequence[float]]) -> Floats:
    """[east, north, height] in metres. The first place is at [0, 0].

    Bearings and straight distances from there are true, however far the others lie.

    >>> on_map([[0, 0], [0, 0.001, 5]]).round(2).tolist()
    [[0.0, 0.0, 0.0], [111.32, 0.0, 5.0]]
    """
    latitudes, longitudes, heights_m = np.array([[*place, 0.0][:3] for place in places]).T
    phi, lam = np.radians(latitudes), np.radians(longitudes - longitudes[0])
    squared_eccentricity = _FLATTENING * (2 - _FLATTENING)
    radii_m = _EQUATOR_M / np.sqrt(1 - squared_eccentricity * np.sin(phi) ** 2)
    axes = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    from_centre_m = radii_m * np.array(axes) * [[1], [1], [1 - squared_eccentricity]]
    x_m, east_m, z_m = offsets_m = from_centre_m - from_centre_m[:, :1]
    bearings = np.arctan2(east_m, z_m * np.cos(phi[0]) - x_m * np.sin(phi[0]))
    distances_m = np.linalg.norm(offsets_m, axis=0)
    ground_m = distances_m * np.array([np.sin(bearings), np.cos(bearings)])
    return np.column_stack([*ground_m, heights_m])


def as_if_degrees(points_m: Floats) -> Floats | None:
    """Where the points would stand, if their x and y look like a latitude and a longitude.

    They do if they huddle far closer to each other than to the origin.
    """
    ground = points_m[:, :2]
    if abs(ground[:, 0]).max() > 90:
        ground = ground[:, ::-1]
    extent, remoteness = np.ptp(ground, axis=0).max(), np.abs(ground).min(axis=0).max()
    on_earth = (np.abs(ground) <= [90, 180]).all()
    return on_map(ground.tolist()) if on_earth and 0 < extent < min(0.5, remoteness / 20) else None
