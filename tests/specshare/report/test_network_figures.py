import numpy as np
import pytest

import specshare
from specshare.report import network_figures
from specshare.report.subject import Subject

LINKS = [
    {"name": "a", "min_rate": 0.5, "tx_position_m": [0, 0], "rx_position_m": [3, 0]},
    {"name": "b", "min_rate": 0.5, "tx_position_m": [50, 9], "rx_position_m": [53, 9]},
]


def subject(folder, slots=40, **tables):
    config = {"air": {"model": "ideal", "noise_dbm": -100}, "link": LINKS} | tables
    return Subject("run", specshare.run(config, slots=slots, out=folder))


def test_the_floor_plan_has_each_radio_where_it_stands(tmp_path):
    [axes] = network_figures.floor_plan(subject(tmp_path), 7.2).axes
    dots = [line.get_xydata().tolist() for line in axes.lines]
    assert dots == [[[0, 0]], [[3, 0]], [[50, 9]], [[53, 9]]]


def test_sharing_is_drawn_only_where_links_share(tmp_path):
    turns = subject(tmp_path / "turns")
    at_once = subject(tmp_path / "at-once", policy={"name": "stationary"})
    assert network_figures.sent_together(turns) == pytest.approx(np.eye(2) / 2, abs=0.03)
    assert network_figures.sent_together(at_once).tolist() == [[1, 1], [1, 1]]
    assert network_figures.sharing(turns, 7.2) is None
    assert [text.get_text() for text in network_figures.sharing(at_once, 7.2).axes[0].texts] == [
        "100%"
    ] * 4


def test_a_gain_over_time_follows_the_trace(tmp_path):
    trace = tmp_path / "gains.csv"
    trace.write_text("time_s,from,to,gain_db\n0,a.tx,a.rx,-60\n1,a.tx,a.rx,-70\n")
    air = {"model": "ideal", "noise_dbm": -100, "trace": str(trace)}
    run = subject(tmp_path / "run", air=air, link=[{"name": "a", "min_rate": 0.5}])
    times_s, gains_db = network_figures.gains(run, 7.2).axes[0].lines[0].get_data()
    assert gains_db == pytest.approx(-60 - 10 * times_s, abs=0.01)


def test_the_floor_plan_has_the_walls_and_the_way_that_was_gone(tmp_path):
    air = {"model": "ideal", "wall": [{"from_m": [4, -2], "to_m": [4, 2], "loss_db": 5}]}
    link = {"name": "a", "min_rate": 0.5, "tx_position_m": [0, 0]}
    link["rx_waypoints"] = [[0, 3, 0], [0.2, 5, 0], [1.2, 5, 10]]
    run = subject(tmp_path, air=air, link=[link])
    [axes] = network_figures.floor_plan(run, 7.2).axes
    assert axes.collections[0].get_segments()[0].tolist() == [[4, -2], [4, 2]]
    end_m = [5, 10 * (run.run.summary.air_seconds - 0.2)]
    assert axes.lines[-1].get_xydata() == pytest.approx(np.array([[3, 0], [5, 0], end_m]))
