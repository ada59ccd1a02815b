"""The files beside this one were made by version 0.1. Never regenerate or tidy them."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import specshare
from calibration import store
from specshare.config.rx_gain import MOCK_RX_GAIN_DB
from specshare.planning.calibrated import measured_for
from specshare.sim.mock_network import NOISE_DBFS
from specshare_core.decibels import to_db

HERE = Path(__file__).parent


def assert_holds(now, then):
    """All that was there then is there now, with the same value."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == then


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_a_config_means_what_it_meant():
    now = specshare.load_config(HERE / "every-key.toml").model_dump(mode="json")
    then = json.loads((HERE / "every-key.json").read_text())
    fade, clock_step = then["faults"]
    del fade["period_s"], clock_step["period_s"], clock_step["gain_db"]  # fillers that none reads
    assert_holds(now, then)


@pytest.mark.filterwarnings("error")
def test_a_run_opens_whole():
    run, stored = specshare.load_run(HERE / "run"), rows(HERE / "run/slots.csv")
    then = json.loads((HERE / "run/summary.json").read_text())
    assert_holds(run.summary.as_dict() | {"format": 1}, then)
    assert ["ab"[link] for link in run.transmissions["link"]] == [row["link"] for row in stored]
    for column in stored[0].keys() - {"link"}:
        np.testing.assert_array_equal(run.transmissions[column], [float(r[column]) for r in stored])
    assert [e.detail for e in run.events] == [r["detail"] for r in rows(HERE / "run/events.csv")]


def test_a_sweep_gives_its_points_again(tmp_path):
    folder = shutil.copytree(HERE / "sweep", tmp_path / "sweep")
    vary = {"air.cross_gain": [0.2, 0.6]}
    sweep = specshare.sweep(HERE / "pair.toml", vary, trials=2, slots=200, out=folder)
    for now, then in zip(sweep.points, rows(HERE / "sweep/points.csv"), strict=True):
        np.testing.assert_allclose([now[key] for key in then], list(map(float, then.values())))


def test_a_calibration_file_opens_whole_and_is_used():
    path = HERE / "calibration.json"
    now = store.load(path).model_dump(mode="json") | {"format": 1}
    assert_holds(now, json.loads(path.read_text()))
    config = specshare.load_config("two-links").with_values({"channel.calibration": path})
    assert specshare.plan(config).calibration == str(path)


def test_a_calibration_files_noise_is_what_a_mock_radio_hears_now():
    config = specshare.load_config("two-links")
    config = config.with_values({"channel.calibration": HERE / "calibration.json"})
    noises = measured_for(config).noise
    assert len(noises) == 2
    for noise in noises.values():
        assert to_db(noise.quantizer.noise) == pytest.approx(NOISE_DBFS + MOCK_RX_GAIN_DB, abs=0.5)
