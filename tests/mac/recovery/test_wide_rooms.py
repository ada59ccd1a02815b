"""Whole networks whose stations are far apart."""

import pytest

import specshare
from specshare.config import load_config
from specshare.runtime.runner import measure
from specshare_core.decibels import to_db


def corridor(**values):
    """Three short links in a row, so that the first radio is the worst placed."""
    links = [
        {"name": name, "min_rate": 0.6, "tx_position_m": [x, 0], "rx_position_m": [x, 4]}
        for name, x in zip("abc", (0, 20, 40), strict=True)
    ]
    frame = {"slot_channel_uses": 4000}
    table = {"air": {"model": "packet", "path_loss_exponent": 3}, "frame": frame, "link": links}
    return load_config(table).with_values(values)


def test_the_best_placed_station_keeps_time_and_beacons_seldom(play):
    trial = play(corridor(), 150)
    trial.assert_safe()
    assert [event.subject[0] for event in trial.of_kind("timekeeper")] == ["b"]
    assert trial.share_of_demand().min() >= 0.98
    assert len(trial.beacons) < 15 / 3


def test_a_station_that_misses_seldom_beacons_asks_before_its_schedule_ends(play):
    short = {"frame.slot_channel_uses": 2000}
    first, second = play(corridor(**short), 170).beacons[:2]
    assert second - first == 80
    deaf = {"kind": "lost-beacons", "radio": "c.tx", "slots": 20}
    faults = [deaf | {"start": second - 10 + 80 * k} for k in range(3)]
    trial = play(corridor(**short, fault=faults), second + 200)
    trial.assert_safe()
    assert trial.sent.any(axis=1).all()


def test_a_named_timekeeper_stays(play):
    trial = play(corridor(**{"frame.timekeeper": "a.rx"}), 20)
    assert [event.subject for event in trial.of_kind("timekeeper")] == ["a.rx"]


def test_distant_links_share_slots_and_part_when_a_path_between_them_opens(play):
    opens = {"kind": "fade", "radio": ["a.tx", "b.rx"], "gain_db": 24, "start": 20}
    values = {"policy.name": "reuse", "frame.timekeeper": "b.tx", "fault": [opens]}
    trial = play(corridor(**values), 360)
    assert trial.collisions == 0
    together = trial.sent[:, 0] & trial.sent[:, 1]
    assert (together[:20].mean(), together[-50:].mean()) == (1, 0)
    assert trial.share_of_demand().min() >= 0.95


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("side_m", [30, 60])
def test_random_rooms_come_near_the_best_plan_on_ideal_air(side_m, seed):
    room = load_config("room").with_values({"air.room_m": side_m, "link.min_rate": 0.6})
    best_w = specshare.plan(room.with_values({"air.model": "ideal"}), seed=seed).mean_power_w
    runs = [
        measure(room.with_values({"policy.name": x}), slots=1500, seed=seed)
        for x in ("reuse", "ldf")
    ]
    over_db = [to_db(run.air_power_w / best_w) for run in runs]
    control = [run.control_power_w / run.total_power_w for run in runs]
    print(f"{side_m} m: reuse and ldf {over_db} dB over the best, with {control} for control")
    for run in runs:
        assert run.collisions == 0
        assert min(link.rate / link.min_rate for link in run.links) >= 0.98
    assert over_db[0] <= 4.0
    assert control[1] <= 0.15
