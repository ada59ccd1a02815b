"""A station's roles, and the one table of how it passes between them.

docs/architecture.md draws its diagram from this table, and a test keeps the two alike.
"""

from enum import Enum, auto


class Role(Enum):
    SEARCHING = auto()
    """It has no beacon to go by."""
    JOINING = auto()
    """It follows a beacon that might be a recording, and challenges it. It sends no data."""
    FOLLOWING = auto()
    DOUBTING = auto()
    """It missed a beacon that no fade excuses, and its radio can hide a step of its clock. It
    sends no data until it hears the next."""
    FOUNDING = auto()
    """It calls the roll of a new network."""
    CLAIMING = auto()
    """It sends beacons, and has no schedule ahead of it."""
    KEEPING = auto()
    """It is the timekeeper."""

    @property
    def leads(self) -> bool:
        return self in (Role.FOUNDING, Role.CLAIMING, Role.KEEPING)

    @property
    def locked(self) -> bool:
        """Its frames are known to be the network's."""
        return self in (Role.FOLLOWING, Role.DOUBTING, Role.KEEPING)


class Event(Enum):
    HEARS_UNVERIFIED_BEACON = auto()
    HEARS_VERIFIED_BEACON = auto()
    MISSES_BEACON = auto()
    BEACONS_STOP = auto()
    CALLS_ROLL = auto()
    """Its turn to found a network has come, or a roll call was passed to it."""
    COMPLETES_ROLL = auto()
    CLAIMS = auto()
    INHERITS = auto()
    SCHEDULES = auto()
    RUNS_OUT = auto()
    """It has too few leases to schedule any further."""
    HANDS_OVER = auto()
    GIVES_UP = auto()
    LOSES_SAMPLES = auto()


_HEARS = {Event.HEARS_UNVERIFIED_BEACON: Role.JOINING, Event.HEARS_VERIFIED_BEACON: Role.FOLLOWING}
_LISTENS = _HEARS | {Event.BEACONS_STOP: Role.SEARCHING, Event.LOSES_SAMPLES: Role.SEARCHING}
_KEEPS_TIME = {
    Event.SCHEDULES: Role.KEEPING,
    Event.RUNS_OUT: Role.CLAIMING,
    Event.GIVES_UP: Role.SEARCHING,
    Event.HANDS_OVER: Role.FOLLOWING,  # a claimant too, with the first beacon that has a quorum
    Event.LOSES_SAMPLES: Role.CLAIMING,
}

TRANSITIONS: dict[Role, dict[Event, Role]] = {
    Role.SEARCHING: _HEARS
    | {
        Event.CALLS_ROLL: Role.FOUNDING,
        Event.CLAIMS: Role.CLAIMING,
        Event.LOSES_SAMPLES: Role.SEARCHING,
    },
    Role.JOINING: _LISTENS | {Event.CALLS_ROLL: Role.FOUNDING},
    Role.FOLLOWING: _LISTENS
    | {
        Event.MISSES_BEACON: Role.DOUBTING,
        Event.CALLS_ROLL: Role.FOUNDING,
        Event.INHERITS: Role.KEEPING,
    },
    Role.DOUBTING: _LISTENS,
    Role.FOUNDING: {
        Event.COMPLETES_ROLL: Role.CLAIMING,
        Event.HANDS_OVER: Role.FOLLOWING,
        Event.GIVES_UP: Role.SEARCHING,
        Event.LOSES_SAMPLES: Role.FOUNDING,
    },
    Role.CLAIMING: _KEEPS_TIME,
    Role.KEEPING: _KEEPS_TIME,
}
"""An event that a role does not list cannot happen in it."""


def diagram() -> str:
    """The table as a Mermaid state diagram, without the events that leave a role as it is."""
    lines = ["stateDiagram-v2", f"    [*] --> {Role.SEARCHING.name.lower()}"]
    for role, exits in TRANSITIONS.items():
        for after in dict.fromkeys(each for each in exits.values() if each is not role):
            events = ", or ".join(x.name for x, each in exits.items() if each is after)
            lines.append(f"    {role.name} --> {after.name}: {events}".lower().replace("_", " "))
    return "\n".join(lines)
