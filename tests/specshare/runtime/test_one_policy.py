"""One policy, and one rule of admission, on every air."""

import re
import shutil
from pathlib import Path

import pytest

import specshare
from policy.registry import BUILT_IN
from specshare import PolicyError, load_config

EXAMPLE = Path(__file__).parents[3] / "examples" / "own_policy.py"
LOOPBACK = [f"--set=radio.{name}.uri=ip:127.0.0.{i}" for i, name in ((1, "left"), (2, "right"))]


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "words",
    [
        ["ideal"],
        ["mock"],
        ["office", "--set=air.model=packet", "--set=air.doppler_hz=0"],
        ["pluto-pair", "--emulate", *LOOPBACK],
    ],
    ids=lambda x: x[0],
)
def test_the_example_meets_its_rates(cli, need, words):
    if "--emulate" in words:
        need("pluto")
    shutil.copy(EXAMPLE, "policy.py")
    result = cli("run", *words, "--policy", "policy.py:MyPolicy", "--slots", 120, "--json").json
    assert result["collisions"] == 0
    assert min(link["rate"] / link["min_rate"] for link in result["links"]) >= 0.95


def test_entry_refusal_and_later_admission_are_the_same_on_every_air():
    links = [
        {"name": "first", "min_rate": 1.6, "exit": 120},
        {"name": "small", "min_rate": 0.2, "enter": 30},
        {"name": "large", "min_rate": 1.6, "enter": 70},
    ]
    config = load_config({"air": {}, "link": [link | {"max_power_w": 0.4} for link in links]})
    expected = [
        ("admitted", "first", 0),
        ("admitted", "small", 30),
        ("refused", "large", 70),
        ("left", "first", 120),
        ("admitted", "large", 120),
    ]
    for model in ("ideal", "packet", "iq"):
        run = specshare.run(config.with_values({"air.model": model}), slots=160)
        kinds = ("admitted", "refused", "evicted", "left")
        told = [(x.kind, x.subject, x.slot) for x in run.events if x.kind in kinds]
        assert told == expected, model


def test_a_policy_that_fails_on_iq_air_leaves_the_run_so_far():
    class Brittle(specshare.Policy):
        def allocate(self, problem):
            (rate,) = problem.min_rates
            return specshare.Allocation([problem.alone(0, rate)], [1])

    config = load_config("two-links").with_values({"link.b.enter": 100})
    with pytest.raises(PolicyError, match=r"allocate raised ValueError.*test_one_policy.py, line"):
        specshare.run(config, policy=Brittle, slots=200, out="out")
    summary = specshare.load_run("out").summary
    assert not summary.complete
    assert 30 <= summary.slots <= 100


def test_the_mac_names_no_policy():
    names = "|".join(name.replace("-", ".") for name in BUILT_IN if name != "reuse")
    named = re.compile(rf"\b({names}|policy\.(builtin|reuse))\b|\"reuse\"", re.IGNORECASE)
    sources = (EXAMPLE.parents[1] / "mac").rglob("*.py")
    assert [file.name for file in sources if named.search(file.read_text(encoding="utf-8"))] == []
