from pathlib import Path

import pytest

from mac.network import membership
from mac.network.roles import TRANSITIONS, Event, Role, diagram
from specshare.config import load_config
from specshare.runtime.runner import measure


def reachable(start):
    found, frontier = set(), {start}
    while frontier:
        found |= frontier
        frontier = {after for role in frontier for after in TRANSITIONS[role].values()} - found
    return found


@pytest.mark.parametrize("role", Role)
def test_no_role_is_a_dead_end_and_lost_samples_can_strike_in_any(role):
    assert reachable(role) == set(Role)
    assert not TRANSITIONS[role][Event.LOSES_SAMPLES].locked


def test_a_station_comes_to_schedule_only_by_a_quorum_or_by_being_handed_one():
    ways = {
        event
        for exits in TRANSITIONS.values()
        for event, after in exits.items()
        if after is Role.KEEPING
    }
    assert ways == {Event.SCHEDULES, Event.INHERITS}
    assert [role for role, exits in TRANSITIONS.items() if Event.INHERITS in exits] == [
        Role.FOLLOWING
    ]


def test_the_manual_draws_this_table():
    assert diagram() in (Path(__file__).parents[3] / "docs/architecture.md").read_text("utf-8")


def test_faults_take_stations_through_every_role(monkeypatch):
    seen, fire = set(), membership.Membership._fire
    monkeypatch.setattr(
        membership.Membership, "_fire", lambda self, *x: fire(self, *x) or seen.add(self.role)
    )
    faults = [{"kind": "random", "probability": 0.03}]
    values = {"air.model": "packet", "frame.guard_s": 0.001, "fault": faults}
    assert measure(load_config("mock").with_values(values), slots=400, seed=0).collisions == 0
    assert seen == set(Role)


def test_whatever_can_end_a_timekeepers_role_can_end_a_claimants():
    """One `Timekeeper` acts in both, and may name a successor as soon as it has a quorum."""
    assert TRANSITIONS[Role.CLAIMING] == TRANSITIONS[Role.KEEPING]
