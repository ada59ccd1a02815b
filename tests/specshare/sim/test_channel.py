import numpy as np
import pytest

from specshare.config import load_config
from specshare.sim.air import build_air
from specshare.sim.channel import TrueChannel

LINKS = [{"name": "a", "min_rate": 1}, {"name": "b", "min_rate": 1}]
GAINS = [[1.0, 0.1], [0.2, 0.5]]


def config(**air):
    return load_config({"air": {"gains": GAINS} | air, "link": LINKS})


def test_the_given_gain_is_the_mean_and_paths_fade_apart():
    gains = TrueChannel(config(doppler_hz=5, rician_k=4), 1).link_gains(np.arange(4000) * 0.05)
    np.testing.assert_allclose(gains.mean(axis=0), GAINS, rtol=0.04)
    np.testing.assert_allclose(np.corrcoef(gains.reshape(-1, 4).T), np.eye(4), atol=0.08)


def test_gains_depend_only_on_the_seed_and_the_time():
    moving, times_s = config(doppler_hz=1), np.arange(2000) * 0.01
    long = TrueChannel(moving, 2**63 - 1).link_gains(times_s)
    short = TrueChannel(moving, 2**63 - 1).gains(times_s[:9], 1, 0)
    np.testing.assert_allclose(short, long[:9, 1, 0], rtol=1e-5)
    assert not np.allclose(TrueChannel(moving, 3).link_gains(times_s), long, rtol=0.1)


def test_no_doppler_is_still_air():
    assert TrueChannel(config(doppler_hz=0, rician_k=4), 0).link_gains(3.0).tolist() == GAINS


def test_iq_air_has_the_same_gains_in_both_directions(tmp_path):
    (tmp_path / "t.csv").write_text("time_s,from,to,gain_db\n0,a.tx,a.rx,-10\n1,a.tx,a.rx,-30\n")
    air = {"trace": tmp_path / "t.csv", "doppler_hz": 2, "noise_w": 1e-12}
    one_link = load_config({"air": air, "link": LINKS[:1]})
    air, channel = build_air(one_link, 4), TrueChannel(one_link, 4)
    tx, rx = air.nodes.values()
    for time_s in (0.1, 0.35, 0.8, 2.0):
        for sender, listener in ((tx, rx), (rx, tx)):
            air.emit(sender, sender.sample_at(time_s) - 100, np.ones(200, np.complex64), "data")
            heard = air.render(listener, round(listener.sample_at(time_s)), 1)
            assert abs(heard[0]) ** 2 == pytest.approx(channel.gains(time_s, 0, 0), rel=0.01)
