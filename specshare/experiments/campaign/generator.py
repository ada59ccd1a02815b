"""Networks drawn at random, each from its number alone."""

import contextlib
import math
from typing import Any

import numpy as np

from policy.errors import InfeasibleError
from policy.registry import BUILT_IN
from specshare.config import load_config
from specshare.planning import preflight

Table = dict[str, Any]

SLOTS = 1000
_STREAM = 0xCA4
_WALK_M_PER_S, _WALK_S = 1.2, 60.0
_PASSING_FAULTS: tuple[Table, ...] = (
    {"kind": "lost-beacons", "probability": 0.5},
    {"kind": "lost-control", "probability": 0.5},
    {"kind": "lost-data", "probability": 0.3},
    {"kind": "fade", "gain_db": -15.0},
    {"kind": "station-dies"},
    {"kind": "timekeeper-dies"},
    {"kind": "overflow", "slots": 1},
)


def draw(number: int) -> Table:
    """A config's tables, with from 1 to 24 links, whose plan is feasible."""
    rng = np.random.default_rng([_STREAM, number])
    places, ends = _layout(rng)
    radios: list[Table] = [{"name": f"r{k}", "position_m": _xy(x)} for k, x in enumerate(places)]
    if rng.random() < 0.25:
        walker = int(rng.integers(len(places)))
        goal = places[walker] + _WALK_M_PER_S * _WALK_S * _heading(rng)
        route = [[0.0, *_xy(places[walker])], [_WALK_S, *_xy(goal)]]
        radios[walker] = {"name": f"r{walker}", "waypoints": route}
    # Most networks take the default. Of the others, sharing slots has the most that can go wrong.
    policy = str(rng.choice(["ldf", "reuse", rng.choice(list(BUILT_IN))], p=[0.4, 0.25, 0.35]))
    table = {
        "policy": {"name": policy},
        "channel": {"frequency_hz": float(rng.choice([915e6, 2.44e9, 5.8e9], p=[0.45, 0.45, 0.1]))},
        "air": _air(rng, len(ends)),
        "radio": radios,
        "link": _links(rng, ends),
        "fault": _faults(rng, len(places)),
    }
    return _made_feasible(table)


def _layout(rng: np.random.Generator) -> tuple[list[complex], list[tuple[int, int]]]:
    """Positions, and links as pairs of radios: separate links, two-way pairs, or a star."""
    kind, links = rng.choice(["links", "pairs", "star"]), min(int(rng.geometric(0.22)), 24)
    groups = links if kind == "links" else math.ceil(links / 2)
    steps = [rng.uniform(2, 15) * _heading(rng) for _ in range(groups)]
    if kind == "star":
        places, ends = [*(1.5 * step for step in steps), 0j], [(k, groups) for k in range(groups)]
    else:
        firsts = [complex(*rng.uniform(0, 40, 2)) for _ in steps]
        places = [*firsts, *(first + step for first, step in zip(firsts, steps, strict=True))]
        ends = [(k, groups + k) for k in range(groups)]
    return places, (ends if kind == "links" else [*ends, *((rx, tx) for tx, rx in ends)])[:links]


def _air(rng: np.random.Generator, links: int) -> Table:
    air: Table = {
        "model": "packet",
        "layout_seed": int(rng.integers(2**31)),
        "path_loss_exponent": round(rng.uniform(2.0, 3.3), 2),
        "shadowing_db": 4.0,
        "noise_dbm": (-105 + rng.uniform(0, rng.choice([3, 20]), links)).round(1).tolist(),
    }
    if rng.random() < 0.55:
        air["doppler_hz"] = float(rng.choice([1, 3, 10]))
        air["rician_k"] = float(rng.choice([0, 4, 10]))
        air["delay_spread_s"] = float(rng.choice([0, 1e-7, 5e-7]))
    if rng.random() < 0.15:
        pulses = {"waveform": "pulses", "gain_db": 15.0, "duty": 0.02, "period_s": 0.031}
        tone = {"waveform": "tone", "gain_db": 0.0, "offset_hz": 150e3}
        air["interferer"] = [(pulses, tone, {"gain_db": 0.0})[rng.integers(3)]]
    if rng.random() < 0.1:
        air["control_loss"] = 0.05
    return air


def _links(rng: np.random.Generator, ends: list[tuple[int, int]]) -> list[Table]:
    """Demands run from about equal to a thousandfold apart."""
    parts = rng.dirichlet(np.full(len(ends), rng.choice([0.4, 2.0, 20.0])))
    demands = np.maximum(rng.uniform(0.1, 2.0) * parts, 0.002).round(4).tolist()
    links: list[Table] = [
        {"name": f"l{k}", "tx": f"r{tx}", "rx": f"r{rx}", "min_rate": demand, "max_power_dbm": 30}
        for k, ((tx, rx), demand) in enumerate(zip(ends, demands, strict=True))
    ]
    if len(links) > 2 and rng.random() < 0.25:
        links[0]["enter"], links[1]["exit"] = int(rng.integers(300)), int(rng.integers(600, SLOTS))
    return links


def _faults(rng: np.random.Generator, radios: int) -> list[Table]:
    """One, early enough for what it costs to be made up."""
    if rng.random() > 0.15:
        return []
    fault: Table = {"start": int(rng.integers(20, 200)), "slots": int(rng.integers(10, 60))}
    fault |= _PASSING_FAULTS[rng.integers(len(_PASSING_FAULTS))]
    return [
        fault
        if fault["kind"] == "timekeeper-dies"
        else fault | {"radio": f"r{rng.integers(radios)}"}
    ]


def _made_feasible(table: Table) -> Table:
    """Rivals that send all at once cannot serve many networks, or only just. A network gets the
    default instead, unless its policy could carry three times the demands of all of its links."""
    links = [
        {
            key: 3 * x if key == "min_rate" else x
            for key, x in link.items()
            if key not in ("enter", "exit")
        }
        for link in table["link"]
    ]
    if table["policy"]["name"] in ("ldf", "reuse"):
        return table
    with contextlib.suppress(InfeasibleError):
        preflight(load_config(table | {"link": links}))
        return table
    return table | {"policy": {"name": "ldf"}}


def _heading(rng: np.random.Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def _xy(place: complex) -> list[float]:
    return [round(place.real, 2), round(place.imag, 2)]
