import contextlib
import gzip
import tomllib

import numpy as np
import pytest
from damage import fuzzed
from scipy import integrate, special

import specshare
from specshare.config import load_config
from specshare.config.geography import on_map
from specshare.config.plausibility import doubts
from specshare.config.stations import network_config
from specshare.errors import InputError
from specshare.sim.air import build_air
from specshare.sim.channel import TrueChannel
from specshare_core.decibels import to_db

WAVELENGTH_M = 299_792_458 / 2.45e9
WALLS = [{"from_m": [x, -5], "to_m": [x, 5], "loss_db": db} for x, db in [(7, 4), (10, 6)]]
WALK = {"rx_waypoints": [[0, 4, 0], [9, 13, 0]]}


def site(*links, **air):
    common = {"min_rate": 0.5}
    tables = [
        common | {"name": f"l{n}", "tx_position_m": [0, 0, n]} | x for n, x in enumerate(links)
    ]
    channel = {"frequency_hz": 2.45e9}
    return load_config({"air": {"model": "ideal"} | air, "channel": channel, "link": tables})


def losses_db(distances_m, **air):
    links = [{"rx_position_m": [x, 0, n]} for n, x in enumerate(distances_m)]
    return -to_db(site(*links, **air).faded(1).gains.diagonal())


def walking_loss_db(times_s):
    x_m = 4 + np.minimum(times_s, 9)
    return 20 * np.log10(4 * np.pi * x_m / WAVELENGTH_M) + 4 * (x_m > 7) + 6 * (x_m > 10)


@pytest.mark.parametrize(
    ("model", "expected_db", "shadowing_db"),
    [
        ("office-los", [57.483, 65.738, 74.783], 3),  # as ns-3 3.37 gives them
        ("office-nlos", [65.290, 83.564, 103.590], 8.03),
        ("factory-los", [60.734, 70.992, 82.234], 4.3),  # from the formulas, by calculator
        ("factory-sparse", [66.283, 78.450, 91.783], 5.7),
        ("factory-dense", [66.283, 79.117, 97.783], 7.2),
    ],
)
def test_a_named_model_gives_its_loss_and_its_shadowing(model, expected_db, shadowing_db):
    air = {"path_loss": f"indoor-{model}"}
    median_db = losses_db([10, 30, 100], **air, shadowing_db=0)
    assert median_db == pytest.approx(expected_db, abs=0.002)
    unit_db = losses_db([10, 30, 100], **air, shadowing_db=1) - median_db
    assert losses_db([10, 30, 100], **air) - median_db == pytest.approx(shadowing_db * unit_db)


@pytest.mark.parametrize(("distance_m", "chance"), [(6, 0.360), (10, 0.287), (50, 0.084)])
def test_a_mixed_office_has_line_of_sight_by_chance(distance_m, chance):
    los, nlos, mixed = (
        losses_db([distance_m] * count, path_loss=f"indoor-office-{name}", shadowing_db=0)
        for name, count in [("los", 1), ("nlos", 1), ("mixed", 300)]
    )
    assert (np.isclose(mixed, los) | np.isclose(mixed, nlos)).all()
    assert np.isclose(mixed, los).mean() == pytest.approx(chance, abs=3 * (chance / 300) ** 0.5)


@pytest.mark.parametrize(
    ("rx_m", "walls"),
    [([4, 0], 0), ([8, 1], 1), ([8, 0], 1), ([6, 9], 0), ([-8, 0], 0), ([12, -1], 2)],
)
def test_each_wall_on_the_way_counts_once(rx_m, walls):
    corners = [([5, -5], [5, 0]), ([5, 5], [5, 0]), ([9, -5], [9, 5])]
    plain = site({"rx_position_m": rx_m})
    tables = [{"from_m": a, "to_m": b, "loss_db": 3} for a, b in corners]
    there_and_back = plain.with_values({"air.wall": tables}).path_gains(*np.array([[0, 1], [1, 0]]))
    assert to_db(plain.gains[0, 0] / there_and_back) == pytest.approx([3 * walls] * 2, abs=1e-9)


def test_a_walk_through_walls_reaches_every_air():
    config, times_s = site(WALK, wall=WALLS), np.linspace(0, 12, 50)
    assert -to_db(TrueChannel(config, 0).gains(times_s, 0, 0)) == pytest.approx(
        walking_loss_db(times_s)
    )
    air = build_air(config.with_values({"air.model": "iq"}), 0)
    heard = abs(air.path(*air.nodes.values()).amplitudes(times_s)[:, 0]) ** 2
    assert -to_db(heard) == pytest.approx(walking_loss_db(times_s))
    area, _ = integrate.quad(lambda t: 10 ** (7 - walking_loss_db(t) / 10), 0, 9, points=[3, 6])
    assert config.gains[0, 0] == pytest.approx(area / 9e7, rel=1e-3)


def test_fading_follows_the_distance_gone():
    route = [[0, 100, 0], [50, 100, 50], [60, 100, 50], [110, 100, 250]]
    config = site({"rx_waypoints": route}, {"rx_position_m": [5, 0]}, rician_k=0)
    channel = TrueChannel(config, 3)
    air = build_air(config.with_values({"air.model": "iq"}), 3)
    path = air.path(air.nodes["l0.tx"], air.nodes["l0.rx"])
    for start_s, speed_m_per_s in [(0, 1), (60, 4)]:
        times_s = start_s + np.linspace(0, 49, 3000)
        for wavelengths in (0.15, 0.38, 0.6):
            lag_s = wavelengths * WAVELENGTH_M / speed_m_per_s
            now, later = (path.fading.at(t[:, None]) for t in (times_s, times_s + lag_s))
            found = np.mean(now * later.conj()).real / np.mean(abs(now) ** 2)
            assert found == pytest.approx(special.j0(2 * np.pi * wavelengths), abs=0.08)
    assert np.ptp(to_db(channel.gains([51, 55, 59], 0, 0))) == 0
    assert channel.gains([0, 30], 1, 1).tolist() == [config.gains[1, 1]] * 2
    heard = abs(path.amplitudes(times_s)[:, 0]) ** 2
    assert channel.gains(times_s, 0, 0) == pytest.approx(heard, rel=1e-3, abs=0)


MOVEMENTS = "0.0 1.0 1.0\n0.0 4.0 0.0 9.0 1.3E1 0.0 20.0 13.0 0.0 \n"


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(MOVEMENTS.encode()),
        b"#3D\r\n0 1 1 0\r\n0 4 0 0 9 13 0 0 9 13 0 0\r\n",
    ],
    ids=["gzip", "3D"],
)
def test_a_route_from_bonnmotion_is_stored_with_the_run(tmp_path, data):
    (file := tmp_path / "walk.movements.gz").write_bytes(data)
    config = site({"rx_waypoints": {"file": file, "node": 1}}, wall=WALLS)
    with pytest.raises(InputError, match=r"rx_waypoints\.node: use 0 to 1"):
        config.with_values({"link.l0.rx_waypoints.node": 2})
    file.unlink()
    channel = TrueChannel(load_config(tomllib.loads(config.to_toml())), 0)
    assert -to_db(channel.gains([1, 8, 30], 0, 0)) == pytest.approx(
        walking_loss_db(np.r_[1, 8, 30])
    )


@fuzzed(MOVEMENTS, "#3D\n0 1 1 0\n0 4 0 0 9 13 0 0\n")
def test_a_damaged_route_gives_usable_gains_or_a_clear_error(tmp_path_factory, text):
    (file := tmp_path_factory.getbasetemp() / f"{hash(text)}.movements").write_bytes(text.encode())
    with contextlib.suppress(InputError):
        channel = TrueChannel(site({"rx_waypoints": {"file": file, "node": 1}}, rician_k=1), 0)
        assert np.isfinite(to_db(channel.gains([0, 5, 1e6], 0, 0))).all()


def test_degrees_become_true_distances():
    # A minute of arc at 45° is 1,852.2 m of latitude and 1,314.1 m of longitude on WGS 84.
    north, east = on_map([[45, 179.99], [45 + 1 / 60, 179.99], [45, 1 / 60 - 180.01, 7]])[1:]
    assert north == pytest.approx([0, 1852.2, 0], abs=0.1)
    assert east == pytest.approx([1314.1, 0, 7], abs=0.2)


@pytest.mark.parametrize(
    ("link", "air", "message"),
    [
        ({"rx_waypoints": [[0, 1, 1], [2, 2, 2], [1, 3, 3]]}, {}, "time goes back after 2 s"),
        ({"rx_waypoints": [[0, 1, 1], [0, 2, 2]]}, {}, "moves at over 350 m/s"),
        ({"rx_waypoints": [[0, 1]]}, {}, r"rows of \[time_s, x, y\]"),
        ({"rx_waypoints": "walk.movements"}, {}, "or { file = .*, node = 0 }"),
        (WALK | {"rx_position_m": [1, 1]}, {}, "rx_waypoints: position_m places it too"),
        ({"rx_position_deg": [45, 7]}, {}, "tx_position_m: is in metres, while others are in"),
        ({"rx_position_deg": [120, 7]}, {}, "latitude within ±90 first"),
        (WALK, {"path_loss": 70}, "write path_loss_db = 70"),
        (WALK, {"path_loss": "indoor-office-los", "path_loss_exponent": 3}, "keep only one"),
        (WALK, {"wall": [WALLS[0] | {"loss_db": -3}]}, r"wall\[0\]\.loss_db"),
        (WALK, {"wall": [WALLS[0] | {"to_m": [7, -5]}]}, r"wall\[0\]\.to_m: is also from_m"),
        (WALK, {"trace_start": 3}, "air.trace: is missing"),
        ({"tx_position_m": None}, {"wall": WALLS}, "air.wall: needs positions"),
    ],
)
def test_what_does_not_fit_is_refused(link, air, message):
    with pytest.raises(InputError, match=message):
        site(link, **air)


def test_walls_and_routes_under_a_trace_are_said_to_have_no_effect(tmp_path):
    (tmp_path / "t.csv").write_text("from,to,gain_db\nl0.tx,l0.rx,-60\n")
    [doubt] = doubts(site(WALK, wall=WALLS, trace=tmp_path / "t.csv"))
    assert doubt.endswith("no effect on them: air.wall, waypoints")


def test_a_route_in_degrees_is_questioned():
    route = {"tx_position_m": [45, 7], "rx_waypoints": [[0, 45, 7.02], [600, 45, 7.04]]}
    assert "look like degrees, which would put the radios up to 3,154 m" in doubts(site(route))[0]


def test_measured_gains_replace_a_whole_site():
    config = site(WALK, wall=WALLS, path_loss="indoor-office-los", rician_k=4)
    assert not config.with_gains(np.array([[1e-7]])).air.moves


@pytest.mark.parametrize("model", ["ideal", "packet", pytest.param("iq", marks=pytest.mark.soak)])
def test_a_link_that_walks_through_two_walls_keeps_its_rate(tmp_path, model):
    config = site(WALK | {"max_power_dbm": 10}, wall=WALLS, model=model)
    run = specshare.run(config, slots=1000, out=tmp_path)
    assert run.summary.links[0].rate >= 0.99 * 0.5
    sent = run.transmissions
    slot_s = config.frame.slot_channel_uses / config.channel.sample_rate_hz
    if config.air.kind.has_stations:
        slot_s = network_config(config).frame_s / config.frame.slots
    # Counted back from the end, since the radio is already walking while the network sets up.
    times_s = run.summary.air_seconds - (1000 - sent["slot"]) * slot_s
    received_db = to_db(sent["power_w"]) - walking_loss_db(times_s)
    # Late in each room, as a link first makes up for the bursts that the wall cost it.
    rooms_db = [np.median(received_db[abs(times_s - t) < 0.5]) for t in (2.5, 5.5, 8.5)]
    assert np.ptp(rooms_db) < 1
