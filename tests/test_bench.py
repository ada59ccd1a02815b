"""The acceptance test of a bench: `pytest -m hardware --bench=bench.toml`. This transmits.

With no config it runs on two emulated Plutos.
"""

import numpy as np
import pytest

import specshare
from specshare.lab.doctor import examine

pytestmark = pytest.mark.hardware


@pytest.fixture(scope="module")
def emulate(pytestconfig):
    return pytestconfig.getoption("emulate") or not pytestconfig.getoption("bench")


@pytest.fixture(scope="module")
def bench(pytestconfig, emulate, need):
    if not emulate and hasattr(pytestconfig, "workerinput"):
        pytest.fail("A radio serves one test at a time: leave out -n.", pytrace=False)
    config = specshare.load_config(pytestconfig.getoption("bench") or "pluto-pair")
    if emulate:
        need(*{radio.emulated_as for radio in config.radios})
    return config


@pytest.fixture(scope="module")
def examination(bench, emulate):
    return examine(bench, emulate=emulate)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return tmp_path_factory.mktemp("bench")


@pytest.fixture(scope="module")
def run(bench, emulate, examination, files, pytestconfig):
    """Each link sends from a file that outlasts the run."""
    if not examination.healthy:
        pytest.skip("Nothing more is sent until the doctor finds no fault.")
    slots, traffic = bench.frame.slots * (40 if pytestconfig.getoption("bench") else 5), {}
    for index, link in enumerate(bench.links):
        source, sink = files / f"{index}.in", files / f"{index}.out"
        size = 2 * link.min_rate * bench.frame.slot_channel_uses * slots / 8
        source.write_bytes(np.random.default_rng(index).bytes(int(size)))
        traffic[f"link.{index}.traffic"] = {"kind": "file", "source": source, "sink": sink}
    return specshare.run(
        bench.with_values(traffic), slots=slots, out=files / "run", emulate=emulate
    )


def test_the_doctor_finds_no_fault(examination):
    assert [finding for finding in examination.findings if finding.severity == "fault"] == []


def test_every_measurement_is_within_its_limit(examination):
    assert {"timing error", "link margin"} <= {check.name for check in examination.checks}
    assert [check for check in examination.checks if not check.passed] == []


def test_every_link_gets_its_rate_with_no_collision(run):
    summary = run.summary
    assert summary.collisions == 0
    assert [link.name for link in summary.links if link.rate < 0.95 * link.min_rate] == []


def test_no_radio_loses_samples_clips_or_is_late(run, bench):
    names = {radio.name for radio in bench.radios}
    assert [x for x in run.events if x.kind == "warning" and x.subject in names] == []


def test_what_each_link_delivers_is_what_was_sent(run, files):
    for index, link in enumerate(run.summary.links):
        arrived = (files / f"{index}.out.partial").read_bytes()
        assert len(arrived) > link.delivered_bits / 8 / 2
        assert (files / f"{index}.in").read_bytes().startswith(arrived)
