"""The scripts in examples/ run as they are, in an empty folder."""

import re
import runpy
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(tmp_path, monkeypatch, capsys):
    def run(name):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [name])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def test_a_trace_is_followed_and_reported(example):
    throughputs_kbps = re.findall(r"(\d+) kbit/s", example("measured_trace.py"))
    assert [*map(int, throughputs_kbps)] == pytest.approx([400, 400], rel=0.02)
    [page] = Path("runs").glob("*/report.html")
    assert "gain (dB)" in page.read_text(encoding="utf-8")


def test_figures_for_a_paper_are_one_column_wide(example):
    example("paper_figures.py")
    for name in ("energy.pdf", "turns.pdf"):
        assert b"/MediaBox [ 0 0 252 " in Path(name).read_bytes()
