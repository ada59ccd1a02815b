"""What scripts may depend on. Add to these lists freely, but take nothing away."""

import inspect
import subprocess
import sys

import pytest

import specshare

PARAMETERS = {
    "load_config": "source",
    "plan": "config slot seed",
    "run": "config slots seed out emulate record progress",
    "load_run": "folder",
    "compare": "config slots seed out emulate progress",
    "sweep": "config vary trials slots seed out metric workers scheduler progress",
    "write_report": "runs out",
}
CLASSES = (
    "Comparison Config LinkPlan LinkSummary Plan Run Summary Sweep "
    "Allocation Grant Policy Problem Scheduler"
)
COMMANDS = (
    "init plan run report compare sweep reproduce calibrate "
    "doctor station merge emulate replay modem bench"
)
ERRORS = "InfeasibleError InputError PolicyError RadioError"

JSON_KEYS = {
    "plan": "links transfers min_discount deviation_proof its_rounds",
    "plan.links": "name share rate power_w mean_power_w floor",
    "run": "format policy air seed slots slots_asked complete stopped links collisions "
    "control_power_w total_power_w air_seconds discount versions air_power_w data_seconds",
    "run.links": "name min_rate rate discounted_rate mean_power_w discounted_power_w slots "
    "distress lost stay_slots status throughput_bps energy_per_bit_j supply_power_w",
    "compare": "policies cheapest",
    "compare.policies": "name feasible reason ldf_saving summary",
    "sweep.points": "trials feasible feasible_low feasible_high total_power_w total_power_w_low "
    "total_power_w_high control_power_w discounted_power_w rate_ratio collisions rate.a "
    "mean_power_w.a",
}
HEADERS = {
    "slots.csv": "slot,link,power_w,rate,distress,own,sent_rate,estimate,sinr_db,tx_gain_db,epoch",
    "events.csv": "slot,kind,subject,detail",
    "packets.csv": "slot,link,size_bytes,delay_s",
}


def test_the_names():
    assert set(specshare.__all__) == {*PARAMETERS, *CLASSES.split(), *ERRORS.split()}
    for name in specshare.__all__:
        assert getattr(specshare, name).__name__ == name
        assert getattr(specshare, name).__doc__


@pytest.mark.parametrize("name", PARAMETERS)
def test_the_parameters(name):
    expected = PARAMETERS[name].split()
    assert list(inspect.signature(getattr(specshare, name)).parameters)[: len(expected)] == expected


@pytest.mark.parametrize("place", JSON_KEYS)
def test_the_json_keys(cli, tmp_path, monkeypatch, place):
    monkeypatch.chdir(tmp_path)
    command, _, table = place.partition(".")
    result = cli(command, "ideal", "--json").json
    assert set(result[table][0] if table else result) >= set(JSON_KEYS[place].split())


def test_the_csv_columns(tmp_path):
    specshare.run("ideal", slots=1, out=tmp_path)
    for name, header in HEADERS.items():
        assert (tmp_path / name).read_text().startswith(header)


@pytest.mark.parametrize("command", COMMANDS.split())
def test_every_command_has_help_with_an_example(cli, command):
    result = cli(command, "--help")
    assert result.status == 0
    assert f"specshare {command} " in result.out.partition("Example")[2]


def test_help_loads_no_heavy_library():
    script = "import sys, specshare.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "numba", "numpy", "pydantic", "scipy"} & set(loaded)
