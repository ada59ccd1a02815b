import os
import subprocess
import sys
from pathlib import Path

import pytest

from specshare.namesakes import PACKAGES

ROOT = Path(__file__).parents[2]
MINE = """
import specshare
print("ran", __name__)
problem, GAIN = "the user's", 1
class Radio: ...
def gain(): return GAIN
"""
CHECKS = """
import inspect, pickle
import policy.its, radio
from policy import problem
from policy.problem import Problem
from radio import Radio
radio.GAIN = 2
assert (problem, radio.gain()) == ("the user's", 2)
assert inspect.getfile(Radio).endswith("radio.py")
assert type(pickle.loads(pickle.dumps(Radio()))) is Radio
print(len(specshare.plan("two-links").links))
"""


@pytest.fixture
def python(tmp_path):
    for name in PACKAGES:
        (tmp_path / f"{name}.py").write_text(MINE)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    return run


@pytest.mark.parametrize("imports", ["import specshare", "import radio, specshare"])
def test_a_script_has_its_own_modules_and_ours(python, tmp_path, imports):
    (tmp_path / "script.py").write_text(imports + CHECKS)
    assert sorted(python("script.py").splitlines()) == ["2", "ran policy", "ran radio"]


def test_the_command_and_its_workers_run_none_of_them(python):
    sweep = "sweep ideal --trials 2 --workers 2 --slots 50 --json"
    assert python("-m", "specshare", *sweep.split()).startswith('{\n  "points"')
