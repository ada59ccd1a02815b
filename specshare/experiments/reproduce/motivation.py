"""The paper's motivating example: two equal links that each need 1 bit/s/Hz."""

import numpy as np

from policy.arrays import floats
from policy.cheaters import best_response_w
from policy.deterrence import marginal_costs_w, tempted_pairs
from policy.ldf import Ldf
from specshare.experiments.reproduce.claims import Claim, Outcome
from specshare.experiments.reproduce.setting import (
    POLICIES,
    STYLES,
    canvas,
    mark_onset,
    mean_power_w,
    onset,
    symmetric,
)

_RATES = (1.0, 1.0)
_DISCOUNT = 0.9


def round_robin() -> Outcome:
    """Stationary against round robin against LDF, and LDF's first slots."""
    problem = symmetric(_RATES, 0.0)
    # Going first is worth more, so alternating gives discounted shares of 1 : δ.
    shares = floats([1, _DISCOUNT]) / (1 + _DISCOUNT)
    alternating_w = float(np.mean(shares * problem.network.powers_w(problem.min_rates / shares)))

    def stationary_w(cross_gain: float) -> float:
        return mean_power_w(symmetric(_RATES, cross_gain), "stationary")

    rule = Ldf(POLICIES["ldf"].allocate(problem).shares, _DISCOUNT, schedule="paper")
    state, schedule = rule.start(), ""
    for _ in range(10):
        schedule += str(rule.owners(state)[0] + 1)
        state = rule.advance(state, [0])

    figure, (axes,) = canvas()
    gains = np.linspace(0, 0.5, 51)
    axes.plot(gains, [stationary_w(gain) for gain in gains], **STYLES["stationary"])
    axes.axhline(alternating_w, **STYLES["round-robin"])
    axes.axhline(mean_power_w(problem, "ldf"), **STYLES["ldf"])
    axes.set(
        xlabel="cross gain", ylabel="discounted power per link (W)", title="Two links, δ = 0.9"
    )
    mark_onset(axes, 0.34, "round robin wins")
    figure.legend(loc="outside right center")
    crossover = onset(lambda gain: stationary_w(gain) > alternating_w, 0, 1)
    return [
        Claim("cross gain from which round robin beats stationary", "0.34", crossover),
        Claim("owners of the first ten slots", "1221122112", schedule),
    ], figure


def cheating() -> Outcome:
    """Lemma 1: what a link gains by also sending in the other's slots, if nothing deters it."""
    (own,), (other,) = POLICIES["ldf"].allocate(symmetric(_RATES, 0.0)).modes
    rate, power_w, owner_w = own.rate, own.power_w, other.power_w
    rates = floats([own.rate, other.rate])

    def gain(cross_gain: float) -> float:
        network = symmetric(_RATES, cross_gain).network
        cost_w, level = network.costs_w[0], 1 + owner_w * network.snr_per_w[1, 0]
        cheat_w = best_response_w(network.curve, rate, cost_w, level, np.inf)
        bit_cost_w = marginal_costs_w(network, rates)[0]
        cheat_rate = network.curve.rate(cheat_w / (cost_w * level))
        return float((bit_cost_w * cheat_rate - cheat_w) / (bit_cost_w * rate - power_w))

    figure, (axes,) = canvas()
    gains = np.linspace(0, 1.2, 61)
    axes.plot(gains, [100 * gain(each) for each in gains], color=STYLES["ldf"]["color"])
    axes.set(
        xlabel="cross gain",
        ylabel="the cheater's gain (% of its payoff)",
        title="The best undeterred cheat",
    )
    mark_onset(axes, 1, "cheating cannot pay")
    figure.legend(loc="outside right center")
    safe = onset(lambda g: not tempted_pairs(symmetric(_RATES, g).network, rates), 0, 2)
    return [Claim("cross gain from which cheating cannot pay (Lemma 1)", "1.00", safe)], figure
