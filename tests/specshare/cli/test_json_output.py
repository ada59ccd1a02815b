import json
import subprocess
import sys

import pytest

CHATTY = """
import os

from policy.builtin.round_robin import RoundRobinPolicy

print("loading")


class Chatty(RoundRobinPolicy):
    def allocate(self, problem):
        print("by Python")
        os.write(1, b"by a native library\\n")
        return super().allocate(problem)
"""


@pytest.fixture
def chatty(tmp_path):
    (tmp_path / "chatty.py").write_text(CHATTY)
    return f"{tmp_path / 'chatty.py'}:Chatty"


def test_what_a_policy_prints_goes_to_stderr_and_leaves_the_json_whole(chatty):
    command = [sys.executable, "-m", "specshare", "plan", "ideal", "--policy", chatty, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["links"]
    assert {"loading", "by Python", "by a native library"} <= set(done.stderr.splitlines())


def test_stdout_comes_back_after_a_failure_and_is_left_alone_without_json(cli, chatty):
    assert cli("plan", "no-such-config", "--json").status == 2
    assert "by Python" in cli("plan", "ideal", "--policy", chatty).out
