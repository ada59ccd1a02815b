import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest

import specshare
from specshare.report.subject import open_subjects
from specshare.store.reader import UNFINISHED
from specshare.store.records import Event, Packet

AWKWARD_NAMES = ["<b>x</b>", "[red]x", r"$\oops$", "_x", "链路 & é"]
EVERYTHING = {
    "lost_every": 7,
    "control_energy": 20.0,
    "packets": [Packet(slot, 0, 100, slot / 1000) for slot in range(1, 101)],
    "events": [
        Event(50, "fault", "<b>x</b>", "fade"),
        Event(70, "fault-end", "<b>x</b>", "fade"),
        Event(90, "epoch", "", "</td><script>alert(1)</script>"),
    ],
}


class Page(HTMLParser):
    """A page's tags, what they refer to, and the text directly inside each kind of tag."""

    def __init__(self, path):
        super().__init__()
        self.texts, self.references, self.figures = {}, [], []
        self._tag = ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self._tag = tag
        self.texts.setdefault(tag, [])
        self.references += [value for key, value in attrs if key.endswith(("href", "src"))]
        if tag == "svg":
            self.figures.append(dict(attrs)["aria-label"])

    def handle_data(self, data):
        if data.strip():
            self.texts[self._tag].append(data.strip())

    def says(self, words):
        return any(words in text for texts in self.texts.values() for text in texts)


def test_a_report_has_every_part_with_names_as_typed(cli, make_run):
    run = make_run(names=AWKWARD_NAMES, **EVERYTHING)
    assert cli("report", "run").out == f"Report: {Path('run', 'report.html')}\n"
    page = Page(run / "report.html")
    assert page.texts["strong"] == ["5 of 5 not met", "2.57 µJ/bit", "0"]
    assert page.says("Control takes 9.1% of it.")
    assert [label.split()[0] for label in page.figures] == [
        *("turns", "timeline", "rates", "energy", "link-energy"),
        *("estimates", "block-errors", "packet-delay"),
    ]
    assert {"100", "10,000", "50 ms", "95 ms", "100 ms"} <= set(page.texts["td"])
    assert set(AWKWARD_NAMES) <= set(page.texts["td"]) & set(page.texts["text"])
    assert {"fault", "new epoch", "not decoded"} <= set(page.texts["text"])
    assert not {"b", "script"} & page.texts.keys()
    assert all(reference.startswith(("#", "data:")) for reference in page.references)


@pytest.mark.parametrize(("slots", "rates"), [(0, "No data"), (1, "1 of 2 not met")])
def test_a_run_with_next_to_nothing_opens(cli, make_run, slots, rates):
    run = make_run(slots=slots)
    assert cli("report", run).status == 0
    assert Page(run / "report.html").texts["strong"][0] == rates


def test_empty_sections_are_left_out(cli, make_run):
    run = make_run(slots=20)
    cli("report", run)
    page = Page(run / "report.html")
    titles = ["Links", "Slots", "Throughput", "Energy", "Estimates", "Config and versions"]
    assert page.texts["h2"] == page.texts["a"] == titles


def test_a_killed_run_opens_and_says_so(cli, make_run):
    run = make_run(collisions=3)
    summary = json.loads((run / "summary.json").read_text())
    summary |= {"complete": False, "stopped": UNFINISHED, "slots": 100}
    (run / "summary.json").write_text(json.dumps(summary))
    (run / "slots.csv").write_bytes((run / "slots.csv").read_bytes()[:-9])
    assert cli("report", run).status == 0
    page = Page(run / "report.html")
    assert page.says("incomplete, with 199 of 200 slots (still running, or killed)")
    assert page.texts["strong"][2] == "3"


def test_runs_are_set_side_by_side(cli, make_run):
    make_run("old/run", slots=0), make_run("new/run")
    assert cli("report", "old/run", "new/run", "--json").json["report"] == "comparison.html"
    page = Page("comparison.html")
    assert page.texts["h3"][:2] == [str(Path("old/run")), str(Path("new/run"))]
    assert page.texts["strong"][::3] == ["No data", "All met"]
    assert page.figures[0] == "comparison"
    assert page.texts["td"][:3] == ["throughput", "-", "500 kbit/s"]


def test_figures_are_exported_for_print(cli, make_run):
    run = make_run(slots=20)
    formats = ["--export", "png", "--export", "SVG", "--export", "pdf"]
    assert len(cli("report", run, *formats, "--json").json["figures"]) == 3 * 6
    png, svg, pdf = ((run / f"figures/turns.{kind}").read_bytes() for kind in ("png", "svg", "pdf"))
    assert int.from_bytes(png[16:20]) == 7.2 * 300
    assert b">Who sends</text>" in svg
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    assert all(b"specshare report, format 1" in data for data in (png, svg, pdf))


def test_a_report_replaces_only_a_report(cli, make_run):
    run = make_run(slots=0)
    assert [cli("report", run).status for _ in range(2)] == [0, 0]
    before = (run / "slots.csv").read_bytes()
    refusal = cli("report", run, "--out", run / "slots.csv")
    assert (refusal.status, (run / "slots.csv").read_bytes()) == (2, before)
    assert "no report made it" in refusal.err


def test_a_folder_that_is_no_run_is_refused(cli, tmp_path):
    refusal = cli("report", tmp_path)
    assert refusal.status == 2
    assert "is not a run" in refusal.err


@pytest.mark.soak
def test_a_million_slots_of_18_links_take_under_5_mb(cli, make_run):
    run = make_run(names=[f"link {n}" for n in range(18)], slots=1_000_000, **EVERYTHING)
    assert cli("report", run).status == 0
    assert (run / "report.html").stat().st_size < 5e6


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium: apt install chromium")
def test_chromium_shows_the_page_with_a_silent_console(cli, make_run, tmp_path):
    run = make_run(names=AWKWARD_NAMES[:2], **EVERYTHING)
    cli("report", run)
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--enable-logging=stderr", "--dump-dom", f"--user-data-dir={tmp_path / 'profile'}"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    command = ["chromium", *flags, (run / "report.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True)
    assert shown.stdout.count("<svg") == 8
    assert not re.findall(".*CONSOLE.*", shown.stderr)


@pytest.mark.parametrize(
    ("tables", "second_link", "words"),
    [
        ({"feedback": {"error_variance": 0.1, "threshold_w": 1.0}}, {}, "threshold"),
        ({"policy": {"name": "stationary"}}, {}, "Links shared slots"),
        ({}, {"cheat_power_w": 0.04}, "cheating"),
        ({}, {"enter": 20, "min_rate": 9.0, "max_power_w": 0.1}, "“b” was refused"),
        ({}, {"enter": 5000}, "absent"),
    ],
)
def test_unusual_runs_are_described(cli, tmp_path, tables, second_link, words):
    links = [{"name": "a", "min_rate": 0.5}, {"name": "b", "min_rate": 0.5} | second_link]
    config = specshare.load_config({"air": {"model": "ideal"}, "link": links} | tables)
    specshare.run(config, slots=60, out=tmp_path)
    assert cli("report", tmp_path).status == 0
    assert Page(tmp_path / "report.html").says(words)


def test_a_fault_that_never_ends_is_shaded_to_the_end(make_run):
    events = [*EVERYTHING["events"], Event(120, "fault", "b", "lost-data")]
    [subject] = open_subjects([make_run(events=events)])
    assert subject.fault_spans == [(50, 70), (120, 200)]
