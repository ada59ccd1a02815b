import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import specshare

STUDY = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "room_study.py"))


def test_no_policy_beats_reuse_in_one_room_of_each_size(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(specshare, "sweep", partial(specshare.sweep, workers=1), raising=False)
    STUDY["main"]("1", str(tmp_path))
    rows = {row.split()[0]: row.split()[1::4] for row in capsys.readouterr().out.splitlines()[1:]}
    assert np.array(list(rows.values()), dtype=float).min() >= 0
    assert float(rows["ldf"][-1]) > 2
    assert rows["stationary"][0] == "inf"
    assert (tmp_path / "rooms.png").exists()


def test_its_intervals_hold_the_true_median_95_times_in_100():
    low, _, high = STUDY["medians"](np.random.default_rng(0).standard_cauchy((4000, 61)))
    assert np.mean((low < 0) & (high > 0)) == pytest.approx(0.96, abs=0.01)
