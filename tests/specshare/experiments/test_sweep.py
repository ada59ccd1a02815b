import json
import math
import multiprocessing
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import specshare
from specshare.experiments.sweeps import study, workers
from specshare.experiments.sweeps.grid import checked_axes, parse_axes
from specshare.experiments.sweeps.intervals import fraction_interval, mean_interval

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_policy.py"
CONFIG = {
    "policy": {"power": "fixed", "deterrence": "off"},
    "air": {"model": "ideal", "noise_w": 0.05, "fading": "rayleigh"},
    "link": [{"name": name, "min_rate": 1.0} for name in "ab"],
}
VARY = {"air.cross_gain": [0.2, 0.8], "policy.name": ["ldf", "stationary"]}


def sweep(out, **options):
    return specshare.sweep(CONFIG, VARY, **{"trials": 25, "slots": 2000, "out": out} | options)


def tables(folder):
    return [(folder / name).read_bytes() for name in ("trials.csv", "points.csv")]


def finished(folder):
    journal = folder / "journal.jsonl"
    return journal.read_bytes().count(b"\n") if journal.exists() else 0


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("reference"), workers=1)


def test_stationary_is_feasible_just_where_theory_says(reference):
    for row in reference.trials:
        if row["policy.name"] == "stationary":
            point = {"air.cross_gain": row["air.cross_gain"]}
            gains = specshare.load_config(CONFIG).with_values(point).faded(row["seed"]).gains
            assert row["feasible"] == (np.linalg.det(gains) > 0)
    assert reference.points[3]["feasible"] < reference.points[1]["feasible"]


def test_a_trial_is_the_run_with_its_seed(reference, tmp_path):
    config = specshare.load_config(CONFIG).with_values({"air.cross_gain": 0.2})
    run = specshare.run(config, slots=2000, seed=3, out=tmp_path)
    assert reference.trials[3]["total_power_w"] == run.summary.total_power_w


def test_points_summarise_the_feasible_trials(reference):
    trials = pd.read_csv(reference.folder / "trials.csv")
    means = trials[trials.feasible == 1].groupby(list(VARY)).total_power_w.mean()
    np.testing.assert_allclose(pd.read_csv(reference.folder / "points.csv").total_power_w, means)


def test_the_figure_is_in_words_and_in_every_format(reference):
    png, svg, pdf = ((reference.folder / f"sweep.{x}").read_bytes() for x in ("png", "svg", "pdf"))
    assert (png[:4], pdf[:4]) == (b"\x89PNG", b"%PDF")
    for words in (b">cross gain<", b">mean power of all links<", b">stationary<"):
        assert words in svg
    [figure] = reference.figures(3.5, ["energy_per_bit_j.a"]).values()
    assert (figure.get_figwidth(), figure.axes[0].get_ylabel()) == (3.5, "radiated energy, link a")


def test_throughput_and_energy_follow_from_rate_and_power(reference):
    row = reference.trials[0]
    assert row["throughput_bps"] == pytest.approx(1e6 * (row["rate.a"] + row["rate.b"]))
    assert row["energy_per_bit_j"] == pytest.approx(row["total_power_w"] / row["throughput_bps"])


def test_a_sweep_of_another_version_opens_but_takes_no_more_trials(tmp_path):
    first = sweep(tmp_path, trials=1, slots=50, workers=1)
    path = tmp_path / "sweep.json"
    older = json.dumps(json.loads(path.read_text()) | {"versions": {"specshare": "0.0.1"}})
    path.write_text(older)
    again = sweep(tmp_path, trials=1, slots=50)
    assert again.trials[0] == first.trials[0]
    with pytest.raises(specshare.InputError, match="differs in versions"):
        sweep(tmp_path, trials=2, slots=50)
    assert path.read_text() == older


def test_intervals_agree_with_scipy():
    values = np.random.default_rng(0).normal(10, 1, 12).tolist()
    assert mean_interval(values)[1:] == pytest.approx(
        stats.ttest_1samp(values, 0).confidence_interval()
    )
    for hits in (0, 7, 20):
        expected = stats.binomtest(hits, 20).proportion_ci(method="wilson")
        assert fraction_interval(hits, 20)[1:] == pytest.approx(expected)
    assert math.isnan(mean_interval([1.0]).low)


def test_resuming_runs_only_what_is_missing(reference, tmp_path, monkeypatch):
    sweep(tmp_path, trials=10, workers=1)
    journal = tmp_path / "journal.jsonl"
    journal.write_bytes(journal.read_bytes()[:-20])
    ran, run_trial = [], workers.run_trial
    monkeypatch.setattr(workers, "run_trial", lambda trial: ran.append(trial) or run_trial(trial))
    sweep(tmp_path, workers=1)
    assert len(ran) == 4 * 15 + 1
    assert tables(tmp_path) == tables(reference.folder)


@pytest.mark.parametrize("change", [{"slots": 100}, {"seed": 1}, {"trials": 2}])
def test_another_sweep_never_mixes_in(reference, change):
    with pytest.raises(specshare.InputError, match=f"differs in {next(iter(change))}"):
        sweep(reference.folder, **change)


def sweep_and_kill(out, kill, wait_until, **options):
    with ThreadPoolExecutor(1) as background:
        result = background.submit(sweep, out, **options)
        wait_until(lambda: finished(out) > 0 or result.done())
        kill()
        return tables(result.result().folder)


def test_local_workers_give_the_same_tables_when_one_is_killed(reference, tmp_path, wait_until):
    others = set(multiprocessing.active_children())

    def kill():
        for worker in list(set(multiprocessing.active_children()) - others)[:1]:
            worker.kill()

    assert sweep_and_kill(tmp_path, kill, wait_until, workers=2) == tables(reference.folder)


@pytest.fixture
def cluster(tmp_path, wait_until):
    """A real scheduler and two workers, on loopback."""
    distributed = pytest.importorskip("distributed", reason='pip install ".[cluster]"')
    with ExitStack() as stack:

        def start(*arguments):
            loopback = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
            ]
            command = [sys.executable, "-m", "dask", *arguments, *loopback]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        def address():
            with suppress(OSError, ValueError):
                return json.loads((tmp_path / "scheduler.json").read_text())["address"]

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        wait_until(address)
        started = [start("worker", address(), "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address(), set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address(), started


def check_that_a_users_policy_reaches_workers_that_lack_its_file(tmp_path, address, monkeypatch):
    class Local(specshare.Policy):
        def allocate(self, problem):
            return specshare.Allocation([problem.alone(0, 2), problem.alone(1, 2)], [0.5, 0.5])

    def run_remotely(trials, scheduler):
        file.unlink()
        return workers.run_on_dask(trials, scheduler)

    file = Path(shutil.copy(EXAMPLE, tmp_path / "mine.py"))
    vary, options = {"policy.name": ["ldf", f"{file}:MyPolicy", Local]}, {"slots": 200, "trials": 2}
    here = specshare.sweep(CONFIG, vary, out=tmp_path / "here", workers=1, **options)
    assert [point["policy.name"] for point in here.points][2] == "Local"
    assert all(point["feasible"] == 1 for point in here.points[:2])
    monkeypatch.setattr(study, "run_on_dask", run_remotely)
    there = specshare.sweep(CONFIG, vary, out=tmp_path / "there", scheduler=address, **options)
    assert tables(here.folder) == tables(there.folder)


def test_a_sweep_is_not_resumed_with_other_policy_code(cli, tmp_path):
    file = Path(shutil.copy(EXAMPLE, tmp_path / "mine.py"))
    command = ["sweep", "ideal", "--policy", f"{file}:MyPolicy", "--out", tmp_path / "out"]
    command += ["--vary", "policy.settings.margin=0,0.1", "--workers", 1, "--json"]
    less, more = (point["total_power_w"] for point in cli(*command).json["points"])
    assert more > 1.1 * less
    file.write_text(file.read_text().replace("2000", "3000"))
    assert "differs in policies" in cli(*command).err


def test_dask_gives_the_same_tables_when_a_worker_is_killed_and_for_a_users_policy(
    reference, tmp_path, cluster, wait_until, monkeypatch
):
    address, (victim, _) = cluster
    result = sweep_and_kill(tmp_path / "out", victim.kill, wait_until, scheduler=address)
    assert result == tables(reference.folder)
    check_that_a_users_policy_reaches_workers_that_lack_its_file(tmp_path, address, monkeypatch)


def test_an_unreachable_scheduler_is_a_network_fault(cli, tmp_path, monkeypatch):
    pytest.importorskip("distributed", reason='pip install ".[cluster]"')
    monkeypatch.setattr(workers, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = cli("sweep", "ideal", "--scheduler", address, "--out", tmp_path)
    assert result.status == 4
    assert f"the Dask cluster at {address} failed" in result.err


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--vary", "air.cros_gain=1,2"], "did you mean 'cross_gain'"),
        (["--vary", "air.cross_gain=1,-1"], "air.cross_gain: use a number of at least 0"),
        (["--vary", "air.cross_gain"], "write KEY=A,B,C"),
        (["--vary", "air.cross_gain=0:1:0"], "write START:STOP:STEP"),
        (["--vary", "air.cross_gain=1:0:0.5"], "STEP leads away"),
        (["--vary", "air.cross_gain=0:1:1e-9"], "at most 10,000 points"),
        (["--vary", "link.x.min_rate=1"], "there is no 'x'"),
        (["--vary", "channel.key=a,b"], "a secret"),
        (["--metric", "total_power"], "did you mean 'total_power_w'"),
    ],
)
def test_bad_input_is_refused_before_any_folder(cli, tmp_path, options, expected):
    result = cli("sweep", "ideal", *options, "--out", tmp_path / "out")
    assert result.status == 2
    assert expected in result.err
    assert not Path(tmp_path, "out").exists()


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.text('019.:,-e[]"{}=naif ', max_size=12))
def test_any_values_parse_or_are_refused(text):
    with suppress(specshare.InputError):
        assert len(checked_axes(parse_axes([f"k={text}"]))["k"]) >= 1


def test_rates_are_shown_also_where_they_are_missed(tmp_path):
    cheats = {"link.b.cheat_power_w": [0.0, 1.0]}
    honest, cheated = specshare.sweep("ideal", cheats, trials=2, out=tmp_path, workers=1).points
    assert (honest["feasible"], cheated["feasible"]) == (1, 0)
    assert cheated["rate.a"] < honest["rate.a"] / 2
    assert math.isnan(cheated["total_power_w"])


def test_a_key_may_vary_over_lists(cli, tmp_path):
    options = ["ideal", "--slots", 500, "--workers", 1, "--out", tmp_path, "--json", "--vary"]
    assert "write lists as in a config" in cli("sweep", *options, "air.noise_w=[.1,.1,.1]").err
    result = cli("sweep", *options, "air.noise_w=[0.01,0.01,0.01],[0.02,0.02,0.02]")
    quiet, loud = (point["total_power_w"] for point in result.json["points"])
    assert loud == pytest.approx(2 * quiet, rel=0.01)
