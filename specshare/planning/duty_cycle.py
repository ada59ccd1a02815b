"""Plans for a band in which each radio may send for only part of the time."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from policy import guard
from policy.arrays import floats
from policy.base import Allocation, Policy
from policy.errors import InfeasibleError
from policy.ldf import choose_discount
from policy.problem import Problem
from policy.scheduler import LdfScheduler, players
from policy.turns import agents_of, limits, solo_modes
from radio.airtime import STEADY_PART, reserve_s
from specshare.band_guard import duty_cycle
from specshare.config import Config

REASON = "a plan for a duty cycle does not punish cheating"


@dataclass
class DutyCycled(Policy):
    """Another policy's turns, shortened until each radio keeps its cap. The rest is idle."""

    inner: Policy
    caps: Mapping[str, float]
    """By link: the most of the data slots that all the links of its transmitter may have."""
    senders: Mapping[str, str]
    """By link: its transmitter."""

    def __post_init__(self) -> None:
        self.holds = self.inner.holds

    def allocate(self, problem: Problem) -> Allocation:
        wished = guard.allocate(self.inner, problem)
        names, agents = problem.network.names, agents_of(problem)
        least = floats([agent.min_share for agent in agents])
        shares = np.maximum(wished.link_shares(len(problem)), least)
        senders = np.array([self.senders[name] for name in names])
        for sender in dict.fromkeys(senders.tolist()):
            own = senders == sender
            cap, needed = self.caps[names[int(own.argmax())]], least[own].sum()
            if needed > cap:
                network = problem.network.subset(np.flatnonzero(own).tolist())
                raise InfeasibleError(
                    f"the duty cycle leaves radio {sender!r} {cap:.1%} of the slots: "
                    f"{limits([x for x, mine in zip(agents, own, strict=True) if mine], network)}"
                )
            if shares[own].sum() > cap:  # each gives up the same part of what it can spare
                spare = shares[own] - least[own]
                shares[own] = least[own] + spare * (cap - needed) / spare.sum()
        if shares.sum() > 1:
            raise InfeasibleError("under a duty cycle links take turns, and these need more slots")
        plan = Allocation(solo_modes(problem, shares), tuple(shares.tolist()), reason=REASON)
        return replace(plan, discount=choose_discount(players(plan)[1]))


def within_duty_cycle(config: Config, policy: Policy) -> Policy:
    """The policy that stations run in the config's band. Ideal air has no time to count."""
    if not limited(config):
        return policy
    caps = slot_caps(config)
    links = config.links
    return DutyCycled(policy, {x.name: caps[x.tx] for x in links}, {x.name: x.tx for x in links})


def limited(config: Config) -> bool:
    return config.air.kind.has_stations and duty_cycle(config) < 1


def slot_caps(config: Config) -> dict[str, float]:
    """By radio: the share of the data slots that is left once its control is at its longest.

    Any radio may come to keep time, and so to send a beacon in every frame.
    """
    from specshare.config.stations import network_config  # late: ideal air needs no modem

    layout, duty = network_config(config).layout, duty_cycle(config)
    if layout.data.length > reserve_s(duty) * config.channel.sample_rate_hz:
        raise InfeasibleError(
            f"{config.origin}: under a duty cycle of {duty:.0%} a burst may last "
            f"{reserve_s(duty):.3g} s; lower frame.slot_channel_uses, or raise sample_rate_hz"
        )
    allowed, caps = STEADY_PART * duty * layout.samples, {}
    most_slots = allowed / layout.data.length  # that one sender has in a frame
    for radio in config.radios:
        senders = {link.tx for link in config.links if link.rx == radio.name}
        probes = 1 + min(len(senders) * most_slots, layout.slots)  # of presence, and of distress
        control = layout.beacon.length + layout.minislots[0].length + probes * layout.probes.length
        if control >= allowed:
            raise InfeasibleError(
                f"{config.origin}: control alone could take {control / layout.samples:.1%} of the "
                f"time, and the duty cycle is {duty:.0%}; raise frame.slots and "
                "frame.slot_channel_uses, so that frames come less often"
            )
        caps[radio.name] = (allowed - control) / (layout.slots * layout.data.length)
    return caps


def check_takes_turns(config: Config, policy: Policy, problem: Problem) -> None:
    """Refuse a policy that would not be itself once its turns were shortened."""
    if not limited(config):
        return
    allocation = guard.allocate(policy, problem)
    by_shares = isinstance(guard.CheckedScheduler(policy, allocation).inner, LdfScheduler)
    alone = all(len(mode) <= 1 for mode in allocation.modes)
    insists = config.policy.deterrence in ("energy", "paper") or config.policy.schedule == "paper"
    if insists or not (by_shares and alone):
        raise InfeasibleError(
            f"{config.origin}: policy: under a duty cycle links take turns by their shares, with "
            'no deterrence; use name = "ldf", with its default schedule and deterrence'
        )


def warnings(config: Config) -> list[str]:
    duty = f"this band's duty cycle of {duty_cycle(config):.0%}"
    if limited(config):
        caps = slot_caps(config)
        senders = dict.fromkeys(link.tx for link in config.links)
        shown = ", ".join(f"{caps[name]:.1%} for {name}" for name in senders)
        return [f"{duty} caps the senders' shares, once control is allowed for: {shown}"]
    return [f'ideal air ignores {duty}; use air.model = "packet"'] * (duty_cycle(config) < 1)
