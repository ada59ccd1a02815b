"""The true gains of a config's air at any time. For engines and reports, never for stations."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radio.air import Fading
from radio.air.draws import pair_key
from radio.air.fading import Pace
from specshare.config import Config
from specshare.config.site import standing_fades

_DOPPLER_STREAM = 0xD0991E4  # keeps these draws apart from others of the same seed
_AT_ONCE = 4096  # gains, so that their waves fit in the cache

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Pairs = NDArray[np.int64]


class TrueChannel:
    """A pure function of the config, the seed and true time, alike on ideal and IQ air.

    Echoes and [[fault]]s are not in it: with echoes, it fades as the first arrival does.

    >>> from specshare.config import load_config
    >>> channel = TrueChannel(load_config("two-links").with_values({"air.doppler_hz": 1}), seed=0)
    >>> channel.link_gains([0.0, 0.1, 0.2]).shape
    (3, 2, 2)
    """

    def __init__(self, config: Config, seed: int) -> None:
        self.config = config.faded(seed)
        """With the layout that the seed draws."""
        self.mean_gains = self.config.gains
        self.moves = config.air.moves
        self._seed, self._site = seed, self.config.site
        self._tx = config.radio_indices([link.tx for link in config.links])
        self._rx = config.radio_indices([link.rx for link in config.links])

    def gains(self, times_s: ArrayLike, i: ArrayLike, j: ArrayLike) -> NDArray[np.float64]:
        """From link i's transmitter to link j's receiver. The three broadcast together."""
        times, i, j = np.broadcast_arrays(np.asarray(times_s, np.float64), i, j)
        senders, listeners = self._tx[i], self._rx[j]
        gains = np.array(self.mean_gains[i, j])
        if (drifting := self.drifts(senders, listeners)).any():
            gains[drifting] = self.level(times[drifting], senders[drifting], listeners[drifting])
        pairs = pair_key(senders, listeners)
        if (fading := self.top_doppler_hz(pairs) > 0).any():
            gains[fading] *= self._fades(times[fading], pairs[fading])
        return gains

    def link_gains(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """`Config.gains` at each of these times, by [time, i, j]."""
        links = np.arange(len(self._tx))
        return self.gains(np.asarray(times_s)[..., None, None], links[:, None], links)

    def link_levels(self, time_s: float) -> Floats:
        """`link_gains` at one time, without the fading."""
        senders, listeners = np.broadcast_arrays(self._tx[:, None], self._rx)
        levels, drifting = np.array(self.mean_gains), self.drifts(senders, listeners)
        if drifting.any():
            times_s = np.full(np.count_nonzero(drifting), time_s)
            levels[drifting] = self.level(times_s, senders[drifting], listeners[drifting])
        return levels

    def drifts(self, senders: Indices, listeners: Indices) -> NDArray[np.bool_]:
        """Whether the `level` between these radios may change."""
        if self.config.trace is None and self._site is not None:
            return self._site.moves(senders, listeners)
        return np.full(np.broadcast(senders, listeners).shape, self.config.trace is not None)

    def level(self, times_s: Floats, senders: Indices, listeners: Indices) -> Floats:
        """The gain about which a path fades, where it follows a trace or a route."""
        source = self.config.trace or self._site
        assert source is not None
        standing = standing_fades(self.config.air, self._site, senders, listeners)
        return source.at(times_s, senders, listeners) * standing

    def top_doppler_hz(self, pairs: Pairs) -> Floats:
        """Of the paths with these `pair_key`s: what the surroundings and both ends add up to."""
        air, site = self.config.air, self._site
        doppler_hz = np.full(pairs.shape, air.doppler_hz)
        if site is not None and site.routes and air.scatters:
            speeds_m_per_s = sum(site.top_speeds_m_per_s[end] for end in _ends(pairs))
            doppler_hz += speeds_m_per_s / site.wavelength_m
        return doppler_hz

    def fading(self, pairs: ArrayLike, taps: ArrayLike = 0) -> Fading:
        """The processes of these taps, on the paths with these `pair_key`s."""
        paths, site = np.asarray(pairs, np.int64), self._site
        keys = _DOPPLER_STREAM, self._seed, paths, taps
        fading = Fading.draw(self.top_doppler_hz(paths), self.config.air.rician_k, *keys)
        if site is None or not site.moves(*_ends(paths)).any():
            return fading

        def clock_s(times_s: Floats, paths: Pairs) -> Floats:
            gone_m = sum(site.travelled_m(times_s, end) for end in _ends(paths))
            cycles = self.config.air.doppler_hz * times_s + gone_m / site.wavelength_m
            return cycles / np.maximum(self.top_doppler_hz(paths), np.finfo(np.float64).tiny)

        each = np.broadcast_to(paths, fading.shifts_hz.shape[:-1])
        return replace(fading, pace=Pace(clock_s, each))

    def _fades(self, times_s: Floats, pairs: Pairs) -> Floats:
        fades = np.empty(len(times_s))
        order = np.argsort(pairs, kind="stable")  # so that each path is drawn about once
        for start in range(0, len(order), _AT_ONCE):
            part = order[start : start + _AT_ONCE]
            distinct, which = np.unique(pairs[part], return_inverse=True)
            fades[part] = np.abs(self.fading(distinct)[which].at(times_s[part])) ** 2
        return fades


def _ends(pairs: Pairs) -> tuple[Indices, Indices]:
    """The two radios of each `pair_key`."""
    return (pairs >> 32).astype(np.intp), (pairs & 0xFFFFFFFF).astype(np.intp)
