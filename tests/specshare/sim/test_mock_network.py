import numpy as np
import pytest

from phy.modem import PEAK
from radio.interface import TxBurst
from specshare.config import load_config
from specshare.sim import mock_network
from specshare.sim.air import build_air

LINKS = [{"name": "a", "min_rate": 1}, {"name": "b", "min_rate": 1}]


def bench(seed=0, links=LINKS, **air):
    return mock_network.build(load_config({"air": air, "link": links}), seed)


def power_w(radio, start, count):
    power = np.mean(np.abs(radio.receive(start, count).samples) ** 2)
    return power * 10 ** (radio.rx_full_scale_dbm / 10 - 3)


@pytest.mark.parametrize(("noise_w", "scale"), [(1e-15, 1e-9), (1.0, 1.0)])
def test_radios_hear_the_configured_gains_and_noise_at_any_scale(noise_w, scale):
    gains = scale * np.array([[1, 0.2], [0.05, 0.5]])
    radios = bench(noise_w=[noise_w, 2 * noise_w], gains=gains).radios
    sender = radios["a.tx"]
    level_dbm = round(10 * np.log10(noise_w / scale)) + 60
    gain_db = level_dbm - sender.tx_range.full_scale_dbm
    sender.transmit(gain_db, [TxBurst(0, np.full(30_000, 0.5, np.complex64), "beacon")])
    sent_w = 0.25 * 10 ** (level_dbm / 10 - 3)
    for name, gain, noise in [("a.rx", 1, 1), ("b.rx", 0.2, 2), ("b.tx", 0.2, 2)]:
        heard_w = sent_w * gain * scale + noise * noise_w
        assert power_w(radios[name], 3000, 20_000) == pytest.approx(heard_w, rel=0.01, abs=0)
        assert power_w(radios[name], 40_000, 50_000) == pytest.approx(noise * noise_w, 0.02, 0)


def test_a_cap_sets_the_full_scale_and_the_noise_sits_at_its_level():
    radio = bench(links=[LINKS[0] | {"max_power_dbm": 0}], noise_dbm=-100).radios["a.rx"]
    assert radio.tx_range.full_scale_dbm + radio.tx_range.max_db == pytest.approx(15)
    assert radio.rx_full_scale_dbm == pytest.approx(-38)


def test_the_seed_fixes_clocks_and_noise():
    first, again, other = (bench(seed, ppm=20, dc_dbfs=-20) for seed in (1, 1, 2))
    heard = [each.radios["a.rx"].receive(0, 2000).samples for each in (first, again, other)]
    assert np.array_equal(heard[0], heard[1])
    assert not np.array_equal(heard[0], heard[2])
    assert abs(heard[0].mean()) == pytest.approx(0.1, rel=0.01)
    assert 5 < max(abs(node.ppm) for node in first.air.nodes.values()) <= 20


@pytest.mark.parametrize(
    "echoes", [{"delay_spread_s": 1e-6}, {"multipath": [{"delay_s": 2e-6, "gain_db": -3}]}]
)
def test_multipath_keeps_the_total_power(echoes):
    air = bench(**echoes).air
    taps = air.path(air.nodes["a.tx"], air.nodes["a.rx"]).taps
    assert len(taps) > 1
    assert sum(abs(amplitude) ** 2 for _, amplitude in taps) == pytest.approx(1)


def test_two_radios_with_opposite_links_share_one_path():
    links = [LINKS[0] | {"tx": "p", "rx": "q"}, LINKS[1] | {"tx": "q", "rx": "p"}]
    table = {"radio": [{"name": name} for name in ("p", "q", "spare")], "link": links}
    air = build_air(load_config(table | {"air": {"gains": [[0.1, 1], [1, 0.1]]}}), 0)
    p, q, spare = air.nodes.values()
    assert [air.path(*ends).gain for ends in [(p, q), (q, p), (p, spare), (p, p)]] == [0.1] * 3 + [
        0
    ]


@pytest.mark.parametrize("cap", [{}, {"max_power_dbm": 10}])
def test_a_data_sheet_tells_nothing_of_the_gain(cap):
    benches = (bench(links=[LINKS[0] | cap], noise_dbm=-105, gains_db=[[g]]) for g in (-40, -110))
    near, far = (each.radios["a.tx"].tx_range for each in benches)
    assert near == far


def test_more_headroom_does_not_raise_the_quietest_level():
    def quietest_dbm(full_scale_dbm):
        radios = [{"name": name, "full_scale_dbm": full_scale_dbm} for name in "pq"]
        config = load_config({"radio": radios, "link": [LINKS[0] | {"tx": "p", "rx": "q"}]})
        limits = mock_network.build(config, 0).radios["p"].tx_range
        return limits.full_scale_dbm + limits.min_db

    assert quietest_dbm(25) == quietest_dbm(65) == -100


def test_a_neighbour_50_db_over_the_noise_is_heard_undistorted():
    radios = bench(noise_dbm=-100, gains_db=[[-60, -60], [-60, -60]], ppm=0).radios
    sender, listener = radios["a.tx"], radios["a.rx"]
    peak_dbm = -100 + 50 + 60 + 20 * np.log10(PEAK)
    burst = TxBurst(0, np.full(30_000, 0.99, np.complex64), "control")
    sender.transmit(peak_dbm - sender.tx_range.full_scale_dbm, [burst])
    heard = listener.receive(3000, 20_000).samples
    assert 10 * np.log10(abs(heard.mean()) ** 2 / heard.var()) == pytest.approx(59.4, abs=0.3)
