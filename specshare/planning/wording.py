"""A plan as a table and sentences: the same in a terminal and in a notebook."""

from collections.abc import Iterator

from specshare.planning.result import LinkPlan, PlanNumbers
from specshare.text import Table, format_energy_per_bit, format_power, format_throughput
from specshare_core.decibels import to_db

_LEAST_SAVING = 0.005


def links_table(plan: PlanNumbers) -> Table:
    """Each link's part."""
    headers = ["link", "throughput", "share", "floor", "rate", "power", "mean power", "energy"]
    headers += ["from the supply"] * _draws_supply(plan)
    rows = [
        _row(link)[: len(headers)] if link.share else [link.name, "absent"] for link in plan.links
    ]
    note = "Rate (in bits per channel use) and power are those while a link sends."
    return Table(headers, rows, footnote=note)


def _row(link: LinkPlan) -> list[str]:
    return [
        link.name,
        format_throughput(link.throughput_bps),
        f"{link.share:.2%}",
        f"{link.floor:.2%}",
        f"{link.rate:.3f}",
        format_power(link.power_w),
        format_power(link.mean_power_w),
        format_energy_per_bit(link.energy_per_bit_j),
        format_power(link.supply_power_w),
    ]


def sentences(plan: PlanNumbers) -> Iterator[str]:
    """What the plan costs, what else would, and whether links could cheat."""
    yield (
        f"Under {plan.policy}: {format_throughput(plan.throughput_bps)} at "
        f"{format_energy_per_bit(plan.energy_per_bit_j)}, a mean radiated power of "
        f"{format_power(plan.mean_power_w)}. Control is not counted."
    )
    yield from _against_ideal(plan)
    if _draws_supply(plan):
        yield f"The supply gives {format_power(plan.supply_power_w)}, which is compared below."
    if plan.policy != "stationary":
        yield _against_stationary(plan)
    if plan.policy != "reuse" and plan.reuse_supply_power_w is not None:
        yield _against_reuse(plan.supply_power_w, plan.reuse_supply_power_w)
    if plan.deviation_proof:
        yield "No link can gain by cheating (the plan is deviation-proof)."
    else:
        yield f"A link could gain by cheating (the plan is not deviation-proof): {plan.reason}."
    for remedy in plan.remedies:
        yield f"  None could with {remedy}."
    if plan.its_rounds:
        yield (
            f"The schedule looks about {1 / (1 - plan.discount):,.0f} slots ahead: its discount is "
            f"{plan.discount:.7g} per slot, and the least that works is {plan.min_discount:.4g}."
        )


def _draws_supply(plan: PlanNumbers) -> bool:
    return plan.supply_power_w > plan.mean_power_w


def _against_ideal(plan: PlanNumbers) -> Iterator[str]:
    ideal_w, on_ideal_air_w = plan.ideal_mean_power_w, plan.ideal_air_mean_power_w
    if ideal_w and ideal_w != plan.mean_power_w:
        yield (
            "A perfect modem in the same slots (the ideal plan) would need "
            f"{format_power(ideal_w)}: {_gap(ideal_w, plan.mean_power_w)}."
        )
    if on_ideal_air_w and on_ideal_air_w != ideal_w and plan.energy_per_bit_j:
        per_bit_j = on_ideal_air_w / plan.throughput_bps
        yield (
            "With no time lost to guards and control either (ideal air), this throughput would "
            f"need {format_power(on_ideal_air_w)}, or {format_energy_per_bit(per_bit_j)}: "
            f"{_gap(per_bit_j, plan.energy_per_bit_j)} per bit."
        )


def _gap(other: float, own: float) -> str:
    return f"{abs(to_db(own / other)):.1f} dB {'less' if other < own else 'more'}"


def _against_reuse(total_w: float, reuse_w: float) -> str:
    if (saving := 1 - reuse_w / total_w) < _LEAST_SAVING:
        return "Letting links share slots (--policy reuse) would save nothing here."
    return (
        f"You could save {saving:.0%} by letting links share slots: "
        f"--policy reuse needs {format_power(reuse_w)}."
    )


def _against_stationary(plan: PlanNumbers) -> str:
    rival_w = plan.stationary_supply_power_w
    if rival_w is None:
        return "Ordinary power control (stationary) cannot meet these rates."
    if plan.stationary_is_cheaper:
        return f"Ordinary power control (stationary) is cheaper here: {format_power(rival_w)}."
    saving = max(1 - plan.supply_power_w / rival_w, 0.0)
    return f"This plan saves {saving:.0%} of ordinary power control's {format_power(rival_w)}."
