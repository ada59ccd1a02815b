"""A run's CSV files after other programs have had them."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from specshare import InputError, load_run, write_report
from specshare.store.reader import UNFINISHED

SAMPLE = Path(__file__).parents[2] / "released" / "run"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "run")


def resave(path, change=lambda table: table, **options):
    change(pd.read_csv(path)).to_csv(path, **options)


def stop(folder, reason):
    summary = json.loads((folder / "summary.json").read_text())
    changes = {"complete": False, "stopped": reason}
    (folder / "summary.json").write_text(json.dumps(summary | changes))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": ";", "decimal": ",", "index": False, "encoding": "utf-8-sig"},
        {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
        {"change": lambda table: table.iloc[:, ::-1].assign(remark="x"), "quoting": 1},
    ],
)
def test_saved_again_it_reads_the_same(folder, options):
    for path in folder.glob("*.csv"):
        resave(path, **options)
    run, original = load_run(folder), load_run(SAMPLE)
    for column in original.transmissions.dtype.names:
        np.testing.assert_allclose(run.transmissions[column], original.transmissions[column], 1e-12)
    assert (run.events, run.disagreements) == (original.events, [])


@pytest.mark.parametrize("reason", [None, "interrupted"])
def test_a_last_row_needs_no_newline(folder, reason):
    if reason:
        stop(folder, reason)
    (folder / "slots.csv").write_text((SAMPLE / "slots.csv").read_text().rstrip())
    assert len(load_run(folder).transmissions) == 16


def test_numbers_rounded_to_three_digits_still_agree(folder):
    resave(folder / "slots.csv", float_format="%.2e")
    assert load_run(folder).disagreements == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda table: table[table.link == "a"], "link b 0 slots, but summary.json says . slots"),
        (lambda table: pd.concat([table, table[:1]]), r"link a \d+ slots"),
        (lambda table: table.assign(rate=table.rate * 1.02), "a rate of"),
        (lambda table: table.assign(power_w=table.power_w * 1000), "a mean power of"),
        (lambda table: table.assign(slot=table.slot + 1), "on to slot 16"),
        (lambda table: table.assign(link="c"), "line 2: link is 'c'"),
        (lambda table: table.assign(distress=256), "line 2: distress is 256"),
    ],
)
def test_rows_that_disagree_are_named(folder, change, named):
    resave(folder / "slots.csv", change)
    with pytest.warns(UserWarning, match="slots.csv") as told:
        load_run(folder)
    assert any(re.search(named, str(each.message)) for each in told)


def test_a_killed_run_may_be_ahead_of_its_summary_but_not_behind(folder):
    stop(folder, UNFINISHED)
    (folder / "events.csv").write_text("")
    with (folder / "slots.csv").open("a") as file:
        file.write("16,a,0.5,2.0,0,1,2.0,0.0,0.0,0.0,0\n17,b,0.")
    assert load_run(folder).slots == 17
    (folder / "slots.csv").write_text("")
    with pytest.warns(UserWarning, match="0 slots"):
        load_run(folder)


def test_the_report_doubts_such_a_run_on_its_face(folder):
    run = load_run(folder)
    resave(folder / "slots.csv", lambda table: table[table.link == "a"])
    header = write_report(run).read_text().partition("</header>")[0]
    assert "In doubt" in header
    assert "slots.csv gives link b 0 slots" in header


def test_a_report_takes_runs_in_any_form(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr("specshare.report.page.render", lambda subjects, _: "")
    run = load_run("~/run")
    for runs in ("~/run", folder, run, [run], (str(folder),), tmp_path.glob("r*"), {"x": run}):
        assert write_report(runs) == folder / "report.html"
    assert write_report([run, SAMPLE], "~/both.html") == tmp_path / "both.html"
    with pytest.raises(InputError, match="needs a Run or a run's folder, not a Summary"):
        write_report(run.summary)
