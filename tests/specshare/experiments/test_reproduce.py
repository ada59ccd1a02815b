import json

import pytest

# From the closed forms, in the order of the table.
EXPECTED = {
    "motivation": [0.3357, "1221211221"],
    "cheating": [1],
    "policies": [0.5, 0.9, 0.35, 0.35, 0.15, 0.75],
    "cross-gain": [1 / 3, 1, 85, 14 / 15],
    "links": [5, 5, "no rival", 0.05 * (2**18 - 1) / 18],
    "rate": [1.585, 0.775],
}


def test_every_experiment_gives_its_figure_and_its_numbers(cli, tmp_path):
    out = tmp_path / "paper"
    claims = cli("reproduce", "--out", out, "--format", "svg", "--json").json["claims"]
    for name, expected in EXPECTED.items():
        obtained = [claim["obtained"] for claim in claims if claim["experiment"] == name]
        assert obtained == [x if isinstance(x, str) else pytest.approx(x, 2e-4) for x in expected]
    verdicts = [claim["verdict"] for claim in claims if claim["experiment"] == "entry-exit"]
    assert verdicts == ["nearly", "holds", "holds", "does not hold", ""]
    assert {path.stem for path in out.glob("*.svg")} == {*EXPECTED, "entry-exit"}
    assert all("the paper's claim" in path.read_text("utf-8") for path in out.glob("*.svg"))
    assert json.loads((out / "claims.json").read_text()) == {"format": 1, "claims": claims}


def test_earlier_results_are_not_overwritten(cli, tmp_path):
    (tmp_path / "claims.json").write_text("mine")
    assert cli("reproduce", "--out", tmp_path).status == 2
    assert (tmp_path / "claims.json").read_text() == "mine"
