import contextlib
import gzip

import numpy as np
import pytest
from damage import fuzzed

import specshare
from specshare.config import load_config
from specshare.config.trace import rows
from specshare.errors import InputError
from specshare.sim.channel import TrueChannel
from specshare_core.unpacking import Limits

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
        ("4,a.tx,a.rx,low", "line 4: gain_db is 'low'"),
        ("4,a.tx,a.rx,60", "line 4: .* negative gain"),
        ("4,a.tx,a.rx,inf", "line 4: gain_db is inf"),
        (",a.tx,a.rx,-60", "line 4: time_s is empty"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"{RAMP}{row}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RAMP, "link \"b\".tx: t.csv has no node 'b.tx'"),
        (RAMP + "0,b.tx,a.rx,-60\n0,b.rx,a.rx,-60\n", "'b.rx' is out of range of 'b.tx'"),
        (RAMP + "0,b.tx,b.rx,-inf\n", "'b.rx' is out of range of 'b.tx'"),
        (HEADER, "it has no row with a gain"),
    ],
)
def test_a_link_needs_a_path(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text, "ab")


def test_a_path_steps_out_of_range_and_back(tmp_path):
    config = load(tmp_path, RAMP + "4,a.tx,a.rx,-inf\n6,a.tx,a.rx,-50\n8,a.tx,a.rx,-50\n")
    np.testing.assert_allclose(gains_db(config, [3.9, 4, 5.9, 6]), [-70.5, -300, -300, -50])
    summed = np.mean(10 ** (gains_db(config, np.linspace(0, 8, 80_001)) / 10))
    assert config.gains[0, 0] == pytest.approx(summed, rel=1e-3)


DAYS = "".join(f"2030-01-0{day}T12:00:00Z,a.tx,a.rx,{-50 - 10 * day}\n" for day in (1, 2, 3))
NOON_S = 1_893_499_200


@pytest.mark.parametrize(
    "text",
    [
        "datetime,from,to,gain_db\n" + DAYS,
        HEADER + DAYS.replace("T12:00:00Z", " 13:00+01:00"),
        "timestamp,src,dst,rssi\n"
        + DAYS.replace("-01-", ".01.").replace("T12:00:00Z", "_12.00.00"),
        "Date,Time,TX,RX,Path loss (dB)\n" + DAYS.replace("T", ",").replace(",-", ","),
        *(
            f"{name} from to gain_db\n"
            + "".join(
                f"{(NOON_S + 86400 * n) * per_s} a.tx a.rx {-60 - 10 * n}\n" for n in range(3)
            )
            for name, per_s in [("time_s", 1), ("time_ms", 1000), ("timestamp", 10**9)]
        ),
    ],
)
def test_dates_and_epochs_count_from_a_chosen_start(tmp_path, text):
    config = load(tmp_path, text)
    assert gains_db(config, [0, 43_200]) == pytest.approx([-60, -65])
    assert "air.trace_start" in config.trace.warnings[0]
    for start in ("2030-01-02 12:00", "24 h", NOON_S + 86_400):
        later = config.with_values({"air.trace_start": start, "air.trace_duration_s": 1})
        assert gains_db(later, [0, 43_200]) == pytest.approx([-70, -75])
        assert later.gains[0, 0] == pytest.approx(1e-7, rel=1e-4)
    with pytest.raises(InputError, match="trace_start is outside it; use"):
        config.with_values({"air.trace_start": "2031-01-01"})


def test_a_date_that_could_be_two_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 2: time_s is '01/02/2030'.* year first"):
        load(tmp_path, HEADER + "01/02/2030,a.tx,a.rx,-60\n")


@pytest.mark.parametrize(
    ("columns", "cells", "air"),
    [
        ("rssi_dbm,tx_power_dbm", "-75,-5", {}),
        ("mean_rssi", "-67", {"trace_tx_power_dbm": 3}),
        ("loss_db", "70", {}),
        ("gain_linear", "1e-7", {}),
        ("gain_db,antenna", "-50,1\na.tx,a.rx,-70,2", {"trace_where": {"Antenna": 2}}),
        ("gain_db,freq_mhz", "-50,868\na.tx,a.rx,-70,433", {"trace_where": {"freq_mhz": 433}}),
    ],
)
def test_a_column_that_changes_the_meaning_is_followed(tmp_path, columns, cells, air):
    config = load(tmp_path, f"from,to,{columns}\na.tx,a.rx,{cells}\n", **air)
    assert (gains_db(config, 0), config.trace.warnings) == (pytest.approx(-70), [])


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("gain_db,antenna\na.tx,a.rx,-70,1", "no use is made of antenna"),
        ("gain_db\na.tx,a.rx,-70\na.tx,a.rx,\n,a.rx,-3", "1 row with no reading"),
        ("gain_db\na.tx,a.rx,-70\na.tx,a.rx,-999", "1 row under -300 dB is taken as out of range"),
        ("rssi,txpower\na.tx,a.rx,-67,3", "txpower is taken to be in dBm"),
        ("rssi\na.tx,a.rx,-70\na.tx,a.rx,127", "senders are taken to be at 0 dBm"),
        ("gain_db\na.tx,a.rx,-70\na.rx,a.tx,0", "1 gain of 0 dB or more"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, more, said):
    config = load(tmp_path, f"from,to,{more}\n")
    assert gains_db(config, 0) == pytest.approx(-70)
    assert said in config.trace.warnings[0]


K7 = (
    '{"location": "lab", "channels": [11, 26]}\n'
    "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
    "2030-01-01T00:00:00.0,0,7,11,-70,1.0,100\n"
    "2030-01-01T00:00:10.0,0,7,11,,0.0,100\n"
    "2030-01-01T00:01:00.0,0.0,7.0,26,-60,0.9,100\n"
    "2030-01-01T00:01:00.0,,,26,-20,0.9,100\n"
)


def k7_config(folder, text=K7):
    (folder / "lab.k7.gz").write_bytes(gzip.compress(text.encode()))
    link = {"name": "a", "min_rate": 0.5, "tx": "0", "rx": "7"}
    air = {"model": "ideal", "trace": folder / "lab.k7.gz"}
    return load_config({"air": air, "radio": [{"name": "0"}, {"name": "7"}], "link": [link]})


@pytest.mark.parametrize("text", [K7, K7.replace(",11,", ",[11;12],").replace("l,m", "ls,m")])
def test_a_k7_channel_is_chosen_by_its_frequency(tmp_path, text):
    config = k7_config(tmp_path, text)
    assert config.channel.frequency_hz == 2405e6
    assert gains_db(config, [0, 10]) == pytest.approx([-70, -300])
    assert gains_db(config.with_values({"channel.frequency_hz": "2480 MHz"}), 0) == pytest.approx(
        -60
    )
    with pytest.raises(InputError, match=r'nothing at 915 MHz; .* "2405 MHz", .*"2480 MHz"'):
        config.with_values({"channel.frequency_hz": 915e6})


def test_a_stored_run_keeps_the_rows_that_were_chosen(tmp_path):
    values = {"air.trace_where.channel": 26, "air.trace_tx_power_dbm": 3}
    run = specshare.run(k7_config(tmp_path).with_values(values), slots=5, out=tmp_path / "run")
    assert (run.folder / "trace.csv").read_text().split()[1:] == ["0.0,0,7,-63.0,2480000000.0"]
    assert (run.config.channel.frequency_hz, run.config.trace.warnings) == (2480e6, [])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (RAMP.encode() + b"\n" * 100, "over the limit of 1 MiB or 50 lines;"),
        (gzip.compress(b"0" * (2 << 20)), "over the limit of .* once unpacked"),
        (gzip.compress(RAMP.encode())[:-9], "damaged or cut short"),
        (b"\xfd7zXZ\0", "compressed with xz"),
    ],
    ids=lambda value: "",
)
def test_a_file_that_is_too_large_or_broken_is_refused(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr(rows, "LIMITS", Limits(1 << 20, 50))
    with pytest.raises(InputError, match=message):
        load(tmp_path, data)


def test_a_stored_run_opens_without_the_original(tmp_path):
    config = load(tmp_path, RAMP, model="ideal")
    (tmp_path / "t.csv").unlink()
    specshare.run(config.with_values({"air.ppm": 1}), slots=20, out=tmp_path / "run")
    moved = (tmp_path / "run").rename(tmp_path / "moved")
    assert gains_db(specshare.load_run(moved).config, 2.0) == pytest.approx(-65.25)


@fuzzed(RAMP, K7.replace(",7", ",a.rx").replace("rx.0", "rx").replace(",0,a", ",a.tx,a"))
def test_damage_gives_usable_gains_or_a_clear_error(tmp_path_factory, text):
    with contextlib.suppress(InputError):
        config = load(tmp_path_factory.getbasetemp(), text)
        assert np.isfinite(gains_db(config, [0, 2, 1e9])).all()
        assert 0 < config.gains[0, 0] <= 10.001
