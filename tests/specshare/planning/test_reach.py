import re

import pytest

import specshare
from policy.errors import InfeasibleError
from specshare.planning import preflight


def corridor(*starts_m, **tables):
    """Links of 20 m along a line. At 0 dBm, control carries about 190 m."""
    links = [
        {"name": name, "tx_position_m": [x, 0], "rx_position_m": [x + 20, 0]}
        | {"min_rate": 0.2, "max_power_dbm": 0}
        for name, x in zip("abcd", starts_m, strict=False)
    ]
    air = {"model": "packet", "path_loss_exponent": 3.2}
    return specshare.load_config({"air": air, "link": links} | tables)


def refusals(config):
    return [each for each in specshare.plan(config).warnings if "cannot run" in each]


def test_the_part_that_is_named_runs(tmp_path):
    config = corridor(900, 0, 40, 80)
    [warning] = refusals(config)
    assert "no station hears all the others" in warning
    assert re.search("keep a part that would run, .*: links b, c, d, on radios", warning)
    with pytest.raises(InfeasibleError, match="links b, c, d"):
        specshare.run(config, out=tmp_path)
    run = specshare.run(corridor(0, 40, 80), slots=200, out=tmp_path)
    assert min(link.rate for link in run.summary.links) > 0.19
    assert refusals(config.with_values({"air.model": "ideal"})) == []


def test_any_station_may_keep_time_unless_one_is_named():
    config = corridor(0, 130, 260)
    assert refusals(config) == []
    with pytest.raises(InfeasibleError, match=r"set frame\.timekeeper = 'b\.tx'"):
        preflight(config.with_values({"frame.timekeeper": "a.tx"}))
