"""A mix of modes as arrays, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Bools, Floats, floats
from policy.its import FULL, Criterion
from policy.problem import Grant, Mode, Problem


@dataclass(frozen=True, eq=False)
class Mix:
    """Modes and their shares of the slots. The tables have a row a mode, and a column a link."""

    shares: Floats
    rates: Floats
    powers_w: Floats

    @classmethod
    def of(cls, modes: Sequence[Mode], shares: ArrayLike, links: int) -> "Mix":
        """The tables of these modes, in a network of that many links."""
        rates, powers_w = np.zeros((2, len(modes), links))
        for row, mode in enumerate(modes):
            for link, power_w, rate in mode:
                rates[row, link], powers_w[row, link] = rate, power_w
        return cls(floats(shares), rates, powers_w)

    def __len__(self) -> int:
        return len(self.shares)

    def __getitem__(self, rows: Bools) -> "Mix":
        return Mix(self.shares[rows], self.rates[rows], self.powers_w[rows])

    @property
    def modes(self) -> tuple[Mode, ...]:
        return tuple(
            tuple(
                Grant(link, float(powers_w[link]), float(rates[link]))
                for link in np.flatnonzero(rates).tolist()
            )
            for rates, powers_w in zip(self.rates, self.powers_w, strict=True)
        )


@dataclass(frozen=True, eq=False)
class Model:
    """Takes modes from powers to rates and back, and judges a mix by the criterion."""

    problem: Problem
    criterion: Criterion = "sum"
    margin: float = 1.0
    """Every cross gain is taken to be this many times what was measured."""

    @cached_property
    def conflicts(self) -> Bools:
        return self.problem.network.conflicts

    @cached_property
    def costs_w(self) -> Floats:
        return self.problem.network.costs_w

    @cached_property
    def top_rates(self) -> Floats:
        """The most that each link's cap and the modem allow it alone."""
        network = self.problem.network
        return network.curve.rate(network.max_powers_w / self.costs_w)

    @cached_property
    def cross(self) -> Floats:
        """[i, j]: how far a watt of link i raises j's level. Links in conflict never meet."""
        cross = np.where(self.conflicts, 0.0, self.margin * self.problem.network.snr_per_w)
        np.fill_diagonal(cross, 0.0)
        return cross

    def rates(self, powers_w: Floats) -> Floats:
        """What each mode's powers carry. A link that cannot fill its slot gets nothing."""
        curve = self.problem.network.curve
        rates = curve.rate(powers_w / (self.costs_w * (1 + powers_w @ self.cross)))
        return np.where(rates >= curve.best_rate, rates, 0.0)

    def mix(self, shares: Floats, rates: Floats) -> Mix | None:
        """Modes with these rates, at the least powers that carry them, if the caps allow any."""
        network, sends = self.problem.network, rates > 0
        # Each mode's senders come first, so that the systems are only as large as the modes.
        links = np.argsort(~sends, axis=1, kind="stable")[:, : sends.sum(axis=1).max()]
        alone_w = np.take_along_axis(network.powers_w(rates), links, axis=1)
        coupling = self.cross[links[:, None, :], links[:, :, None]] * alone_w[:, None, :]
        ones = np.ones((*links.shape, 1))
        try:
            levels = np.linalg.solve(np.eye(links.shape[1]) - coupling, ones)[..., 0]
        except np.linalg.LinAlgError:
            return None
        powers_w = np.zeros(rates.shape)
        np.put_along_axis(powers_w, links, alone_w * levels, axis=1)
        allowed = (powers_w <= network.max_powers_w * FULL) & (rates <= self.top_rates * FULL)
        # Where power control would diverge, the solution has a negative level.
        return Mix(shares, rates, powers_w) if allowed.all() and levels.min() > 0.5 else None

    def supplies_w(self, powers_w: Floats) -> Floats:
        """What each link draws in each mode."""
        problem = self.problem
        return powers_w / problem.efficiencies + problem.circuit_powers_w * (powers_w > 0)

    def cost_w(self, mix: Mix) -> float:
        """The weighted mean of the links' supply powers: arithmetic, or geometric if fair."""
        weights = self.problem.weights / self.problem.weights.sum()
        means_w = mix.shares @ self.supplies_w(mix.powers_w)
        if self.criterion == "sum":
            return float(weights @ means_w)
        return float(np.exp(weights @ np.log(means_w)))

    def slopes(self, means_w: Floats) -> Floats:
        """The weights of the sum that is tangent to the criterion at these supply powers."""
        weights = self.problem.weights
        return weights if self.criterion == "sum" else weights / means_w
