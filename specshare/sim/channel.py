"""The true gains of a config's air at any time. For engines and reports, never for stations."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from radio.air import Fading
from radio.air.draws import pair_key
from specshare.config import Config

_DOPPLER_STREAM = 0xD0991E4  # keeps these draws apart from others of the same seed
_AT_ONCE = 4096  # gains, so that their waves fit in the cache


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
        self._seed = seed
        self._tx = config.radio_indices([link.tx for link in config.links])
        self._rx = config.radio_indices([link.rx for link in config.links])

    def gains(self, times_s: ArrayLike, i: ArrayLike, j: ArrayLike) -> NDArray[np.float64]:
        """From link i's transmitter to link j's receiver. The three broadcast together."""
        times, i, j = np.broadcast_arrays(np.asarray(times_s, np.float64), i, j)
        senders, listeners, trace = self._tx[i], self._rx[j], self.config.trace
        gains = np.array(self.mean_gains[i, j])
        if trace is not None:
            gains = gains * trace.over_mean(times, senders, listeners)
        if self.config.air.doppler_hz:
            gains = gains * self._fades(times.ravel(), pair_key(senders, listeners)).reshape(
                i.shape
            )
        return gains

    def link_gains(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """`Config.gains` at each of these times, by [time, i, j]."""
        links = np.arange(len(self._tx))
        return self.gains(np.asarray(times_s)[..., None, None], links[:, None], links)

    def fading(self, pairs: ArrayLike, taps: ArrayLike = 0) -> Fading:
        """The processes of these taps, on the paths with these `pair_key`s."""
        air = self.config.air
        return Fading.draw(air.doppler_hz, air.rician_k, _DOPPLER_STREAM, self._seed, pairs, taps)

    def _fades(self, times_s: NDArray[np.float64], pairs: NDArray[np.int64]) -> NDArray[np.float64]:
        fades, pairs = np.empty(len(times_s)), pairs.ravel()
        order = np.argsort(pairs, kind="stable")  # so that each path is drawn about once
        for start in range(0, len(order), _AT_ONCE):
            part = order[start : start + _AT_ONCE]
            distinct, which = np.unique(pairs[part], return_inverse=True)
            fades[part] = np.abs(self.fading(distinct)[which].at(times_s[part])) ** 2
        return fades
