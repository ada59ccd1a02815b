"""Fewer modes for next to no energy. On the air each one has to be announced, and learnt.

In the cheapest mix a link's bit costs the same in all of its modes, and so does a slot. To move a
mode's bits and slots to other modes therefore costs nothing, to first order.
"""

from collections.abc import Iterator

import numpy as np

from policy.arrays import Bools, Floats
from policy.reuse.mix import Mix, Model


def simplify(model: Model, mix: Mix, allowance: float) -> Mix:
    """Dissolve each mode, smallest first, that saves less than `allowance` of the cost."""
    needed = model.problem.min_rates / (mix.shares @ mix.rates)
    mix = _resized(model, mix, mix.shares, mix.rates * needed) or mix
    tried = 0
    while tried < len(mix):
        mode = int(np.argsort(mix.shares, kind="stable")[tried])
        options = (_dissolve(model, mix, mode, heirs) for heirs in _heirs(mix, mode))
        best = min(filter(None, options), key=model.cost_w, default=None)
        if best and model.cost_w(best) < model.cost_w(mix) * (1 + allowance):
            mix = best
        else:
            tried += 1
    return mix


def _heirs(mix: Mix, mode: int) -> Iterator[Bools]:
    """Sets of modes that might take one over: all the others, or the one most like it."""
    others = np.arange(len(mix)) != mode
    yield others
    covers = others & (mix.rates[:, mix.rates[mode] > 0] > 0).all(axis=1)
    if covers.any():
        distances = np.where(covers, np.abs(mix.rates - mix.rates[mode]).sum(axis=1), np.inf)
        yield np.arange(len(mix)) == distances.argmin()


def _dissolve(model: Model, mix: Mix, mode: int, heirs: Bools) -> Mix | None:
    """Give each link's bits in `mode` to its modes among `heirs`, and the slots with them."""
    bits = mix.shares[:, None] * mix.rates
    held = bits * heirs[:, None]
    totals = held.sum(axis=0)
    if np.any((totals == 0) & (bits[mode] > 0)):
        return None
    gained = held * (bits[mode] / np.where(totals > 0, totals, 1.0))
    shares = mix.shares + mix.shares[mode] * gained.sum(axis=1) / gained.sum()
    rates, rest = (bits + gained) / shares[:, None], np.arange(len(mix)) != mode
    return _resized(model, mix[rest], shares[rest], rates[rest])


def _resized(model: Model, mix: Mix, shares: Floats, rates: Floats) -> Mix | None:
    """The same senders at other rates, none so slow that its burst would not fill the slot."""
    slowest = np.minimum(mix.rates, model.problem.network.curve.best_rate)
    return model.mix(shares, np.maximum(rates, slowest))
