import contextlib
import gzip
from pathlib import Path

import numpy as np
import pytest
from damage import fuzzed

import specshare
from policy.errors import InfeasibleError
from specshare.errors import InputError
from specshare.lab.sites import propose


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def corridor():
    """A k7 file of 30 nodes in a row, each of which hears seven on either side."""
    rows = [
        f"2030-01-01T00:0{minute}:00.0,{a},{b},{channel},{-55 - 4 * abs(a - b) - minute},1.0,100\n"
        for minute, channel in enumerate((11, 26, 11, 26))
        for a in range(30)
        for b in range(30)
        if 0 < abs(a - b) <= 7
    ]
    text = '{"node_count": 30}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n' + "".join(rows)
    Path("hall.k7.gz").write_bytes(gzip.compress(text.encode()))
    return "hall.k7.gz"


def test_a_proposal_from_a_trace_meets_its_rates(cli, corridor):
    result = cli("init", corridor, "--json")
    assert (result.json["config"], len(result.json["links"])) == ("hall.toml", 6)
    assert result.err.count("only 2405 MHz is used") == 1
    run = specshare.run(specshare.load_config("hall.toml", {"air.model": "packet"}), slots=300)
    assert min(link.rate / link.min_rate for link in run.summary.links) > 0.97
    assert not any("2405" in event.detail or "0 dBm" in event.detail for event in run.events)


def test_the_advice_on_too_many_links_works(cli, corridor):
    refusal = cli("init", "more/site", "--from", corridor, "--links", 12)
    assert refusal.status == 3
    assert "use --links 7, or --set air.model=ideal" in refusal.err
    assert cli("init", "seven", "--from", corridor, "--links", 7).status == 0
    settings = "--set=air.model=ideal", "--set=channel.frequency_hz=2480MHz"
    assert cli("init", "more/site", "--from", corridor, "--links", 12, *settings).status == 0
    config = specshare.load_config("more/site.toml")
    assert (len(config.links), config.channel.frequency_hz) == (12, 2480e6)


PLACES = "id,x,y,z\np,0,0,1\nq,30,40,1\n"
ROUTES = "time_s,node,x,y\n5,p,0,0\n5,q,30,40\n15,q,3,4\n"
DEGREES = "Name,Latitude,Longitude\np,0,10\nq,0,10.00044916\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", PLACES),
        ("a.csv", PLACES + "r,0,0,1\n=s,1,1,1\np,0,0,1\n"),
        ("a.txt", "# x_cm y_cm\n0 0\n3000 4000\n"),
        ("a.csv", ROUTES),
        ("a.csv", DEGREES),
        ("a.movements", "0 0 0\n0 30 40 10 3 4\n"),
    ],
)
def test_positions_are_read_in_every_form(cli, name, text):
    Path(name).write_text(text)
    assert cli("init", "--from", name).status == 0
    first_m, second_m = specshare.load_config("a.toml").positions_m.values()
    assert np.linalg.norm(first_m - second_m) == pytest.approx(50, abs=0.001)


def test_the_advice_on_too_little_power_works(cli):
    Path("far.csv").write_text("x_km,y_km\n0,0\n10,0\n")
    assert "use --set link.max_power_dbm=27 or more" in cli("init", "far.csv").err
    assert cli("init", "far.csv", "--set", "link.max_power_dbm=27").status == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p,0,0\nq,1,1\n", "for a trace; or name, x and y"),
        (PLACES + "p,5,5,1\n", "line 4: id is 'p'; an earlier row puts it elsewhere"),
        (DEGREES + "r,100,10\n", "line 4: latitude is 100.0; write degrees within ±90"),
        (PLACES + "Total,30,40,2\n", "line 4: id is 'Total'; that sums up the others"),
        ("x,y\n45,7\n45.001,7\n45,7.04\n", "x and y look like degrees"),
        ("time_s,x,y\n0,0,0\n1,5,5\n", "none that says whose"),
        ("from,to,pdr\na,b,0.5\n", "it has no column gain_db"),
    ],
)
def test_a_bad_file_is_refused_and_nothing_is_written(cli, text, message):
    Path("a.csv").write_text(text)
    result = cli("init", "a.csv")
    assert (result.status, Path("a.toml").exists()) == (2, False)
    assert message in result.err


@fuzzed(PLACES, ROUTES, DEGREES, "from,to,gain_db\np,q,-60\nq,r,-70\n")
def test_a_damaged_file_gives_a_config_or_a_clear_error(tmp_path_factory, text):
    (source := tmp_path_factory.getbasetemp() / "a.csv").write_bytes(text.encode())
    with contextlib.suppress(InputError, InfeasibleError):
        proposal = propose(source, source.with_suffix(".toml"), None, {"air.model": "ideal"})
        assert 0 < proposal.config.gains[0, 0] <= 10.001
