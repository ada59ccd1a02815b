import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import specshare
from specshare.config import load_config
from specshare.errors import InputError
from specshare.sim.channel import TrueChannel

HEADER = "time_s,from,to,gain_db\n"
RAMP = HEADER + "1,a.tx,a.rx,-60\n3,a.tx,a.rx,-70.5\n"


def load(folder, text, links="a", **air):
    (folder / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    tables = [{"name": name, "min_rate": 0.5} for name in links]
    return load_config({"air": {"trace": folder / "t.csv"} | air, "link": tables})


def gains_db(config, times_s):
    return 10 * np.log10(TrueChannel(config, 0).gains(times_s, 0, 0))


@pytest.mark.parametrize(
    "text",
    [
        RAMP,
        HEADER + "3,A.RX,a.tx,-70.5\n1,a.rx,a.tx,-60\n1,a.rx,a.tx,-60\n",
        ",gain_db,from,to,time_s\n0,-60.0,a.tx,a.rx,1.0\n1,-70.5,a.tx,a.rx,3.0\n",
        RAMP.replace(",", ";").replace("70.5", "70,5").replace("\n", "\r\n").encode("utf-16"),
        ("Büro 2\n" + RAMP).encode("cp1252"),
    ],
)
def test_gains_run_straight_in_db_and_are_held_at_both_ends(tmp_path, text):
    config = load(tmp_path, text, gains=[[1.0]])
    np.testing.assert_allclose(gains_db(config, [0, 1, 2, 3, 99]), [-60, -60, -65.25, -70.5, -70.5])
    summed = np.mean(10 ** (np.interp(np.linspace(0, 3, 100_001), [1, 3], [-60, -70.5]) / 10))
    assert config.gains[0, 0] == pytest.approx(summed, rel=1e-4)


def test_a_pair_given_both_ways_keeps_both(tmp_path):
    config = load(tmp_path, HEADER + "0,a.tx,a.rx,-60\n0,a.rx,a.tx,-70\n")
    np.testing.assert_allclose(config.path_gains(np.array([0, 1]), np.array([1, 0])), [1e-6, 1e-7])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("4,a.tx,c.rx,-60", "line 4: to is 'c.rx'; use one of: a.tx, a.rx"),
        ("4,a.tx,a.rx,low", "line 4: gain_db is 'low'"),
        ("4,a.tx,a.rx,", "line 4: gain_db is empty"),
        ("4,a.tx,a.rx,-inf", "line 4: gain_db"),
        ("4,a.tx,a.rx,-1e9", "line 4: gain_db"),
        ("4,a.tx,a.rx,60", "line 4: .* negative gain"),
        ("4,a.tx,a.tx,-60", "line 4: .* two different radios"),
        ("1.7e9,a.tx,a.rx,-60", "line 4: .* from the run's start"),
        ("1,a.tx,a.rx,-61", "line 4: .* keep one"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"{RAMP}{row}\n")


@pytest.mark.parametrize(("text", "pair"), [(RAMP, "a.tx and b.tx"), (HEADER, "a.tx and a.rx")])
def test_a_missing_pair_is_named(tmp_path, text, pair):
    with pytest.raises(InputError, match=f"no row for the pair {pair}"):
        load(tmp_path, text, "ab")


def test_a_stored_run_opens_without_the_original(tmp_path):
    config = load(tmp_path, RAMP, model="ideal")
    (tmp_path / "t.csv").unlink()
    specshare.run(config.with_values({"air.ppm": 1}), slots=20, out=tmp_path / "run")
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert gains_db(specshare.load_run(moved).config, 2.0) == pytest.approx(-65.25)


SCRAPS = [*',;"\n\r\t-.e0\0', "nan", "inf", "1e308", "a.rx", "\ufeff"]


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, len(RAMP)), st.integers(0, 4), st.sampled_from(SCRAPS))))
def test_damage_gives_usable_gains_or_a_clear_error(tmp_path_factory, edits):
    text = RAMP
    for place, lost, scrap in edits[:3]:
        text = text[:place] + scrap + text[place + lost :]
    with contextlib.suppress(InputError):
        config = load(tmp_path_factory.getbasetemp(), text)
        assert np.isfinite(gains_db(config, [0, 2, 1e9])).all()
        assert 0 < config.gains[0, 0] <= 10
