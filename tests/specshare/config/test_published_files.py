"""Files in the shapes that publishers give them plan as the tidy file does, and say how."""

import gzip
import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w

import specshare
from specshare.config.plausibility import doubts

HEADER = "time_s,from,to,gain_db\n"
GAINS_DB = {"ab": -70, "cd": -72, "ac": -76, "ad": -76, "bc": -80, "bd": -80}
NOISE_W, RATE = 1e-13, 0.2


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows(gains=GAINS_DB, start="0", middle="", end=""):
    return "".join(f"{start},{a},{b},{middle}{gain}{end}\n" for (a, b), gain in gains.items())


def save(trace, **air):
    Path("trace").write_bytes(trace if isinstance(trace, bytes) else trace.encode())
    config = {
        "air": {"model": "ideal", "noise_w": NOISE_W, "trace": "trace"} | air,
        "radio": [{"name": name} for name in "abcd"],
        "link": [{"name": a + b, "tx": a, "rx": b, "min_rate": RATE} for a, b in ("ab", "cd")],
    }
    Path("site.toml").write_text(tomli_w.dumps(config))


def least_power_w(*gains_db):
    """Of two links that take turns, by trying every share."""
    share = np.linspace(0.05, 0.95, 9001)
    parts = zip((share, 1 - share), gains_db, strict=True)
    return sum(x * (2 ** (RATE / x) - 1) * NOISE_W / 10 ** (db / 10) for x, db in parts).min()


CHANNELS = "time_s,from,to,channel,gain_db\n" + "".join(
    rows({pair: db + shift for pair, db in GAINS_DB.items()}, step, f"{channel},")
    for step, (channel, shift) in enumerate([(11, 0), (26, 10)] * 3)
)
K7 = '{"channels": [11]}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
K7 += rows(start="2020-01-01T00:00:00.0", middle="11,", end=",1.0,100")
LINEAR = HEADER + rows({pair: 10 ** (db / 10) for pair, db in GAINS_DB.items()})
CASES = {
    "channels": (CHANNELS, "only channel 11 is used (air.trace_where.channel picks another: 26)"),
    "linear": (LINEAR, "these are not decibels"),
    "no path": (HEADER + rows(GAINS_DB | {"ad": "-inf"}), ""),
    "no row": (HEADER + rows().replace("0,a,d,-76\n", ""), "a and d have no row"),
    "spare node": (HEADER + rows(GAINS_DB | {"ae": -75}), "does not use is left out (e)"),
    "months": (HEADER + rows() + rows(start=180 * 86400), ""),
    "gzip": (gzip.compress((HEADER + rows()).encode()), ""),
    "k7": (gzip.compress(K7.encode()), "senders are taken to be at 0 dBm"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_plan_is_that_of_the_tidy_file(case):
    trace, said = CASES[case]
    save(trace)
    plan = specshare.plan("site.toml")
    assert plan.mean_power_w == pytest.approx(least_power_w(-70, -72), rel=1e-4)
    warnings = [warning for warning in plan.warnings if warning.startswith("air.trace")]
    assert [said in warning for warning in warnings] == [True] * bool(said)


def test_another_channel_can_be_chosen():
    save(CHANNELS, trace_where={"channel": 26})
    assert specshare.plan("site.toml").mean_power_w == pytest.approx(least_power_w(-60, -62), 1e-4)


def test_self_rows_and_repeats_are_told_of_once():
    save(HEADER + rows() + "0,a,a,-60\n0,c,d,-72.2\n")
    assert specshare.plan("site.toml").mean_power_w == pytest.approx(
        least_power_w(-70, -72.1), 1e-4
    )
    [warning] = doubts(specshare.load_config("site.toml"))
    assert "1 row from a node to itself" in warning
    assert "(1 repeat)" in warning


def test_delivery_ratios_are_questioned():
    save(HEADER + rows(dict(zip(GAINS_DB, (0.95, 0.8, 0.2, 0, 0, 0), strict=True))))
    assert "every gain is 0 dB or more" in specshare.plan("site.toml").warnings[0]


def test_a_file_that_is_replaced_is_not_read(cli):
    save("not a trace")
    Path("good.csv").write_text(HEADER + rows())
    assert specshare.load_config("site.toml", {"air.trace": "good.csv"}).gains[0, 0] == 1e-7
    assert cli("plan", "site.toml", "--set", "air.trace=good.csv").status == 0


@pytest.mark.parametrize(("east_deg", "status", "metres"), [(0.0005, 2, 39.42), (0.04, 0, 3153.9)])
def test_degrees_given_as_metres_get_a_hint_that_works(cli, east_deg, status, metres):
    text = '[air]\nmodel = "ideal"\n[[link]]\nname = "a"\nmin_rate = 0.2\n'
    text += f"tx_position_m = [45.0, 7.0]\nrx_position_m = [45.0, {7 + east_deg}]\n"
    Path("site.toml").write_text(text)
    result = cli("plan", "site.toml")
    assert result.status == status
    assert f"look like degrees, which would put the radios up to {metres:,.0f} m" in result.err
    Path("site.toml").write_text(text.replace("position_m", "position_deg"))
    plan = specshare.plan("site.toml")
    friis = (4 * np.pi * metres * 915e6 / 299_792_458) ** 2
    assert plan.mean_power_w == pytest.approx(NOISE_W * (2**RATE - 1) * friis, rel=1e-3)
    assert plan.warnings == ()


def test_an_interferer_that_is_cut_short_or_left_out_is_warned_of(monkeypatch):
    np.random.default_rng(0).normal(0, 0.1, 10_000).astype("<f4").tofile("late.cf32")
    save(HEADER + rows(), model="iq", interferer=[{"file": "late.cf32", "sample_rate_hz": 1e6}])
    config = specshare.load_config("site.toml")
    assert doubts(config) == []
    monkeypatch.setattr("specshare.config.interferer.MAX_RECORDED_SAMPLES", 4000)
    assert "only the first 0.004 s of its 0.005 s" in doubts(config)[0]
    run = specshare.run(config.with_values({"air.model": "ideal"}), slots=5)
    assert "left out: air.interferer" in run.events[0].detail


@pytest.mark.parametrize(("step_s", "warnings"), [(0.0, 0), (0.1, 1)])
def test_air_that_falls_behind_the_clock_is_warned_of_once(monkeypatch, step_s, warnings):
    clock = SimpleNamespace(monotonic=itertools.count(0, step_s).__next__, sleep=lambda s: None)
    monkeypatch.setattr("specshare.runtime.simulated.time", clock)
    save(HEADER + rows(), model="packet")
    config = specshare.load_config("site.toml", {"link.traffic.real_time": True})
    events = specshare.run(config, slots=20).events
    assert sum("fell behind" in event.detail for event in events) == warnings
