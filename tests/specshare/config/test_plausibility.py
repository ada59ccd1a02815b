import pytest

from specshare import load_config
from specshare.config import shipped_configs
from specshare.config.plausibility import doubts

LINKS = [{"name": "a", "min_rate": 0.9}, {"name": "b", "min_rate": 0.4}]
SOUND = {"noise_dbm": -100, "gains_db": [[-80, -83], [-84, -82]]}


@pytest.mark.parametrize(
    ("values", "slip"),
    [
        ({"air.noise_dbm": None}, "no noise is given"),
        ({"air.gains_db": [[80, 83], [84, 82]]}, "write -84 in gains_db"),
        ({"air.gains": [[80, 83], [84, 82]]}, "If 84 is a loss in dB"),
        ({"air.gains_db": None, "air.path_loss_db": -70}, "write path_loss_db = 70"),
        ({"air.gains_db": None}, "as if the air lost nothing"),
        ({"air.noise_dbm": 100}, "Check its minus sign"),
        ({"air.noise_dbm": -174}, "thermal floor of -114 dBm. If it is per hertz, add 60 dB"),
        ({"link.b.min_rate": 64000}, "use min_throughput_bps"),
        ({"link.b.max_power_dbm": 100}, "If you meant milliwatts"),
        ({"frame.guard_s": 5}, 'write "5 ms"'),
    ],
)
def test_a_slip_is_named(values, slip):
    config = load_config({"air": SOUND, "link": LINKS})
    assert doubts(config) == []
    (doubt,) = doubts(config.with_values(values))
    assert slip in doubt


@pytest.mark.parametrize("name", shipped_configs())
def test_no_shipped_config_is_doubted(name):
    assert doubts(load_config(name)) == []


@pytest.mark.parametrize(("cap", "status"), [("1e30", 0), ("1", 3)])
def test_the_doubt_is_shown_whether_or_not_there_is_a_plan(cli, cap, status):
    result = cli("plan", "ideal", "--set", "air.noise_dbm=100", f"--set=link.max_power_w={cap}")
    assert (result.status, "warning: air: noise of +100 dBm" in result.err) == (status, True)
