"""Where the radios start, and the gains that follow from a matrix between links."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from specshare.config.air import AirConfig
from specshare.config.sections import Link, RadioConfig
from specshare_core.decibels import from_db

DIRECT_GAIN, CROSS_GAIN = 1.0, 0.5
_ROOM_STREAM, FADING_STREAM = 0x400, 0xFADE  # keep a seed's draws apart

Floats = NDArray[np.float64]


def place(
    air: AirConfig, radios: Sequence[RadioConfig], links: Sequence[Link]
) -> dict[str, Floats]:
    """[x, y, z] of each radio: as stated, or else at random in the room, if there is one."""
    placed = {
        radio.name: np.array([*radio.position_m, 0.0][:3]) for radio in radios if radio.position_m
    }
    if air.room_m is None:
        return placed
    rng = np.random.default_rng([_ROOM_STREAM, air.layout_seed or 0])
    corner_m = np.array([*air.room_m, 0.0])
    for link in links:
        ends = sorted((link.tx, link.rx), key=lambda name: name not in placed)
        if ends[0] not in placed:
            placed[ends[0]] = corner_m * rng.random(3)
        if ends[1] not in placed:
            placed[ends[1]] = _other_end(placed[ends[0]], air.link_length_m, corner_m, rng)
    return {radio.name: placed.get(radio.name, corner_m * rng.random(3)) for radio in radios}


def _other_end(
    start_m: Floats, lengths_m: Sequence[float], corner_m: Floats, rng: np.random.Generator
) -> Floats:
    """A uniform length in a uniform direction, drawn until it ends inside the room."""
    longest_m = min(lengths_m[1], float(np.linalg.norm(corner_m)))
    while True:
        steps_m = rng.uniform(lengths_m[0], longest_m, 64) * np.exp(2j * np.pi * rng.random(64))
        ends_m = start_m + np.column_stack([steps_m.real, steps_m.imag, np.zeros(64)])
        inside = ((ends_m >= 0) & (ends_m <= corner_m))[:, :2].all(axis=1)
        if inside.any():
            return np.array(ends_m[inside][0])


def faded_matrix(gains: Floats, seed: int) -> Floats:
    """A Rayleigh amplitude makes each power gain exponential about its mean."""
    return gains * np.random.default_rng([FADING_STREAM, seed]).exponential(size=gains.shape)


def stated_matrix(air: AirConfig, links: int) -> Floats:
    """The gains between links, from the keys that state them."""
    own = np.eye(links, dtype=bool)
    if air.gains is not None:
        gains = np.array(air.gains, dtype=np.float64)
    elif air.path_loss_db is not None:
        gains = np.full(own.shape, from_db(-air.path_loss_db))
    else:
        gains = np.where(own, DIRECT_GAIN, CROSS_GAIN)
    if air.direct_gain is not None:
        gains[own] = air.direct_gain
    if air.cross_gain is not None:
        gains[~own] = air.cross_gain
    return gains


def between_radios(gains: Floats, links: Sequence[Link], radios: Sequence[str]) -> Floats:
    """The gain between each two radios, from the matrix of gains between links.

    Where several entries speak of one pair, a link's own gain wins, and then the largest. The
    matrix is silent on two transmitters and on two receivers: they get the larger of g_ij and g_ji.
    A radio on no link is as far from everyone as the weakest link's ends are from each other.
    """
    index = {name: place for place, name in enumerate(radios)}
    tx, rx = (np.array([index[getattr(link, end)] for link in links]) for end in ("tx", "rx"))
    either = np.maximum(gains, gains.T)
    by_rank = [
        [(tx[:, None], tx, either), (rx[:, None], rx, either)],
        [(tx[:, None], rx, gains)],
        [(tx, rx, gains.diagonal())],
    ]
    result = np.full((len(index), len(index)), gains.diagonal().min())
    for claims in by_rank:
        largest = np.full_like(result, -1.0)
        for (a, b, claimed), flip in itertools.product(claims, (1, -1)):
            np.maximum.at(largest, (a, b)[::flip], claimed)
        result = np.where(largest < 0, result, largest)
    return result
