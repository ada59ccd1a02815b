"""Running totals that turn a stream of batches into a summary, in constant memory."""

import math
import platform
from dataclasses import replace
from functools import cache, cached_property
from importlib.metadata import version

import numpy as np
from numpy.typing import NDArray

from specshare.config import Config
from specshare.config.stations import channel_uses_per_s, network_config
from specshare.store.records import TRANSMISSION, Batch, Event
from specshare.store.shortfalls import Shortfalls
from specshare.store.summary import LinkSummary, Status, Summary
from specshare.store.units import in_si_units

MET_FRACTION = 0.99
_SUMS = (
    *("rate", "discounted_rate", "power", "discounted_power"),
    *("bursts", "slots", "distress", "lost"),
)


@cache
def versions() -> dict[str, str]:
    """Everything whose version can change a run's numbers."""
    packages = ("specshare", "numpy", "scipy", "numba")
    return {name: version(name) for name in packages} | {"python": platform.python_version()}


class Totals:
    """Measures each link over its stay: from `enter` to `exit`, or to its refusal.

    Over a stay of T slots, the discounted average of x is `(1−δ)·Σ δ^t·x_t / (1−δ^T)`.
    A run that is summed again may have had another frame than today's: its times are `stored`.
    """

    def __init__(
        self,
        config: Config,
        *,
        air: str,
        seed: int,
        slots_asked: int,
        stored: Summary | None = None,
    ) -> None:
        self._config, self._air, self._seed, self._slots_asked = config, air, seed, slots_asked
        self._enter = np.array([link.enter for link in config.links])
        self._stored = stored
        self._packet_bits = [0] * len(config.links)
        self._refused_at: dict[str, int] = {}
        self._idled: set[str] = set()
        self._shortfalls = Shortfalls(config)
        self._sums = np.zeros((len(_SUMS), len(config.links)))
        self._last = Batch(0, np.empty(0, TRANSMISSION), discount=1.0)

    @property
    def slots(self) -> int:
        return self._last.slots

    def add(self, batch: Batch) -> None:
        for event in batch.events:
            self._note(event)
        for packet in batch.packets:
            self._packet_bits[packet.link] += 8 * packet.size_bytes
        self._sums, self._last = self._sums + self._sum(batch), batch

    def _note(self, event: Event) -> None:
        self._shortfalls.note(event)
        if event.kind == "refused":
            self._refused_at.setdefault(event.subject, event.slot)
        elif event.kind == "admitted":
            self._refused_at.pop(event.subject, None)
        elif event.kind == "idle":
            self._idled.add(event.subject)

    def _sum(self, batch: Batch) -> NDArray[np.float64]:
        rows = batch.transmissions
        link, own = rows["link"].astype(np.intp), rows["own"] != 0
        weight = batch.discount ** np.maximum(rows["slot"] - self._enter[link], 0)
        columns = (
            rows["rate"],
            rows["rate"] * weight,
            rows["power_w"],
            rows["power_w"] * weight,
            np.ones(len(rows)),
            own,
            own & (rows["distress"] > 0),
            own & (rows["rate"] == 0) & (rows["power_w"] > 0),
        )
        return np.array([np.bincount(link, column, len(self._enter)) for column in columns])

    def stays(self) -> tuple[range, ...]:
        """The slots so far in which each link was present."""
        ends = (
            min(self.slots, link.exit or self.slots, self._refused_at.get(link.name, self.slots))
            for link in self._config.links
        )
        return tuple(
            range(link.enter, max(link.enter, end))
            for link, end in zip(self._config.links, ends, strict=True)
        )

    def summary(self, stopped: str | None = None) -> Summary:
        """The result so far. `stopped` says why the run is incomplete, if it is."""
        last, slots = self._last, max(self.slots, 1)
        data_energy = float(self._sums[_SUMS.index("power")].sum())
        summary = Summary(
            policy=self._config.policy.name,
            air=self._air,
            seed=self._seed,
            slots=int(last.slots),
            slots_asked=self._slots_asked,
            complete=stopped is None,
            stopped=stopped,
            links=tuple(self._link(index, len(stay)) for index, stay in enumerate(self.stays())),
            collisions=int(last.collisions),
            control_power_w=float(last.control_energy) / slots,
            total_power_w=(data_energy + float(last.control_energy)) / slots,
            air_seconds=float(last.air_seconds),
            discount=float(last.discount),
            versions=dict(versions()),
            air_power_w=None if last.air_energy is None else float(last.air_energy) / slots,
            data_seconds=float(last.data_seconds) or self._nominal_seconds(),
            slot_channel_uses=self._config.frame.slot_channel_uses,
            slot_seconds=self._slot_seconds,
            listening_s={radio: float(time_s) for radio, time_s in last.listening_s.items()},
        )
        bursts = self._sums[_SUMS.index("bursts")].astype(int).tolist()
        return in_si_units(summary, self._config, bursts, self._packet_bits)

    def _nominal_seconds(self) -> float | None:
        config = self._config
        channel_uses = int(self.slots) * config.frame.slot_channel_uses
        if not config.air.kind.has_stations:
            return channel_uses / config.channel.sample_rate_hz
        return None if self._stored or not channel_uses else channel_uses / self._uses_per_s

    @cached_property
    def _slot_seconds(self) -> float:
        config = self._config
        if self._stored:
            return self._stored.slot_seconds
        if not config.air.kind.has_stations:
            return config.frame.slot_channel_uses / config.channel.sample_rate_hz
        return network_config(config).layout.data.length / config.channel.sample_rate_hz

    @cached_property
    def _uses_per_s(self) -> float:
        return channel_uses_per_s(self._config)

    def _link(self, index: int, stay_slots: int) -> LinkSummary:
        link = self._config.links[index]
        sums = dict(zip(_SUMS, self._sums[:, index].tolist(), strict=True))
        slots = max(stay_slots, 1)
        weight = _geometric_sum(self._last.discount, slots)
        status: Status = "met"
        if link.name in self._refused_at:
            status = "refused"
        elif stay_slots == 0:
            status = "absent"
        elif sums["rate"] / slots < MET_FRACTION * link.min_rate:
            status = "light-load" if link.name in self._idled else "short"
        result = LinkSummary(
            name=link.name,
            min_rate=link.min_rate,
            rate=sums["rate"] / slots,
            discounted_rate=sums["discounted_rate"] / weight,
            mean_power_w=sums["power"] / slots,
            discounted_power_w=sums["discounted_power"] / weight,
            slots=int(sums["slots"]),
            distress=int(sums["distress"]),
            lost=int(sums["lost"]),
            stay_slots=stay_slots,
            status=status,
        )
        return replace(result, reason=self._shortfalls.reason(result))


def _geometric_sum(ratio: float, terms: int) -> float:
    """`1 + ratio + ... + ratio^(terms−1)`, accurate for a ratio near 1.

    >>> _geometric_sum(0.5, 3), _geometric_sum(1.0, 3)
    (1.75, 3.0)
    """
    return -math.expm1(terms * math.log(ratio)) / (1 - ratio) if ratio < 1 else float(terms)
