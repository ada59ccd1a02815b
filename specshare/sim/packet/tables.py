"""What the real modem makes of a burst at each SINR. The tests hold each figure against it."""

import math
from functools import cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from phy.coding import planes_at
from phy.layout import ELEMENTS, HEAD_VALUES, PILOTS
from phy.qam import Constellation
from phy.rates import FOUND_SINR_DB, TARGET_LOSS, rate_at
from phy.soft_buffer import TABLE_EFFICIENCY, excess_of
from specshare_core.decibels import from_db, to_db


class Threshold(NamedTuple):
    """The SINR at which a step of reception works for half of all bursts, and their spread."""

    median_db: float
    deviation_db: float


LOCKED_HEAD, SEARCHED_HEAD = Threshold(FOUND_SINR_DB, 0.8), Threshold(-8.4, 1.2)
"""A burst is found and its header read: near a known carrier, and in a search of all."""
DESCRIPTOR = Threshold(-7.0, 0.8)
"""A burst that holds parity says whose it is."""

_TABLE_SIGMAS = NormalDist().inv_cdf(1 - TARGET_LOSS)
_SINRS_DB = np.arange(-12.0, 30.5, 0.5)


def spread_bits(bits: int) -> float:
    """The deviation of the information that blocks of this size need."""
    return 12 + math.sqrt(bits) + 0.005 * bits


def median_need_bits(bits: int) -> float:
    """The modem's table is for `TARGET_LOSS`, so half of all blocks decode on this much less."""
    return max(bits - _TABLE_SIGMAS * spread_bits(bits), bits / 2)


def supply(sinr: float, channel_uses: int, planes: int) -> float:
    """The bits that one channel use brings toward a block, in a burst of this length.

    The modem's table holds for the constellation that suits the SINR, and any other brings less.
    """
    rate = rate_at(sinr, channel_uses)
    if planes == (best := planes_at(rate)):
        return rate
    own, most = (np.interp(to_db(sinr), _SINRS_DB, _information(each)) for each in (planes, best))
    return rate * min(float(own / most), 1.0)


def faintness(carried: float, rate: float, planes: int) -> float:
    """The factor on what a block needs, if it was first sent at `rate` and only `carried` arrived.

    A code works best on bits that are all fairly sure, and a faded first try leaves it faint ones.
    """
    faded, usual = (
        excess_of(x / TABLE_EFFICIENCY / (2 * planes)) for x in (min(carried, rate), rate)
    )
    return (1 + faded) / (1 + usual)


def sinr_error_db(sinr: float, channel_uses: int) -> float:
    """The deviation of an estimate from a burst's head and pilots."""
    known_values = HEAD_VALUES + PILOTS * channel_uses / ELEMENTS
    return 10 / math.log(10) * math.sqrt((1 + 2 / sinr) / known_values)


@cache
def _information(planes: int) -> NDArray[np.float64]:
    """A constellation's bit-interleaved mutual information in a channel use, at `_SINRS_DB`."""
    levels = Constellation.of(planes).levels.astype(np.float64)
    noises, weights = special.roots_hermite(16)
    gaps = np.sqrt(from_db(_SINRS_DB))[:, None, None] * (levels[:, None] - levels)
    likelihoods = np.exp(-((gaps[..., None] + noises) ** 2))  # [SINR, sent, rival, noise]
    doubt = np.zeros(len(_SINRS_DB))
    for bit in np.arange(len(levels)) >> np.arange(planes)[:, None] & 1:
        agreeing = (likelihoods * (bit[:, None] == bit)[..., None]).sum(axis=2)
        doubt += np.log2(likelihoods.sum(axis=2) / agreeing).mean(axis=1) @ weights
    return np.asarray(2 * (planes - doubt / math.sqrt(math.pi)))
