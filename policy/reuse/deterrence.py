"""Deterrence in shared slots: LDF's transfers, with modes as the players.

A mode's *watchers* are the links that send in it and in no other. Its distress is the mean of their
bits, and moves k_gh slots from mode h to mode g. Link j values a slot of mode g at
U_gj = m_j·r_gj − P_gj, where m_j is what one more bit would cost it. So when it changes its power
in such a slot to q, its m_j·R_j − P_j changes by

    m_j·r_gj(q) − P(q) − U_gj  +  Δρ_g(q)·Σ_h k_gh·(U_gj − U_hj).

If that is positive for no g and q, then j cannot meet its rate on less energy. The transfers are
sized for links that intrude on a mode, as they are for turns. They do nothing about a sender that
is louder than planned, so the result is checked against every link in every mode.
"""

from dataclasses import dataclass

import numpy as np

from policy.arrays import Floats, floats
from policy.ldf import share_floors
from policy.reuse.mix import Mix, Model
from policy.scheduler import watchers

TOLERANCE = 1e-3
"""A cheat that saves less than this part of a link's energy does not count."""

_POWER_STEPS = np.geomspace(1e-7, 1, 561)  # 0.125 dB apart, up to the loudest cheat worth trying


@dataclass(frozen=True, eq=False)
class Deterrent:
    """Transfers between the modes of a mix, and how often each mode reports distress unprovoked."""

    transfers: Floats
    false_alarms: Floats
    reason: str
    """Why a link could gain by cheating, in which case there are no transfers."""


def deter(model: Model, mix: Mix, with_transfers: bool = True) -> Deterrent:
    """Transfers under which no link saves energy by cheating, if the shares can bear them."""
    network = model.problem.network
    parts = np.zeros_like(mix.rates)
    for link, (mode, part) in watchers(mix.modes).items():
        parts[mode, link] = part
    false_alarms, none = parts @ network.false_alarms, np.zeros((len(mix), len(mix)))
    cheats = [_Cheats(model, mix, parts, link) for link in range(len(network))]
    worst = max(cheats, key=lambda cheat: cheat.most_saved(none))
    if worst.most_saved(none) <= TOLERANCE:
        return Deterrent(none, false_alarms, "")
    if with_transfers:
        k = floats([cheat.charges() for cheat in cheats]).max(axis=0)
        if np.isfinite(k).all() and np.all(share_floors(k, false_alarms) < mix.shares):
            worst = max(cheats, key=lambda cheat: cheat.most_saved(k))
            if worst.most_saved(k) <= TOLERANCE:
                return Deterrent(k, false_alarms, "")
    why = "transfers between shared slots cannot stop it" if with_transfers else "deterrence is off"
    return Deterrent(none, false_alarms, f"{worst.name!r} gains by {worst.manner}, and {why}")


class _Cheats:
    """What one link could do: the tables have a row a mode, and a column for each power."""

    def __init__(self, model: Model, mix: Mix, parts: Floats, link: int) -> None:
        problem, network = model.problem, model.problem.network
        curve, efficiency = network.curve, problem.efficiencies[link]
        self.name = network.names[link]
        self._sends = sends = mix.rates[:, link] > 0
        rates, powers_w = mix.rates[:, link], mix.powers_w[:, link]
        levels = 1 + mix.powers_w @ model.cross
        barred = (mix.rates > 0) @ model.conflicts[link]
        units_w = np.where(barred, np.inf, model.costs_w[link] * levels[:, link])

        slopes = (curve.saving(rates[sends]) + curve.sinr(rates[sends])) / rates[sends]
        bits = (mix.shares * rates)[sends]
        bit_w = float(np.average(units_w[sends] * slopes, weights=bits)) / efficiency
        supplies_w = model.supplies_w(mix.powers_w)[:, link]
        self._mean_w = float(mix.shares @ supplies_w)
        self._values = bit_w * rates - supplies_w

        # Past this, the power costs more than any rate that it could bring is worth.
        bound_w = bit_w * efficiency * curve.max_rate
        loudest_w = bit_w * efficiency * float(curve.rate(bound_w / model.costs_w[link]))
        tried_w = np.append(0.0, min(loudest_w, network.max_powers_w[link]) * _POWER_STEPS)
        outlays_w = tried_w / efficiency + problem.circuit_powers_w[link] * (tried_w > 0)
        payoffs = bit_w * curve.rate(tried_w / units_w[:, None]) - outlays_w
        self._gains = payoffs - self._values[:, None]
        idle = mix.shares.sum() < 1 - 1e-6  # where nobody listens
        alone = bit_w * curve.rate(tried_w / model.costs_w[link]) - outlays_w
        self._idle_gain = float(alone.max()) if idle else 0.0

        self._rises = np.zeros_like(payoffs)
        for mode, watcher in np.argwhere(parts).tolist():
            added = (tried_w - powers_w[mode]) * model.cross[link, watcher] / levels[mode, watcher]
            detector = network.detectors[watcher]
            rise = network.heard * (detector.distress_probability(1 + added) - detector.rho)
            self._rises[mode] += parts[mode, watcher] * rise

    @property
    def manner(self) -> str:
        """Its best cheat, were there no transfers."""
        gains = self._gains.max(axis=1)
        if self._idle_gain > gains.max():
            return "sending in idle slots"
        if self._sends[gains.argmax()]:
            return "changing its power in its own slots"
        return "sending in the slots of others"

    def most_saved(self, transfers: Floats) -> float:
        """A bound on the part of its energy that it can save, whatever it does."""
        stakes = transfers.sum(axis=1) * self._values - transfers @ self._values
        gain = float((self._gains + self._rises * stakes[:, None]).max())
        return max(gain, self._idle_gain) / self._mean_w

    def charges(self) -> Floats:
        """The least k that keeps it out of others' modes, taken from the mode it values most."""
        dearest = int(np.where(self._sends, self._values, -np.inf).argmax())
        pays = ~self._sends[:, None] & (self._gains > 0)
        at_stake = np.maximum(self._rises * self._values[dearest], 0.0)
        with np.errstate(divide="ignore", over="ignore"):
            ratios = np.divide(self._gains, at_stake, out=np.zeros_like(at_stake), where=pays)
        k = np.zeros((len(self._values), len(self._values)))
        k[:, dearest] = ratios.max(axis=1)
        return k
