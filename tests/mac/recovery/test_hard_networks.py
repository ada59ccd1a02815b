"""Small networks of kinds that are easy to get wrong. The soak runs each on IQ air too."""

import cmath

import numpy as np
import pytest

import specshare
from specshare.config import load_config
from specshare.runtime.runner import measure

THREE = {"noise_dbm": -107, "gains_db": [[-87, -91, -94], [-90, -91, -92], [-93, -92, -92]]}


@pytest.fixture(params=["packet", pytest.param("iq", marks=pytest.mark.soak)])
def run(request, tmp_path):
    def run(table, slots, seed=0, trace=(), **air):
        air = {"model": request.param} | table.get("air", {}) | air
        if trace:
            rows = "".join(",".join(map(str, row)) + "\n" for row in trace)
            (tmp_path / "trace.csv").write_text("time_s,from,to,gain_db\n" + rows)
            air = {"noise_dbm": -100, "trace": str(tmp_path / "trace.csv")} | air
        batches, config = [], load_config(table | {"air": air})
        summary = measure(config, slots=slots, seed=seed, on_batch=batches.append)
        run.events = [event for batch in batches for event in batch.events]
        run.rows = np.concatenate([batch.transmissions for batch in batches])
        assert summary.collisions == 0
        assert not subjects(run, "flagged")
        return summary

    return run


def subjects(run, kind):
    return [event.subject for event in run.events if event.kind == kind]


def plain(*rates, **more):
    return [
        {"name": name, "min_rate": rate, **more}
        for name, rate in zip("abcdef", rates, strict=False)
    ]


def wired(radios, *ends, **more):
    links = [{"name": tx + rx, "tx": tx, "rx": rx, "min_rate": 0.2, **more} for tx, rx in ends]
    return {"radio": [{"name": name} for name in radios], "link": links}


@pytest.mark.parametrize("noises_dbm", [[-107, -97, -107], [-107, -77, -107], [-77, -107, -107]])
def test_ends_with_unequal_noise(run, noises_dbm):
    table = {"air": THREE, "link": plain(0.8, 0.5, 0.3, max_power_dbm=30)}
    assert run(table, 400, noise_dbm=noises_dbm).rates_met


def test_a_gain_that_falls_15_db_in_3_s(run):
    trace = [(2, "a.tx", "a.rx", -80), (5, "a.tx", "a.rx", -95)]
    assert run({"link": plain(0.5, max_power_dbm=20)}, 400, trace=trace).rates_met


@pytest.mark.parametrize("cap", [{}, {"max_power_dbm": 0}], ids=["uncapped", "capped"])
@pytest.mark.parametrize("order", ["abch", "cbha", "habc"])
def test_the_hub_of_hidden_leaves_keeps_time_in_any_order(run, order, cap):
    trace = [(0, "a", "h", -80), (0, "b", "h", -85), (0, "c", "h", -55)]
    trace += [(0, *pair, -130) for pair in ("ab", "ac", "bc")]
    summary = run(wired(order, "ah", "bh", "ch", **cap), 100, seed=1, trace=trace)
    assert subjects(run, "timekeeper") == ["h"]
    assert summary.rates_met
    assert summary.air_power_w < 16e-6  # the data alone takes 10 µW


def test_a_timekeeper_that_walks_off_hands_over(run):
    trace = [(0, "a", "b", -70), (0, "c", "d", -72), (0, "b", "c", -78), (0, "b", "d", -78)]
    trace += [(time_s, "a", far, db) for time_s, db in [(4, -72), (8, -135)] for far in "cd"]
    assert run(wired("abcd", "ab", "cd", max_power_dbm=0), 900, trace=trace).rates_met
    assert subjects(run, "timekeeper") == ["a", "b"]


def test_a_timekeeper_that_drifts_away_hands_over_with_no_slot_lost(run):
    trace = [(0, "a", "b", -70), (0, "c", "d", -72), (0, "b", "c", -78), (0, "b", "d", -78)]
    trace += [(time_s, "a", far, db) for time_s, db in [(2, -74), (14, -98)] for far in "cd"]
    assert run(wired("abcd", "ab", "cd"), 1200, trace=trace).rates_met
    assert len(subjects(run, "timekeeper")) == 2
    assert not subjects(run, "unlock")


@pytest.mark.parametrize(("from_a_db", "from_b_db", "frames"), [(-76, -80, 10), (-78, -78, 13)])
def test_two_restarts_silence_nobody_for_long(run, from_a_db, from_b_db, frames):
    """Where beacons cost more, they schedule further ahead, and a successor has to wait longer."""
    trace = [(0, "a", "b", -70), (0, "c", "d", -72)]
    trace += [(0, x, y, db) for x, db in [("a", from_a_db), ("b", from_b_db)] for y in "cd"]
    deaths = [
        {"kind": "station-dies", "radio": x, "start": at, "slots": 20}
        for x, at in [("a", 30), ("c", 55)]
    ]
    run(wired("abcd", "ab", "cd", max_power_dbm=0) | {"fault": deaths}, 250, trace=trace)
    arrived = run.rows[(run.rows["slot"] >= 75) & (run.rows["rate"] > 0)]
    resumed = [arrived["slot"][arrived["link"] == link].min() for link in (0, 1)]
    assert max(resumed) < 75 + 10 * frames


@pytest.mark.parametrize("seed", range(3))
def test_crystals_at_5800_mhz(run, seed):
    table = {
        "channel": {"frequency_hz": 5.8e9},
        "air": THREE,
        "link": plain(0.8, 0.5, 0.3, max_power_dbm=10),
    }
    assert run(table, 100, seed, ppm=25).rates_met


def test_small_links_in_a_fading_star(run):
    places = [(3 + 3 * k) * cmath.exp(0.8j * k) for k in range(8)]
    radios = [{"name": f"c{k}", "position_m": [x.real, x.imag]} for k, x in enumerate(places)]
    links = [
        {"name": f"{tx}-{rx}", "tx": tx, "rx": rx, "min_rate": rate}
        for radio in radios
        for tx, rx, rate in [(radio["name"], "ap", 0.05), ("ap", radio["name"], 0.1)]
    ]
    table = {"radio": [{"name": "ap", "position_m": [0, 0]}, *radios], "link": links}
    assert run(table, 1500, path_loss_exponent=3, doppler_hz=1, rician_k=4).rates_met


def test_shared_slots_in_fading_as_links_come_and_go(run):
    links = plain(*[0.4] * 6)
    links[1]["enter"], links[2]["exit"], links[3]["enter"], links[3]["exit"] = 100, 200, 150, 350
    air = {"room_m": 60, "path_loss_exponent": 3, "shadowing_db": 4, "doppler_hz": 1, "rician_k": 4}
    for seed in (1, 2):
        shared, turns = (
            run({"policy": {"name": x}, "air": air, "link": links}, 500, seed)
            for x in ("reuse", "ldf")
        )
        assert min(link.rate / link.min_rate for link in shared.links) >= 0.97
        assert shared.air_power_w < turns.air_power_w


def test_tiny_demands_are_met_and_rightly_warned_of(run):
    links = [{"name": name, "min_throughput_bps": 1000} for name in "abc"]
    assert run({"air": THREE, "link": links}, 300).rates_met
    (warning,) = (x.detail for x in run.events if "control will take" in x.detail)
    assert "demands are so small" in warning


@pytest.mark.parametrize(
    ("air", "said"),
    [
        ({"doppler_hz": 100, "delay_spread_s": 5e-6}, "cannot follow echoes of 5 µs that fade"),
        ({"doppler_hz": 600}, "cannot follow fading at 600 Hz"),
        ({"delay_spread_s": 2e-5}, "beyond its cyclic prefix"),
        ({"ppm": 100}, "may never find the beacon"),
    ],
)
def test_the_plan_says_what_the_modem_cannot_follow(air, said):
    def warned(air):
        return any(
            said in x for x in specshare.plan({"air": air, "link": plain(0.8, 0.5, 0.3)}).warnings
        )

    assert warned(THREE | air)
    assert not warned(THREE | {"doppler_hz": 10, "delay_spread_s": 5e-7})


def test_a_link_that_outruns_its_cap_is_short_with_that_reason(run):
    trace = [(2, "a.tx", "a.rx", -80), (4, "a.tx", "a.rx", -99)]
    (link,) = run({"link": plain(2.0, max_power_dbm=0)}, 300, trace=trace).links
    assert link.status == "short"
    assert "highest power" in link.reason or "max_power_w" in link.reason
