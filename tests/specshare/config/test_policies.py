"""A user's own policy, from naming it to its faults."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import specshare
from policy import registry
from specshare import Allocation, Grant, Policy, PolicyError, Scheduler, load_config
from specshare.config.policies import policy_for

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_policy.py"
OWN = "policy.py:MyPolicy"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    shutil.copy(EXAMPLE, "policy.py")
    return tmp_path


def under(name, **settings):
    return load_config("ideal").with_values({"policy.name": name, "policy.settings": settings})


@dataclass
class Equal(Policy):
    busy: float = 1.0

    def allocate(self, problem):
        share = self.busy / len(problem)
        modes = [problem.alone(i, rate / share) for i, rate in enumerate(problem.min_rates)]
        return Allocation(modes, [share] * len(problem))


def test_the_example_is_short_and_uses_the_public_api_alone():
    source = EXAMPLE.read_text()
    assert len(source.splitlines()) <= 60
    assert set(re.findall(r"^(?:from|import) (\S+)", source, re.M)) == {
        "dataclasses",
        "numpy",
        "specshare",
    }


def test_the_example_runs_from_a_file_called_policy_py_in_the_working_folder():
    command = [sys.executable, "-m", "specshare", "run", "ideal", "--policy", OWN, "--out", "out"]
    subprocess.run(command, check=True, capture_output=True)
    run = specshare.load_run("out")
    assert (run.summary.policy, run.summary.rates_met) == (OWN, True)


def test_a_file_is_sought_beside_the_config_and_on_the_command_line_in_the_working_folder(cli):
    Path("lab").mkdir()
    Path("lab/policy.py").write_text(EXAMPLE.read_text().replace("= 0.01", "= 0.5"))
    Path("lab/net.toml").write_text(
        f'[policy]\nname = "{OWN}"\n[air]\n[[link]]\nname="a"\nmin_rate=1'
    )
    assert policy_for(load_config("lab/net.toml")).margin == 0.5
    beside, here = (
        cli("plan", "lab/net.toml", "--json", *more) for more in ((), ("--policy", OWN))
    )
    assert beside.json["mean_power_w"] > 1.3 * here.json["mean_power_w"]


def test_a_module_an_entry_point_a_class_and_an_instance(folder, monkeypatch):
    shutil.copy(EXAMPLE, "their_lab.py")
    Path("their_lab-1.dist-info").mkdir()
    Path("their_lab-1.dist-info/METADATA").write_text("Name: their_lab\nVersion: 1")
    points = "[specshare.policies]\none-power = their_lab:MyPolicy"
    Path("their_lab-1.dist-info/entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(folder)
    for name in ("their_lab:MyPolicy", "one-power"):
        assert policy_for(under(name, margin=0.2)).margin == 0.2
    assert "their_lab:MyPolicy" in under("one-power").to_toml()  # it opens where not installed
    assert policy_for(under(Equal, busy=0.9)) == Equal(0.9)
    run = specshare.run("ideal", policy=Equal(0.9), slots=2000)
    assert run.summary.rates_met
    assert run.config.policy.settings == {"busy": 0.9}
    assert len(run.transmissions) == pytest.approx(1800, abs=10)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["policy.name=policy.py"], "use FILE.py:Class"),
        (["policy.name=lfd"], "did you mean 'ldf'"),
        (["policy.name=absent.py:A"], "cannot read"),
        (["policy.name=absent:A"], "no module 'absent'"),
        (["policy.name=policy.py:Mine"], "use MyPolicy"),
        ([f"policy.name={OWN}", "policy.settings.margn=1"], "did you mean 'margin'"),
        ([f"policy.name={OWN}", "policy.settings.margin=wide"], "margin: use a number, not 'wide'"),
        ([f"policy.name={OWN}", "policy.margin=1"], "[policy.settings]"),
        (["policy.settings.margin=1"], "no such setting"),
    ],
)
def test_bad_names_and_settings(cli, settings, words):
    outcome = cli("plan", "ideal", *(f"--set={setting}" for setting in settings))
    assert outcome.status == 2
    assert words in outcome.err


@pytest.mark.parametrize(
    ("old", "new"), [("import numpy as np", "import nimpy"), ("1 + self.margin", "1 / 0")]
)
def test_an_error_names_its_line(cli, old, new):
    source = EXAMPLE.read_text()
    Path("policy.py").write_text(source.replace(old, new))
    line = source[: source.index(old)].count("\n") + 1
    outcome = cli("run", "ideal", "--policy", OWN)
    assert outcome.status == 2
    assert f"policy.py, line {line})" in outcome.err


def test_a_stored_run_opens_and_is_reported_without_its_policy():
    specshare.run("ideal", policy=OWN, slots=20, out="out")
    Path("policy.py").write_text("open('ran', 'w')")
    specshare.write_report([specshare.load_run("out").folder])
    assert not Path("ran").exists()


def test_fingerprints_follow_the_code_and_the_settings_but_not_the_files_name():
    shutil.copy(EXAMPLE, "copy.py")
    Path("edited.py").write_text(EXAMPLE.read_text().replace("2000", "2001"))
    configs = [
        under(OWN),
        under("copy.py:MyPolicy"),
        under("edited.py:MyPolicy"),
        under(OWN, margin=0),
    ]
    first, copied, edited, changed = (registry.fingerprint(policy_for(each)) for each in configs)
    assert first == copied
    assert len({first, edited, changed}) == 3


def test_compare_adds_the_configs_own_policy():
    comparison = specshare.compare(under(OWN, margin=0.02), slots=300, out="all")
    assert list(comparison.outcomes) == [*registry.BUILT_IN, OWN]
    assert all(outcome.summary for outcome in comparison.outcomes.values())
    assert Path("all/MyPolicy/slots.csv").is_file()


A, B = Grant(0, 0.1, 1.0), Grant(1, 0.1, 1.0)


@pytest.mark.parametrize(
    ("allocation", "words"),
    [
        (None, "return an Allocation"),
        (Allocation([], []), "no link any slots"),
        (Allocation([(A._replace(link=3),)], [1]), "link 3, which is absent"),
        (Allocation([(A._replace(link=-1),)], [1]), "link -1, which is absent"),
        (Allocation([(A, A)], [1]), "'a' twice"),
        (Allocation([(A._replace(power_w=1.001),)], [1]), "above its max_power_w"),
        (Allocation([(A._replace(power_w=float("nan")),)], [1]), "finite"),
        (Allocation([(A._replace(rate=0),)], [1]), "above 0"),
        (Allocation([(A._replace(rate=1e3),)], [1]), "top rate"),
        (Allocation([A], [1]), "put it in a tuple"),
        (Allocation([(A,), (B,)], [0.6, 0.6]), "sum to 1.2"),
        (Allocation([(A,), (B,)], [1]), "1 shares for 2 modes"),
        (Allocation([(A,)], [1], discount=1), "discount"),
        (Allocation([(A,)], [1], parameters=["x"]), "parameters"),
    ],
)
def test_a_nonsensical_allocation_is_named(allocation, words):
    class Bad(Policy):
        def allocate(self, problem):
            return allocation

    with pytest.raises(PolicyError, match=re.escape(words)):
        specshare.plan("ideal", policy=Bad)


def scheduling(pick):
    class Picks(Scheduler):
        def start(self):
            return (0,)

        def pick(self, state):
            return pick(state[0]), (state[0] + 1,)

    class Scheduling(Equal):
        def scheduler(self, allocation):
            return Picks()

    return Scheduling


@pytest.mark.parametrize(
    ("late", "words"),
    [
        (lambda: {}["x"], r"pick raised KeyError.*test_policies.py, line"),
        (lambda: (A._replace(power_w=1.01),), "above its max_power_w"),
        (lambda: (A._replace(link=7),), "absent"),
    ],
)
def test_a_scheduler_that_fails_leaves_the_run_so_far(late, words):
    policy = scheduling(lambda slot: (A, B) if slot < 123 else late())
    with pytest.raises(PolicyError, match=words):
        specshare.run("ideal", policy=policy, out="out")
    run = specshare.load_run("out")
    assert (run.summary.slots, run.summary.complete, len(run.transmissions)) == (123, False, 246)


def test_a_scheduler_that_remembers_outside_its_state_is_refused():
    turns = iter([(A,), (B,)] * 99)
    with pytest.raises(PolicyError, match="stations would disagree"):
        specshare.run("ideal", policy=scheduling(lambda slot: next(turns)))
