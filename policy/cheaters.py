"""Links that break the rules, for experiments."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Floats, floats
from policy.curves import RateCurve

Cheat = Literal["fixed", "best-response", "fake-distress"]


@dataclass(frozen=True)
class Cheater:
    """How a link cheats.

    "fixed" sends at `power_w` in the others' slots, and "best-response" at the power that pays
    best there. "fake-distress" stays in its own slots, and reports distress in all of them.
    """

    kind: Cheat
    power_w: float = 0.0


def best_response_w(
    curve: RateCurve, own_rate: float, cost_w: float, levels: ArrayLike, max_power_w: float
) -> Floats:
    """The power q that maximises m·r(q) − q in a slot whose owner raises our noise to each level.

    This is water-filling against the link's own slots, in which it sends at `own_rate` and a bit
    costs m. It leaves out the transfers: where they deter, the best response is not to cheat.

    >>> from policy.curves import ShannonCurve
    >>> best_response_w(ShannonCurve(), 2.0, 0.05, [2.5, 5.0], 1.0).round(3).tolist()
    [0.075, 0.0]
    """
    bit_cost_w = cost_w * (curve.saving(own_rate) + curve.sinr(own_rate)) / own_rate
    slowest = min(curve.best_rate, own_rate)
    rates = np.linspace(slowest, own_rate, 1001)
    powers_w = cost_w * np.minimum(floats(levels), 1e30)[..., None] * curve.sinr(rates)
    gains = np.where(powers_w <= max_power_w, bit_cost_w * rates - powers_w, -np.inf)
    best = np.take_along_axis(powers_w, gains.argmax(axis=-1)[..., None], axis=-1)[..., 0]
    return floats(np.where(gains.max(axis=-1) > 0, best, 0.0))
