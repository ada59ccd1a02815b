"""Transfers that make it pointless to send in another link's slot.

When link j sends at power q in link i's slot, it gains some rate r_j(q), and i's distress becomes
likelier by Δρ(q). Each distress bit moves k_ij slots from j to i, so k_ij = sup_q gain(q) / Δρ(q),
with the gain counted in j's own slots:

    "paper":   gain(q) = r_j(q) / r_j
    "energy":  gain(q) = (m_j·r_j(q) − q) / (m_j·r_j − p_j)

where m_j is what one more bit costs j in its own slots. A link with circuit power C and amplifier
efficiency η pays C·η, as radiated watts, in any slot in which it sends. Its `circuits_w` entry is
that, and comes off both the gain and the value of its own slot.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Bools, Floats, floats
from policy.errors import InfeasibleError
from policy.ldf import least_discount, round_up, share_floors
from policy.network import Network

Mode = Literal["auto", "energy", "paper", "off"]

_POWER_STEPS = np.geomspace(1e-7, 1, 281)  # 0.25 dB apart, up to the strongest cheat worth trying
_RATE_STEPS = 200
_FLOOR_MARGIN = 1.002  # aims just past a floor, so that the iteration crosses it
_MAX_PASSES = 40
_FULL = 1 + 1e-6
_MOST_AUTO_PAIRS = 64 * 64


@dataclass(frozen=True, eq=False)
class Settlement:
    """Shares, and the transfers that go with them. Obedient links have no transfers."""

    shares: Floats
    transfers: Floats
    floors: Floats
    min_discount: float
    """For one lane: with D lanes it bounds δ^D."""
    reason: str = ""
    """Why the network is not deviation-proof. Empty if it is."""

    @property
    def deviation_proof(self) -> bool:
        return not self.reason


def settle(
    network: Network,
    min_rates: ArrayLike,
    share_out: Callable[[Floats], Floats],
    mode: Mode = "auto",
    lane_discount: float | None = None,
    circuits_w: ArrayLike = 0.0,
) -> Settlement:
    """Find shares that lie above the floors which their own transfers set.

    `share_out` maps floors to shares: it is ITS. If there are no such shares, or they need more
    than `lane_discount`, the result is the obedient plan and a reason, whatever the mode.
    Demands that not even obedient links can meet raise `InfeasibleError`.
    """
    count = len(network)
    none = np.zeros(count)
    obedient = Settlement(share_out(none), np.zeros((count, count)), none, 1 - 1 / count)
    if mode == "off":
        return replace(obedient, reason="deterrence is off")
    if obedient.shares.sum() * _FULL < 1:  # a slot is worth nothing, so no cheat saves energy
        unseen = "a link raises its rate, unseen, by sending in the idle slots"
        return replace(obedient, reason=unseen if mode == "paper" else "")
    min_rates = floats(min_rates)
    if mode == "auto" and count**2 > _MOST_AUTO_PAIRS:
        pairs = tempted_pairs(network, min_rates / obedient.shares, circuits_w)
        if pairs > _MOST_AUTO_PAIRS:
            reason = f'cheating pays between {pairs:,} pairs of links: too many for "auto" to price'
            return replace(obedient, reason=reason)
    try:
        settled = _iterate(network, min_rates, share_out, obedient.shares, mode, circuits_w)
    except InfeasibleError as error:
        return replace(obedient, reason=str(error))
    if lane_discount is not None and lane_discount < settled.min_discount:
        least = round_up(settled.min_discount)
        reason = f"deterrence needs a discount of {least:g} a round, and has {lane_discount:.4g}"
        return replace(obedient, reason=reason)
    return settled


def transfers(
    network: Network, rates: ArrayLike, mode: Mode = "energy", circuits_w: ArrayLike = 0.0
) -> Floats:
    """k, for links that send at `rates`. It is infinite where a cheat pays and goes unseen."""
    links = enumerate(np.broadcast_to(circuits_w, len(network)).tolist())
    return np.column_stack([_charges(network, floats(rates), j, mode, w) for j, w in links])


def tempted_pairs(network: Network, rates: Floats, circuits_w: ArrayLike = 0.0) -> int:
    """For how many (i, j), with no transfers, link j would save energy by sending in i's slots."""
    links = enumerate(np.broadcast_to(circuits_w, len(network)).tolist())
    return sum(int(_tempting(network, rates, j, circuit_w).sum()) for j, circuit_w in links)


def marginal_costs_w(network: Network, rates: Floats) -> Floats:
    """m: the power that one more bit per channel use costs. On Shannon's curve, ln2·(p + c)."""
    return network.costs_w * (network.curve.saving(rates) + network.curve.sinr(rates)) / rates


def _iterate(
    network: Network,
    min_rates: Floats,
    share_out: Callable[[Floats], Floats],
    shares: Floats,
    mode: Mode,
    circuits_w: ArrayLike,
) -> Settlement:
    """Move each bound on ITS part of the way to the floor that results, until they agree."""
    bounds = np.zeros(len(network))
    pace, last_gaps = np.full(len(network), 0.5), np.zeros(len(network))
    best = None
    for _ in range(_MAX_PASSES):
        try:
            k = _affordable_transfers(network, min_rates / shares, mode, circuits_w)
            floors = share_floors(k, network.false_alarms)
            gaps = floors * _FLOOR_MARGIN - shares
            if np.all(shares >= floors):
                best = Settlement(shares, k, floors, least_discount(k, network.false_alarms))
                held = shares <= bounds * _FLOOR_MARGIN
                if np.all(gaps[held] > shares[held] * (1 - _FLOOR_MARGIN)):
                    break
            pace[gaps * last_gaps < 0] /= 2  # it overshot
            bounds, last_gaps = np.maximum(shares + pace * gaps, 0.0) * (floors > 0), gaps
            shares = _within_caps(share_out, bounds)
        except InfeasibleError:
            if best is None:
                raise
            break
    if best is None:
        raise InfeasibleError("no shares were found that stay above the floors which they set")
    return best


def _within_caps(share_out: Callable[[Floats], Floats], bounds: Floats) -> Floats:
    try:
        return share_out(bounds)
    except InfeasibleError as error:
        raise InfeasibleError(f"with the floors that deterrence sets, {error}") from None


def _affordable_transfers(
    network: Network, rates: Floats, mode: Mode, circuits_w: ArrayLike
) -> Floats:
    """`transfers`, which gives up as soon as the floors outgrow the slots."""
    calm = 1 - network.false_alarms
    columns, floors = [], []
    drawn_w = np.broadcast_to(circuits_w, len(network)).tolist()
    for cheater, name in enumerate(network.names):
        columns.append(_charges(network, rates, cheater, mode, drawn_w[cheater]))
        victim = int(np.argmax(calm * columns[-1]))
        floors.append(calm[victim] * columns[-1][victim])
        if sum(floors) < 1:
            continue
        cheat = f"{name!r} gains by sending in the slots of {network.names[victim]!r}"
        if floors[-1] > 100:
            raise InfeasibleError(f"{cheat}, and distress does not rise enough to show it")
        stake = "more slots to lose than there are"
        if floors[-1] < 1:
            stake = f"{floors[-1]:.0%} of the slots to lose, which the others leave no room for"
        raise InfeasibleError(f"{cheat}, and to be deterred it would need {stake}")
    return np.column_stack(columns)


def _charges(network: Network, rates: Floats, cheater: int, mode: Mode, circuit_w: float) -> Floats:
    """k_ij for every owner i, and j = `cheater`."""
    curve, rate, cost_w = network.curve, rates[cheater], network.costs_w[cheater]
    jammed_costs_w = _jammed_costs_w(network, rates, cheater)
    cap_w = network.max_powers_w[cheater]
    if mode == "paper":
        bit_value, power_value, slot_value = 1.0, 0.0, rate
        tempting = np.isfinite(jammed_costs_w)
        loudest_w = min(cap_w, cost_w * float(curve.sinr(curve.max_rate)))
        cheats_w = np.outer([loudest_w, network.powers_w(rates)[cheater]], _POWER_STEPS).ravel()
    else:
        bit_value, power_value = marginal_costs_w(network, rates)[cheater], 1.0
        slot_value = cost_w * float(curve.saving(rate)) - circuit_w
        tempting = _tempting(network, rates, cheater, circuit_w)
        # Past this, the power costs more than any rate that it could bring is worth.
        loudest_w = bit_value * float(curve.rate(bit_value * curve.max_rate / cost_w))
        cheats_w = min(cap_w, loudest_w) * _POWER_STEPS

    charges = np.zeros(len(network))
    for owner in np.flatnonzero(tempting).tolist():
        detector = network.detectors[owner]
        outlay = power_value * (cheats_w + circuit_w)
        gain = bit_value * curve.rate(cheats_w / jammed_costs_w[owner]) - outlay
        levels = 1 + cheats_w[gain > 0] * network.snr_per_w[cheater, owner]
        rise = network.heard * np.abs(detector.distress_probability(levels) - detector.rho)
        with np.errstate(divide="ignore", over="ignore"):
            charges[owner] = np.max(gain[gain > 0] / (slot_value * rise), initial=0.0)
    return charges


def _tempting(network: Network, rates: Floats, cheater: int, circuit_w: float) -> Bools:
    """Lemma 1: a cheat pays in the slots in which its cheapest bit costs less than m."""
    tried = floats([max(network.curve.best_rate, 1e-9)])
    if circuit_w:  # which makes a faster burst the cheapest
        tried = np.linspace(tried[0], rates[cheater], _RATE_STEPS)
    worth_w = marginal_costs_w(network, rates)[cheater] * tried - circuit_w
    break_even_w = float((worth_w / network.curve.sinr(tried)).max())
    return _jammed_costs_w(network, rates, cheater) < break_even_w * (1 - 1e-9)


def _jammed_costs_w(network: Network, rates: Floats, cheater: int) -> Floats:
    """The power that gives the cheater 0 dB SINR in each other link's slot."""
    levels = 1 + network.powers_w(rates) * network.snr_per_w[:, cheater]
    levels[cheater] = np.inf
    return floats(network.costs_w[cheater] * levels)
