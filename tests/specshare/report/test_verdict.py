import json
from dataclasses import replace
from pathlib import Path

import specshare
from specshare.report import results, verdict
from specshare.report.baselines import Baselines
from specshare.report.subject import Subject, open_subjects

RELEASED = Path(__file__).parents[1] / "store" / "released" / "iq"


def test_waveforms_are_also_set_against_ideal_air_at_the_same_throughput():
    [subject] = open_subjects([RELEASED])
    links = subject.run.summary.links
    demands = {f"link.{x.name}.min_throughput_bps": x.min_throughput_bps for x in links}
    ideal = subject.run.config.with_values({"air.model": "ideal", "link.min_rate": None} | demands)
    ratio = subject.baselines.ideal_air.per_bit_j / specshare.plan(ideal).energy_per_bit_j
    assert abs(ratio - 1) < 1e-6
    assert "above ideal air per bit" in verdict.findings(subject)[1].detail


def test_without_a_throughput_the_table_falls_back_on_rates():
    summary = specshare.load_run(RELEASED).summary
    untimed = replace(summary.links[1], min_throughput_bps=None, throughput_bps=None)
    assert results.links(replace(summary, links=(untimed,))).rows[0][2] == "0.3 per use"


def test_a_note_on_the_calibration_is_one_sentence(make_run):
    subject = Subject("run", specshare.load_run(make_run()))
    vars(subject)["baselines"] = Baselines(notes=("cal.json does not match the setup.",))
    assert verdict.cautions(subject) == ["About the plans: cal.json does not match the setup."]


def test_a_report_never_loads_the_policy_that_a_run_names(cli, make_run):
    run = make_run(slots=20)
    (run / "mine.py").write_text("open('loaded', 'w')")
    config = (run / "config.toml").read_text().replace('"ideal"', '"iq"')
    config = config.replace("min_rate = 0.25", "min_throughput_bps = 1000")
    (run / "config.toml").write_text(config + '\n[policy]\nname = "mine.py:Mine"\n')
    summary = json.loads((run / "summary.json").read_text())
    summary |= {"policy": "mine.py:Mine", "complete": False, "data_seconds": None}
    (run / "summary.json").write_text(json.dumps(summary))
    assert cli("report", run).status == 0
    assert "mine.py:Mine" in (run / "report.html").read_text(encoding="utf-8")
    assert not Path("loaded").exists()
