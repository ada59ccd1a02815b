"""From the run's own units, which are per channel use, to seconds, bits and joules."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from specshare.config import Config
from specshare.store.summary import LinkSummary, Summary


def in_si_units(
    summary: Summary, config: Config, bursts: Sequence[int], packet_bits: Sequence[int]
) -> Summary:
    """Fill in each link's throughput and energies, given its bursts and its packets' bits."""
    slot_uses = summary.slot_channel_uses
    # A watt-slot is a watt over a slot's channel uses, however long its guards and prefixes are.
    watt_slot_j = slot_uses / config.channel.sample_rate_hz
    links_at = Counter(radio for link in config.links for radio in (link.tx, link.rx))
    air_s = summary.data_seconds / summary.slots if summary.data_seconds and summary.slots else None

    def convert(index: int, result: LinkSummary) -> LinkSummary:
        link, stay = config.links[index], max(result.stay_slots, 1)
        # What `rate` counts includes the headers and repeats of real traffic.
        bits = result.rate * stay * slot_uses if link.traffic.kind == "test" else packet_bits[index]
        radiated_j = result.mean_power_w * stay * watt_slot_j
        circuit_j = link.circuit_power_w * bursts[index] * summary.slot_seconds
        listening_s = sum(
            summary.listening_s.get(radio, 0.0) / links_at[radio] for radio in (link.tx, link.rx)
        )
        listening_j = link.circuit_power_w / 2 * listening_s
        amplifier_w = result.mean_power_w / link.amplifier_efficiency
        demand_bps = result.min_rate * slot_uses / air_s if air_s else None
        return replace(
            result,
            min_throughput_bps=link.min_throughput_bps or demand_bps,
            throughput_bps=bits / (stay * air_s) if air_s else None,
            energy_per_bit_j=radiated_j / bits if bits else None,
            supply_power_w=amplifier_w + link.circuit_power_w * bursts[index] / stay,
            delivered_bits=round(bits),
            radiated_energy_j=radiated_j,
            circuit_energy_j=circuit_j,
            listening_energy_j=listening_j,
            supply_energy_j=radiated_j / link.amplifier_efficiency + circuit_j + listening_j,
        )

    return replace(
        summary,
        links=tuple(convert(index, result) for index, result in enumerate(summary.links)),
        control_energy_j=summary.control_power_w * summary.slots * watt_slot_j,
    )
