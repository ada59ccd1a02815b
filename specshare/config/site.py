"""A floor plan: where the radios are at any time, and the gains that follow from that."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from radio.air.draws import pair_key, uniform_at
from specshare.config import layout
from specshare.config.air import AirConfig, Wall
from specshare.config.path_loss import MODELS, LossLaw, SiteModel
from specshare.config.sections import Link, RadioConfig
from specshare_core.decibels import from_db, to_db

SPEED_OF_LIGHT_M_PER_S = 299_792_458.0
_SHADOW_STREAM, _SIGHT_STREAM = 0x5AD, 0x516  # keep a seed's draws apart
_MOST_INSTANTS, _LEAST_INSTANTS, _MOST_GAINS = 4096, 8, 1 << 21  # for the mean along the routes

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
_Points = complex | NDArray[np.complexfloating]


class Site:
    """Radios are named by their places in the config, and all arguments broadcast together."""

    def __init__(
        self, air: AirConfig, hertz: float, radios: Sequence[RadioConfig], links: Sequence[Link]
    ) -> None:
        self._air, self._frequency_hz = air, hertz
        self._model = MODELS[air.path_loss] if air.path_loss else _by_exponent(air)
        self.wavelength_m = SPEED_OF_LIGHT_M_PER_S / hertz
        placed = layout.place(air, radios, links)
        self._starts_m = np.array([placed[radio.name] for radio in radios]).T
        self.routes = {i: _route(radio) for i, radio in enumerate(radios) if radio.waypoints}
        """By radio: rows of time, x, y, z, and the distance gone so far."""
        self.end_s = max((float(route[-1, 0]) for route in self.routes.values()), default=0.0)
        self.top_speeds_m_per_s = np.zeros(len(radios))
        for index, route in self.routes.items():
            spans_s, *_, steps_m = np.diff(route, axis=0).T
            self.top_speeds_m_per_s[index] = np.max(steps_m / spans_s, initial=0)

    def moves(self, senders: Indices, listeners: Indices) -> NDArray[np.bool_]:
        return self.top_speeds_m_per_s[senders] + self.top_speeds_m_per_s[listeners] > 0

    def at(self, times_s: Floats, senders: Indices, listeners: Indices) -> Floats:
        """The power gain at these times, before any fading."""
        here_m, there_m = (self._whereabouts(times_s, ends)[:3] for ends in (senders, listeners))
        return self._gains(here_m, there_m, senders, listeners)

    def mean(self, senders: Indices, listeners: Indices) -> Floats:
        """The mean power gain from time 0 to the last waypoint."""
        starts_m = self._starts_m
        gains = self._gains(starts_m[:, senders], starts_m[:, listeners], senders, listeners)
        if self.routes and (moving := self.moves(senders, listeners)).any():
            count = np.clip(_MOST_GAINS // starts_m.shape[1] ** 2, _LEAST_INSTANTS, _MOST_INSTANTS)
            times_s = (np.arange(count)[:, None] + 0.5) * self.end_s / count
            ends = [each[moving] for each in np.broadcast_arrays(senders, listeners)]
            parts = np.array_split(times_s, min(count, 1 + count * len(ends[0]) // _MOST_GAINS))
            gains[moving] = sum(self.at(part, *ends).sum(axis=0) for part in parts) / count
        return gains

    def travelled_m(self, times_s: Floats, radios: Indices) -> Floats:
        return np.asarray(self._whereabouts(times_s, radios)[3])

    def _whereabouts(self, times_s: Floats, radios: Indices) -> Floats:
        """x, y, z and the distance gone, on the first axis."""
        times_s, each = np.broadcast_arrays(times_s, radios)
        found = np.zeros((4, *each.shape))
        found[:3] = self._starts_m[:, each]
        for radio in self.routes.keys() & set(np.unique(radios).tolist()):
            own, (knots_s, *values) = each == radio, self.routes[radio].T
            found[:, own] = [np.interp(times_s[own], knots_s, value) for value in values]
        return found

    def _gains(
        self, here_m: Floats, there_m: Floats, senders: Indices, listeners: Indices
    ) -> Floats:
        squares = sum((a - b) ** 2 for a, b in zip(here_m, there_m, strict=True))
        distances_m, pairs = np.maximum(np.sqrt(squares), 1e-9), pair_key(senders, listeners)
        losses_db = self._loss_db(self._model.law, distances_m, pairs)
        if self._model.blocked:
            law, chance = self._model.blocked
            # One draw for a pair, so that a radio which walks off loses sight once and for all.
            in_sight = self._draw(_SIGHT_STREAM, pairs) < chance(distances_m)
            losses_db = np.where(in_sight, losses_db, self._loss_db(law, distances_m, pairs))
        for wall in self._air.walls:
            losses_db = losses_db + wall.loss_db * _crosses(wall, here_m, there_m)
        return np.asarray(np.clip(from_db(-losses_db), 1e-30, 1.0))

    def _loss_db(self, law: LossLaw, distances_m: Floats, pairs: NDArray[np.int64]) -> Floats:
        air, loss_db = self._air, law.loss_db(distances_m, self._frequency_hz)
        spread_db = air.shadowing_db if "shadowing_db" in air.model_fields_set else law.shadowing_db
        if not spread_db:
            return loss_db
        radius, turn = (self._draw(_SHADOW_STREAM, pairs, part) for part in (0, 1))
        normal: Floats = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * turn)
        return loss_db - spread_db * normal

    def _draw(self, stream: int, pairs: NDArray[np.int64], part: int = 0) -> Floats:
        return uniform_at(stream, self._air.layout_seed or 0, pairs, part).reshape(pairs.shape)


def standing_fades(
    air: AirConfig, site: Site | None, senders: Indices, listeners: Indices
) -> Floats | float:
    """The factor that `fading = "rayleigh"` draws once for each path whose ends stand still."""
    if air.fading == "none" or air.layout_seed is None:
        return 1.0
    pairs = pair_key(senders, listeners)
    fades = -np.log(uniform_at(layout.FADING_STREAM, air.layout_seed, pairs)).reshape(pairs.shape)
    return fades if site is None else np.where(site.moves(senders, listeners), 1.0, fades)


def _by_exponent(air: AirConfig) -> SiteModel:
    at_1_m_and_1_ghz_db = 2 * to_db(4 * np.pi * 1e9 / SPEED_OF_LIGHT_M_PER_S)
    return SiteModel(LossLaw(((at_1_m_and_1_ghz_db, 10 * air.path_loss_exponent, 20.0),), 0.0))


def _route(radio: RadioConfig) -> Floats:
    rows = np.array([[*row, 0.0][:4] for row in radio.waypoints or ()])
    rows = rows[np.diff(rows[:, 0], prepend=-1) > 0]
    steps_m = np.linalg.norm(np.diff(rows[:, 1:], axis=0, prepend=rows[:1, 1:]), axis=1)
    return np.column_stack([rows, steps_m.cumsum()])


def _crosses(wall: Wall, here_m: Floats, there_m: Floats) -> NDArray[np.bool_]:
    """Seen from above. A path through the joint of two walls in a row crosses one of them."""
    start, end = complex(*wall.from_m), complex(*wall.to_m)
    here, there = here_m[0] + 1j * here_m[1], there_m[0] + 1j * there_m[1]
    # In a fixed order, so that a tie falls the same way in both directions.
    here, there = np.minimum(here, there), np.maximum(here, there)
    start, end = sorted((start, end), key=lambda point: (point.real, point.imag))
    parted = _is_left(here, start, end) != _is_left(there, start, end)
    return np.asarray(parted & (_is_left(start, here, there) != _is_left(end, here, there)))


def _is_left(point: _Points, start: _Points, end: _Points) -> NDArray[np.bool_]:
    return np.asarray(np.imag(np.conj(end - start) * (point - start)) > 0)
