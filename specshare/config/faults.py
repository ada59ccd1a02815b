"""[[fault]]: something that goes wrong on simulated air. docs/faults.md describes each kind."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from specshare.config.base import BadKeyError, Number, Probability
from specshare.config.interferer import Interferer

Kind = Literal[
    "lost-beacons",
    "corrupt-beacons",
    "replayed-beacons",
    "lost-control",
    "corrupt-control",
    "lost-probes",
    "false-probes",
    "lost-data",
    "overflow",
    "underflow",
    "clock-step",
    "fade",
    "noise-drift",
    "interferer",
    "station-dies",
    "timekeeper-dies",
    "partition",
    "unplug",
    "random",
]

_BY_CHANCE: dict[str, Any] = {"radio": (), "probability": 1.0}
_SLIP: dict[str, Any] = {"radio": (), "probability": 1.0, "slots": 1, "seconds": 0.005}
_REQUIRED, _INHERITED = object(), object()
_KEYS: dict[Kind, dict[str, Any]] = {
    "lost-beacons": _BY_CHANCE,
    "corrupt-beacons": _BY_CHANCE,
    "replayed-beacons": {"gain_db": 10.0},
    "lost-control": _BY_CHANCE,
    "corrupt-control": _BY_CHANCE,
    "lost-probes": _BY_CHANCE,
    "false-probes": {"probability": 1.0},
    "lost-data": _BY_CHANCE,
    "overflow": _SLIP,
    "underflow": _SLIP,
    "clock-step": _SLIP | {"radio": _REQUIRED, "seconds": 0.0, "ppm": 0.0},
    "fade": {"radio": (), "gain_db": -60.0},
    "noise-drift": {"radio": (), "gain_db": _REQUIRED, "slots": _REQUIRED},
    "interferer": dict.fromkeys(Interferer.model_fields, _INHERITED),
    "station-dies": {"radio": _REQUIRED},
    "timekeeper-dies": {},
    "partition": {"radio": _REQUIRED},
    "unplug": {"radio": _REQUIRED},
    "random": {"radio": (), "probability": 0.005},
}
"""What each kind reads besides `start` and `slots`, with the defaults."""


class Fault(Interferer):
    """One fault, from data slot `start` for `slots` slots, or to the end of the run.

    It has all of an interferer's keys. Other kinds share `radio` and `gain_db`.
    """

    kind: Kind
    start: Annotated[int, Field(ge=0)] = 0
    slots: Annotated[int, Field(ge=1)] | None = None
    probability: Probability = 1.0
    seconds: Annotated[Number, Field(ge=-1, le=1)] = 0.0
    ppm: Annotated[Number, Field(ge=-200, le=200)] = 0.0

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        keys, given = _KEYS[self.kind], self.model_fields_set
        if unread := sorted(given - {"kind", "start", "slots", *keys}):
            known = ", ".join(dict.fromkeys(["start", "slots", *keys]))
            raise BadKeyError(unread[0], f"means nothing for {self.kind}; it takes {known}")
        for key, default in keys.items():
            if default is _REQUIRED and (key not in given or getattr(self, key) in ((), None)):
                raise BadKeyError(key, f"is missing; {self.kind} needs it")
            if key not in given and default is not _INHERITED:
                self.__dict__[key] = default  # the model is frozen, and is not yet handed out
        if self.kind == "clock-step" and not (self.seconds or self.ppm):
            raise BadKeyError("seconds", "is missing; give the step in seconds, in ppm, or in both")
        if self.kind != "clock-step" and self.seconds < 0:
            raise BadKeyError("seconds", f"is the time lost in an {self.kind}; use 0 or more")
        return self

    def covers(self, slot: int) -> bool:
        return slot >= self.start and (self.slots is None or slot < self.start + self.slots)
