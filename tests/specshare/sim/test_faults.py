"""Each fault does to the air what it says, with no stations involved."""

import itertools
import tomllib
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radio.emulators.clock import Lockstep
from radio.interface import RadioError
from specshare.config import load_config
from specshare.config.faults import Fault, Kind
from specshare.errors import InputError
from specshare.sim import mock_network
from specshare.sim.faults import FaultClock, FaultPlan
from specshare.sim.faults.schedule import schedule

SLOT = 1000
LINKS = [{"name": "a", "min_rate": 1}, {"name": "b", "min_rate": 1}]


def configured(*faults, **air):
    air = {"noise_w": 1e-6, "gains": [[1, 1], [1, 1]], "ppm": 0} | air
    return load_config({"air": air, "link": LINKS, "fault": list(faults)})


class Rig:
    """a.tx sends a unit burst in each slot, and the two receivers listen."""

    def __init__(self, *faults, seed=0, **air):
        config = configured(*faults, **air)
        bench = mock_network.build(config, seed)
        self.air, self.radios, self.events = bench.air, bench.radios, []
        for node in self.air.nodes.values():
            node.start_s = 0.0
        self.plan = FaultPlan(config, self.air, seed)

    def advance(self, slot):
        self.events += self.plan.advance(slot, slot * SLOT / 1e6)

    def heard(self, slots, label="beacon"):
        """Samples by receiver (a.rx, b.rx), slot and time."""
        rows, nodes = [], self.air.nodes
        for slot in range(slots):
            self.advance(slot)
            self.air.emit(nodes["a.tx"], slot * SLOT + 100, np.ones(600, np.complex64), label)
            rows.append(
                [self.air.render(nodes[n], slot * SLOT + 100, 600) for n in ("a.rx", "b.rx")]
            )
        return np.swapaxes(rows, 0, 1)

    def powers(self, slots, label="beacon"):
        return (np.abs(self.heard(slots, label)) ** 2).mean(axis=2)


@pytest.mark.parametrize(
    ("kind", "struck"),
    [
        ("lost-beacons", {"beacon"}),
        ("lost-control", {"control"}),
        ("lost-probes", {"probe", "presence"}),
        ("lost-data", {"data:3"}),
    ],
)
def test_a_loss_strikes_only_its_bursts_its_radio_and_its_slots(kind, struck):
    for label in ("beacon", "control", "probe", "presence", "data:3"):
        rig = Rig({"kind": kind, "start": 1, "slots": 2, "radio": "A.RX"})
        lost = label in struck
        assert (rig.powers(4, label) < 0.5).tolist() == [[False, lost, lost, False], [False] * 4]
    events = [(event.slot, event.kind, event.subject, event.detail) for event in rig.events]
    assert events == [(1, "fault", "a.rx", kind), (3, "fault-end", "a.rx", kind)]


def test_control_loss_is_independent_for_each_listener_and_spares_data():
    lost = Rig(control_loss=0.3).powers(1000) < 0.5
    assert lost.mean(axis=1) == pytest.approx(0.3, abs=0.045)
    assert lost.all(axis=0).mean() == pytest.approx(0.09, abs=0.03)
    assert np.array_equal(Rig(control_loss=0.3).powers(50) < 0.5, lost[:, :50])
    assert not np.array_equal(Rig(control_loss=0.3, seed=1).powers(50) < 0.5, lost[:, :50])
    assert Rig(control_loss=1).powers(5, "data:0").min() > 0.9


def test_corruption_spares_the_start_of_a_burst_and_its_power():
    (burst,), _ = Rig({"kind": "corrupt-control"}).heard(1, "control")
    assert abs(burst[:200].mean()) == pytest.approx(1, abs=0.01)
    assert abs(burst[200:].mean()) < 0.2
    assert np.abs(burst) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("fault", "powers"),
    [
        ({"kind": "fade", "gain_db": -10}, [0.1, 0.1]),
        ({"kind": "fade", "gain_db": -10, "radio": "a.tx"}, [0.1, 0.1]),
        ({"kind": "fade", "gain_db": 10, "radio": ["a.tx", "a.rx"]}, [10, 1]),
        ({"kind": "partition", "radio": ["a.tx", "a.rx"]}, [1, 0]),
        ({"kind": "interferer", "gain_db": 60, "radio": "b.rx"}, [1, 2]),
    ],
)
def test_a_path_changes_and_heals(fault, powers):
    before, during, after = Rig(fault | {"start": 1, "slots": 1}).powers(3).T
    assert during == pytest.approx(powers, rel=0.1, abs=1e-3)
    assert [*before, *after] == pytest.approx([1] * 4, rel=0.01)


def test_noise_drifts_evenly_and_stays():
    rig = Rig({"kind": "noise-drift", "gain_db": 6, "start": 1, "slots": 3, "radio": "a.rx"})
    floors_db = []
    for slot in range(6):
        rig.advance(slot)
        floors_db.append(10 * np.log10(rig.air.nodes["a.rx"].noise_w / 1e-6))
    assert floors_db == pytest.approx([0, 2, 4, 6, 6, 6])


@pytest.mark.parametrize("kind", ["overflow", "underflow", "clock-step"])
def test_a_slip_happens_once_unless_it_is_given_slots(kind):
    for slots, times in [({}, 1), ({"slots": 3}, 3)]:
        rig = Rig({"kind": kind, "radio": "a.rx", "start": 2, "seconds": 0.01} | slots)
        radio, flags = rig.radios["a.rx"], 0
        for slot in range(8):
            rig.advance(slot)
            flags += not radio.receive(slot * SLOT, 10).continuous
        assert flags == times
        assert radio.air_time_s(0) == pytest.approx(0.01 * times)


def test_a_step_in_ppm_is_silent_and_keeps_the_count():
    rig = Rig({"kind": "clock-step", "radio": "a.rx", "start": 1000, "ppm": 10})
    rig.advance(1000)
    radio = rig.radios["a.rx"]
    assert radio.receive(0, 10).continuous
    assert [radio.air_time_s(n) for n in (1_000_000, 2_000_010)] == pytest.approx([1, 2], abs=1e-9)


def test_deaths_overlap_and_the_timekeeper_is_whoever_keeps_time():
    rig = Rig(
        {"kind": "station-dies", "radio": "b.rx", "start": 1, "slots": 2},
        {"kind": "timekeeper-dies", "start": 2, "slots": 2},
    )
    rig.plan.timekeeper, down = "b.rx", []
    for slot in range(5):
        rig.advance(slot)
        down.append([name for name in rig.radios if rig.plan.is_down(name)])
    assert down == [[], ["b.rx"], ["b.rx"], ["b.rx"], []]


def test_an_unplugged_radio_fails():
    rig = Rig({"kind": "unplug", "radio": "a.tx"})
    rig.advance(0)
    with pytest.raises(RadioError, match="unplugged"):
        rig.radios["a.tx"].receive(0, 1)


def test_false_probes_come_as_often_as_asked():
    rig, fakes = Rig({"kind": "false-probes", "probability": 0.2, "slots": 2000}), []
    for slot in range(2100):
        rig.advance(slot)
        fakes.append(rig.plan.fakes_probe(slot))
    assert np.mean(fakes[:2000]) == pytest.approx(0.2, abs=0.03)
    assert not any(fakes[2000:])


def test_old_beacons_are_played_back_where_new_ones_are_due():
    rig = Rig({"kind": "replayed-beacons", "start": 15, "gain_db": 20})
    sender, listener, levels = rig.air.nodes["a.tx"], rig.air.nodes["a.rx"], []
    for slot in range(50):
        rig.advance(slot)
        if slot in (0, 10):
            rig.air.emit(sender, slot * SLOT + 100, np.full(600, 1 + slot, np.complex64), "beacon")
        levels.append(round(abs(rig.air.render(listener, slot * SLOT + 200, 400).mean())))
    heard = {slot: level for slot, level in enumerate(levels) if level}
    assert heard == {0: 1, 10: 11, 20: 10, 30: 110, 40: 10}


def test_a_random_schedule_is_seeded_ordered_varied_and_ends_on_time():
    config = configured({"kind": "random", "start": 50, "slots": 40_000, "probability": 0.01})
    faults = list(schedule(config, 1))
    assert faults == list(schedule(config, 1)) != list(schedule(config, 2))
    assert len(faults) == pytest.approx(400, rel=0.15)
    assert all(50 <= a.start < b.start for a, b in itertools.pairwise(faults))
    assert max(fault.start + fault.slots for fault in faults) <= 40_050
    lasting = {"random", "unplug", "noise-drift"}
    assert {fault.kind for fault in faults} == set(get_args(Kind)) - lasting


def test_a_burst_meets_only_the_fade_of_its_own_slot_and_old_ones_are_forgotten():
    levels_db = -np.arange(300) % 7 * -1.0
    fades = [
        {"kind": "fade", "start": s, "slots": 1, "gain_db": g} for s, g in enumerate(levels_db)
    ]
    rig = Rig(*fades)
    np.testing.assert_allclose(10 * np.log10(rig.powers(20)[0]), levels_db[:20], atol=0.05)
    for slot in range(20, 300):
        rig.plan.advance(slot, slot)
    assert len(rig.air.rules[0]) <= 12


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"kind": "lost-beacon"}, "did you mean 'lost-beacons'"),
        ({"kind": "fade", "probability": 0.5}, "probability.*means nothing for fade.*gain_db"),
        ({"kind": "partition"}, "radio.*is missing"),
        ({"kind": "station-dies", "radio": []}, "radio.*is missing"),
        ({"kind": "noise-drift", "gain_db": 3}, "slots.*is missing"),
        ({"kind": "clock-step", "radio": "a.tx"}, "seconds.*is missing"),
        ({"kind": "overflow", "seconds": -0.1}, "seconds.*0 or more"),
        ({"kind": "lost-data", "probability": 10}, "probability.*at most 1"),
        ({"kind": "fade", "radio": "c.tx", "start": 10**6}, "no radio 'c.tx'"),
    ],
)
def test_a_bad_fault_is_refused_before_the_run(fault, message):
    with pytest.raises(InputError, match=message):
        Rig(fault)


VALUES = st.one_of(
    st.integers(-1, 5),
    st.floats(0, 1),
    st.floats(),
    st.sampled_from(["a.tx", ["a.rx"], [], [1], {}]),
)


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(get_args(Kind)),
    st.dictionaries(st.sampled_from(list(Fault.model_fields)[1:]), VALUES, max_size=3),
)
def test_any_fault_is_refused_or_else_runs_and_survives_being_saved(kind, keys):
    try:
        config = configured({"kind": kind, **keys})
    except InputError:
        return
    assert load_config(tomllib.loads(config.to_toml())).faults == config.faults
    assert np.isfinite(Rig({"kind": kind, **keys}).heard(4)).all()


def test_the_clock_follows_the_newest_frame_and_runs_on_without_one():
    rig = Rig({"kind": "fade", "start": 1, "slots": 3})
    time, began = Lockstep(rig.air), []
    clock = FaultClock(rig.plan, lambda slots_on: 1 + 10 * slots_on)

    def follow(first_slot, start_s, until_s):
        clock.set(first_slot, start_s)
        clock.run_on(time, lambda events: began.append((time.now_s, [e.kind for e in events])))
        with time.lock:
            time.wait(None, until_s)

    assert clock.next_due_s == np.inf
    follow(0, 0, until_s=15)
    follow(2, 24, until_s=50)
    assert began == [(1, []), (11, ["fault"]), (25, []), (35, []), (45, ["fault-end"])]
