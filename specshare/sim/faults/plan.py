"""Starts and ends a run's faults as its slots go by."""

import itertools
import math
from collections.abc import Callable
from functools import partial

from radio.air import Air, Node
from specshare.config import Config
from specshare.config.faults import Fault, Kind
from specshare.sim.faults import effects
from specshare.sim.faults.effects import Effect, PathEffect, PathHistory
from specshare.sim.faults.replay import BeaconReplay, BeaconTape
from specshare.sim.faults.schedule import schedule
from specshare.store.records import Event

_PROBES = ("probe", "presence")
_DEATHS = ("station-dies", "timekeeper-dies")


class FaultPlan:
    """Works on the air, so it serves mock radios and emulated devices alike.

    A `FaultClock` calls `advance`. The engine keeps `timekeeper` up to date, and acts on `is_down`
    and `fakes_probe`.
    """

    def __init__(self, config: Config, air: Air, seed: int) -> None:
        self.timekeeper = config.frame.timekeeper or config.radios[0].name
        self._config = config
        self._air = air
        self._seeds = (f"{seed}:{index}" for index in itertools.count())
        self._coming = schedule(config, seed)
        self._next = next(self._coming, None)
        self._active: list[Effect] = []
        self._history = PathHistory()
        tape = BeaconTape()
        self._makers = _makers(tape)
        if config.faults:
            air.watchers.append(tape)
            air.rules.append(self._history)
        if config.air.control_loss:
            loss = Fault(kind="lost-control", probability=config.air.control_loss)
            kinds = ("beacon", "control", *_PROBES)
            nodes = self._nodes(loss)
            air.rules.append(
                effects.Loss(loss, air, nodes, f"{seed}", -math.inf, kinds=kinds).alter
            )

    def advance(self, slot: int, time_s: float) -> list[Event]:
        """Data slot `slot` begins at the true time `time_s`. Returns what started and ended."""
        events = []
        for effect in [each for each in self._active if not each.fault.covers(slot)]:
            effect.end(time_s)
            self._active.remove(effect)
            events.append(_event(slot, "fault-end", effect))
        while self._next is not None and self._next.start <= slot:
            events.append(_event(slot, "fault", self._begin(self._next, time_s)))
            self._next = next(self._coming, None)
        for effect in self._active:
            effect.step(slot, time_s)
        self._history.note(time_s, tuple(e for e in self._active if isinstance(e, PathEffect)))
        return events

    def is_down(self, radio_name: str) -> bool:
        """Whether this radio's station is dead. A fresh one should start when it no longer is."""
        node = self._air.nodes[radio_name]
        return any(each.fault.kind in _DEATHS and node in each.nodes for each in self._active)

    def fakes_probe(self, slot: int) -> bool:
        """Whether a false probe is due for the slot that has just begun.

        A probe's waveform is keyed, so the engine must have a station make it.
        """
        return any(e.fault.kind == "false-probes" and e.happens(slot) for e in self._active)

    def _begin(self, fault: Fault, time_s: float) -> Effect:
        make = self._makers.get(fault.kind, Effect)
        effect = make(fault, self._air, self._nodes(fault), next(self._seeds), time_s)
        effect.begin()
        self._active.append(effect)
        return effect

    def _nodes(self, fault: Fault) -> list[Node]:
        names = (self.timekeeper,) if fault.kind == "timekeeper-dies" else fault.radio
        names = names or tuple(radio.name for radio in self._config.radios)
        return [self._air.nodes[name] for name in dict.fromkeys(names)]


def _makers(tape: BeaconTape) -> dict[Kind, Callable[[Fault, Air, list[Node], str, float], Effect]]:
    return {
        "lost-beacons": partial(effects.Loss, kinds=("beacon",)),
        "corrupt-beacons": partial(effects.Corruption, kinds=("beacon",)),
        "replayed-beacons": partial(BeaconReplay, tape=tape),
        "lost-control": partial(effects.Loss, kinds=("control",)),
        "corrupt-control": partial(effects.Corruption, kinds=("control",)),
        "lost-probes": partial(effects.Loss, kinds=_PROBES),
        "lost-data": partial(effects.Loss, kinds=("data",)),
        "overflow": effects.Slip,
        "underflow": effects.Slip,
        "clock-step": effects.Slip,
        "fade": effects.Fade,
        "noise-drift": effects.NoiseDrift,
        "interferer": effects.Jamming,
        "partition": effects.Partition,
        "unplug": effects.Unplug,
    }


def _event(slot: int, kind: str, effect: Effect) -> Event:
    everyone = len(effect.nodes) == len(effect.air.nodes)
    subject = "" if everyone else ", ".join(node.name for node in effect.nodes)
    return Event(slot, kind, subject, effect.fault.kind)
