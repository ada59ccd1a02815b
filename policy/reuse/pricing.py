"""The search for modes that are worth more than a slot, by interference pricing.

Given a price m_i for a bit of each link, a mode is worth Σ m_i·r_i − Σ w_i·P_i. That is not concave
in the powers, so the search climbs from many sets of senders at once. In each step a link takes the
rate at which one more bit costs m_i. It pays for its power, and a tax on the interference that it
causes: what that would cost each other sender to make up for, or to bear.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from policy.arrays import Bools, Floats, Ints, floats
from policy.curves import RateCurve
from policy.reuse.mix import Mix, Model

_STEPS = 24
_DAMPING = 0.6
_CHORD = 0.25  # bits per channel use: wide enough to smooth over a measured curve's corners
_HEADROOM = 1.02  # above the slowest rate, so that a step's error does not silence a link
_MOST_STARTS = 400
_MOST_RETUNED = 16
_RETUNE_RATES = 48


@dataclass(frozen=True, eq=False)
class Prices:
    """The duals of the linear programme, and the weights that it was solved for."""

    bits: Floats
    slot: float
    weights: Floats

    def profits(self, model: Model, rates: Floats, powers_w: Floats) -> Floats:
        """What each mode is worth beyond the slot that it takes."""
        return rates @ self.bits - model.supplies_w(powers_w) @ self.weights - self.slot


def best_modes(
    model: Model, prices: Prices, mix: Mix, rng: np.random.Generator
) -> tuple[Mix, Floats]:
    """Good modes near those of `mix`, best first, and their profits. They have no shares yet."""
    climbed_w = _climb(model, prices, *_neighbours(model, prices, mix.powers_w, rng))
    climbed, _ = _ranked(model, prices, climbed_w)
    retuned_w = _retune(model, prices, np.vstack([mix.rates, climbed.rates[:_MOST_RETUNED]]))
    return _ranked(model, prices, np.vstack([climbed.powers_w, retuned_w]))


def _ranked(model: Model, prices: Prices, powers_w: Floats) -> tuple[Mix, Floats]:
    """These modes by their profits, with only the best of each set of senders."""
    rates = model.rates(powers_w)
    powers_w = powers_w * (rates > 0)
    profits = prices.profits(model, rates, powers_w)
    best: dict[bytes, int] = {}
    for mode in np.argsort(-profits, kind="stable").tolist():
        best.setdefault((rates[mode] > 0).tobytes(), mode)
    rows = list(best.values())
    return Mix(np.zeros(len(rows)), rates[rows], powers_w[rows]), profits[rows]


def _neighbours(
    model: Model, prices: Prices, powers_w: Floats, rng: np.random.Generator
) -> tuple[Bools, Floats]:
    """Sets of senders to climb from, with their first powers.

    They are the given modes, each link alone, and each given mode with one link more or less.
    Where those last are too many, half are chosen by what they promise and half by lot.
    """
    count = powers_w.shape[1]
    senders, toggles = powers_w > 0, np.eye(count, dtype=np.bool_)
    changes = np.arange(senders.size)
    if senders.size > _MOST_STARTS:
        promise = np.where(senders, -np.inf, _entry_profits(model, prices, powers_w))
        best = np.argsort(-promise, axis=1)[:, : max(_MOST_STARTS // 2 // len(senders), 1)]
        best += count * np.arange(len(senders))[:, None]
        changes = np.union1d(best, rng.choice(changes, _MOST_STARTS // 2, replace=False))
    modes, links = np.divmod(changes, count)
    changed = (senders[modes] & ~model.conflicts[links]) ^ toggles[links]
    starts = np.vstack([senders, toggles, changed])
    return starts, starts * np.vstack([powers_w, np.zeros((count, count)), powers_w[modes]])


def _climb(model: Model, prices: Prices, senders: Bools, powers_w: Floats) -> Floats:
    """The powers that each set of senders settles at. Some of them may fall silent."""
    where = np.flatnonzero(senders)
    respond = _Response(model, prices, where % senders.shape[1])
    powers_w, harms = powers_w.copy(), np.zeros_like(powers_w)
    flat_powers_w, flat_harms = powers_w.reshape(-1), harms.reshape(-1)
    for step in range(_STEPS):
        levels = 1 + (powers_w @ model.cross).take(where)
        wanted_w, harm, _ = respond(levels, (harms @ model.cross.T).take(where))
        flat_harms[where] += (_DAMPING if step else 1.0) * (harm - flat_harms[where])
        if step:  # the first step only learns the taxes
            flat_powers_w[where] += _DAMPING * (wanted_w - flat_powers_w[where])
    flat_powers_w[where] = wanted_w
    return powers_w


def _retune(model: Model, prices: Prices, rates: Floats) -> Floats:
    """The powers of each mode after the best change to one link's rate, with the others' held.

    This is exact, where `_climb` overshoots: in modes that interference limits, and not noise.
    """
    problem, network = model.problem, model.problem.network
    modes, identity = np.arange(len(rates)), np.eye(len(problem))
    alone_w = network.powers_w(rates) * (1 - 1e-9)  # so that rounding leaves no mode singular
    # [m, j, i]: the rise in j's level and power for a watt more from i, once all have answered it.
    echoes = np.linalg.solve(identity - model.cross.T * alone_w[:, None], model.cross.T[None])
    spends = identity + alone_w[:, :, None] * echoes
    levels = 1 + (echoes @ alone_w[:, :, None])[..., 0]
    headrooms_w = (network.max_powers_w - alone_w * levels)[:, :, None]
    most_w = (headrooms_w / np.maximum(spends, 1e-30)).min(axis=1)

    fastest = min(network.curve.max_rate, 2 * rates.max())
    tried = np.linspace(network.curve.best_rate * _HEADROOM, fastest, _RETUNE_RATES)[:, None, None]
    changes_w = network.powers_w(tried) - alone_w
    damping = 1 - changes_w * np.diagonal(echoes, axis1=1, axis2=2)
    added_w = changes_w * levels / np.maximum(damping, 1e-30)
    watt_prices = (prices.weights / problem.efficiencies) @ spends
    gains = (tried - rates) * prices.bits - watt_prices * added_w
    gains -= prices.weights * problem.circuit_powers_w * (rates == 0)
    gains[(damping <= 0) | (added_w > most_w) | ((rates > 0) @ model.conflicts)] = -np.inf
    links = gains.max(axis=0).argmax(axis=1)
    steps = gains[:, modes, links].argmax(axis=0)
    chosen_w = np.where(gains[steps, modes, links] > 0, added_w[steps, modes, links], 0.0)
    powers_w = alone_w * levels + spends[modes, :, links] * chosen_w[:, None]
    return floats(np.clip(powers_w, 0.0, network.max_powers_w))


def _entry_profits(model: Model, prices: Prices, powers_w: Floats) -> Floats:
    """To first order, what each link would add to each mode by joining it."""
    respond = _Response(model, prices, np.arange(powers_w.shape[1]))
    levels, taxes = 1 + powers_w @ model.cross, np.zeros_like(powers_w)
    for _ in range(4):
        _, harms, profits = respond(levels, taxes)
        taxes = (harms * (powers_w > 0)) @ model.cross.T
    return profits


class _Response:
    """The best reply of each of some links to a level at its receiver and a tax on its power."""

    def __init__(self, model: Model, prices: Prices, links: Ints) -> None:
        problem = model.problem
        self._curve = problem.network.curve
        self._bit_prices = prices.bits[links].clip(1e-300)
        self._watt_prices = (prices.weights / problem.efficiencies)[links]
        self._circuits = (prices.weights * problem.circuit_powers_w)[links]
        self._costs_w = model.costs_w[links]
        self._caps_w = problem.network.max_powers_w[links]

    def __call__(self, levels: Floats, taxes: Floats) -> tuple[Floats, Floats, Floats]:
        """Its power, what a rise of its level would cost it, and its profit."""
        curve, (table_rates, log_slopes) = self._curve, _slope_table(self._curve)
        units_w, watt_prices = self._costs_w * levels, self._watt_prices + taxes
        affordable = np.log(self._bit_prices) - np.log(watt_prices * units_w)
        rates = np.interp(affordable, log_slopes, table_rates)
        powers_w = units_w * curve.sinr(rates)
        outlays = watt_prices * powers_w
        harms = outlays
        if (capped := powers_w > self._caps_w).any():
            # At its cap a link cannot make up for interference, and loses rate instead.
            powers_w = np.minimum(powers_w, self._caps_w)
            rates = np.where(capped, curve.rate(powers_w / units_w), rates)
            slopes = np.exp(np.interp(rates, table_rates, log_slopes))
            outlays = watt_prices * powers_w
            harms = np.where(capped, self._bit_prices * powers_w / (units_w * slopes), outlays)
        profits = self._bit_prices * rates - outlays - self._circuits
        sends = profits > 0
        return powers_w * sends, harms * sends / levels, profits


@lru_cache(maxsize=16)
def _slope_table(curve: RateCurve) -> tuple[Floats, Floats]:
    """r against log f′(r), from chords of the curve."""
    slowest, fastest = curve.best_rate, curve.max_rate
    if fastest <= slowest * _HEADROOM:
        return floats([fastest]), np.log(floats([curve.sinr(fastest) / fastest]))
    ends = np.linspace(slowest, fastest, max(round((fastest - slowest) / _CHORD), 2) + 1)
    chords = np.log(np.diff(curve.sinr(ends)) / np.diff(ends))
    outer = 1.5 * chords[[0, -1]] - 0.5 * chords[[1, -2]]
    rates = np.concatenate([[slowest * _HEADROOM], (ends[:-1] + ends[1:]) / 2, [fastest]])
    return np.sort(rates), np.concatenate([outer[:1], chords, outer[1:]])
