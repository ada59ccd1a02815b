import numpy as np
import pytest
from scipy import stats

from specshare.config import load_config
from specshare.errors import InputError

A = {"name": "a", "min_rate": 1, "tx_position_m": [0, 0], "rx_position_m": [6, 8]}
B = {"name": "b", "min_rate": 1, "tx_position_m": [0, 0, 0.5], "rx_position_m": [100, 0]}
UNPLACED = [{"name": f"l{index}", "min_rate": 0.01} for index in range(60)]


def radio_gains_db(config):
    everyone = np.arange(len(config.radios))
    return 10 * np.log10(config.path_gains(everyone[:, None], everyone))


def test_gains_follow_friis_to_one_metre_and_the_exponent_beyond():
    table = {"air": {"path_loss_exponent": 3}, "channel": {"frequency_hz": 2.4e9}, "link": [A, B]}
    config = load_config(table)
    assert radio_gains_db(config)[0, 1:] == pytest.approx([-70.05, -34.03, -100.05], abs=0.01)
    assert 10 * np.log10(config.gains[0]) == pytest.approx([-70.05, -100.05], abs=0.01)


def test_named_radios_take_positions_from_their_own_tables_or_from_links():
    radios = [{"name": "p", "position_m": [0, 0]}, {"name": "q"}]
    link = {"name": "a", "min_rate": 1, "tx": "p", "rx": "q", "rx_position_m": [10, 0]}
    config = load_config({"radio": radios, "link": [link]})
    assert 10 * np.log10(config.gains[0, 0]) == pytest.approx(-51.68, abs=0.01)


def test_shadowing_is_normal_in_db_and_reciprocal():
    plain = load_config({"air": {"model": "ideal", "room_m": 500}, "link": UNPLACED}).faded(3)
    extra_db = radio_gains_db(plain.with_values({"air.shadowing_db": 4})) - radio_gains_db(plain)
    assert np.array_equal(extra_db, extra_db.T)
    assert stats.kstest(extra_db[np.triu_indices(120, 1)], stats.norm(0, 4).cdf).pvalue > 0.01


def test_each_seed_draws_a_room_that_then_stays():
    air = {"model": "ideal", "room_m": [30, 20], "shadowing_db": 4}
    config = load_config({"air": air, "link": [A, *UNPLACED]})
    drawn = config.faded(1)
    points_m = np.array(list(drawn.positions_m.values()))
    lengths_m = np.linalg.norm(points_m[::2] - points_m[1::2], axis=1)
    assert points_m[:2].tolist() == [[0, 0, 0], [6, 8, 0]]
    assert ((points_m >= 0) & (points_m <= [30, 20, 0])).all()
    assert 3 <= lengths_m.min() < 4
    assert 13 < lengths_m.max() <= 15
    assert np.array_equal(drawn.faded(2).gains, config.faded(1).gains)
    assert not np.allclose(config.faded(2).gains, drawn.gains, atol=0)
    assert np.array_equal(drawn.with_gains(2 * drawn.gains).gains, 2 * drawn.gains)


@pytest.mark.parametrize(
    ("air", "links", "message"),
    [
        ({}, [A, B | {"rx_position_m": [6, 8, 0]}], "'a.rx' and 'b.rx' are in the same place"),
        ({"gains_db": [[-60]]}, [A], "air.gains: .* positions .* keep only one"),
        ({"path_loss_db": 60, "room_m": 30}, UNPLACED[:1], "air.room_m.* keep only one"),
        ({}, [A, UNPLACED[0]], 'link "l0".tx_position_m: is missing'),
        ({"shadowing_db": 4}, UNPLACED[:1], "air.shadowing_db: needs positions"),
        ({}, [A | {"tx_position_m": [1]}], r"use \[x, y\] or"),
        ({"room_m": 7}, [A], "rx_position_m: is outside"),
        ({"room_m": 4}, UNPLACED[:1], "air.room_m: is too small"),
        ({"room_m": "wide"}, UNPLACED[:1], "air.room_m"),
        ({"rician_k": 4}, UNPLACED[:1], "air.doppler_hz: is missing"),
    ],
)
def test_what_does_not_fit_is_refused(air, links, message):
    with pytest.raises(InputError, match=message):
        load_config({"air": air, "link": links})
