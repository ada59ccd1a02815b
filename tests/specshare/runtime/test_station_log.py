"""Merging stations' logs, which are made up here."""

from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mac.log import Heard, Progress, Sent
from specshare.config import load_config
from specshare.errors import InputError
from specshare.runtime.station_log import FILE_NAME, Log, LogHeader, merge, write_log
from specshare.runtime.station_threads import StationStep

SLOTS = 50


def frames(station, session, entries_of):
    for first in range(0, SLOTS + 1, 10):
        progress = Progress(
            station=station,
            slot=first,
            frame_start=0,
            keeps_time=station == 0,
            discount=0.99,
            control_energy=0.5,
            session=session,
        )
        slots = range(first, min(first + 10, SLOTS))
        yield StationStep(
            first, first / 10, 0, [progress, *(e for s in slots for e in entries_of(s))]
        )


def ends(link):
    """The station that sends on `link` in its turns, and hears the other link in the rest."""

    def entries(slot):
        if slot % 2 == link:
            return [Sent(slot, link, 1e-6, 2.0, True, True, -30.0, 0)]
        return [Heard(slot, 1 - link, 0.0 if slot == 4 else 2.0, False, 0.8, None)]

    return entries


@pytest.fixture
def write(tmp_path):
    config = load_config("pluto-pair")

    def write_one(name, session=7, entries_of=None, folder=None, **header):
        station, folder = ["left", "right"].index(name), tmp_path / (folder or name)
        folder.mkdir()
        reports = frames(station, session, entries_of or ends(station))
        write_log(
            folder, replace(LogHeader.of(config, name, SLOTS, 0, False), **header), reports, id
        )
        return folder

    return write_one


def test_each_slots_two_ends_are_joined(write, tmp_path):
    summary = merge([write("right"), write("left") / FILE_NAME], tmp_path / "run").summary
    assert [link.rate for link in summary.links] == pytest.approx([2 * 24 / 50, 2 * 25 / 50])
    assert (summary.slots, summary.collisions, summary.complete) == (SLOTS, 0, True)
    assert summary.control_power_w == pytest.approx(12 * 0.5 / SLOTS)


def test_two_owners_of_one_slot_are_a_collision(write, tmp_path):
    def greedy(slot):
        return [Sent(slot, 1, 1e-6, 2.0, True, True, -30.0, 0)] if slot < 6 else []

    logs = [write("left"), write("right", entries_of=greedy)]
    assert merge(logs, tmp_path / "run").summary.collisions == 3


def test_a_log_cut_off_in_mid_line_gives_an_incomplete_run(write, tmp_path):
    left, right = write("left"), write("right") / FILE_NAME
    right.write_bytes(right.read_bytes()[:-500])
    summary = merge([left, right], tmp_path / "run").summary
    assert summary.stopped == "the station of right stopped early"
    assert summary.links[0].rate > 0


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"name": "right", "seed": 1}, "differ in their seed"),
        ({"name": "right", "terms": "other"}, "differ in their terms"),
        ({"name": "right", "session": 8}, "heard different runs"),
        ({"name": "left", "folder": "again"}, "both of one radio"),
    ],
)
def test_logs_that_are_not_of_one_run_are_refused(write, tmp_path, other, message):
    with pytest.raises(InputError, match=message):
        merge([write("left"), write(**other)], tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_missing_station_or_file_is_named(write, tmp_path):
    with pytest.raises(InputError, match="no log is given for right"):
        merge([write("left")], tmp_path / "run")
    with pytest.raises(InputError, match="does not exist"):
        merge([tmp_path], tmp_path / "run")


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / FILE_NAME).write_text('{"format": 3}\n')
    with pytest.raises(InputError, match="has format 3"):
        Log(tmp_path)


@pytest.fixture
def good_log(write):
    return (write("left") / FILE_NAME).read_bytes()


@settings(derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.floats(0, 1), st.integers(0, 40), st.binary(max_size=4) | st.just(b"\n[]\n"))
def test_a_damaged_log_is_read_or_refused_by_its_line(good_log, tmp_path, where, cut, junk):
    at = int(where * len(good_log))
    (path := tmp_path / "damaged").write_bytes(good_log[:at] + junk + good_log[at + cut :])
    try:
        reports, refusal = list(Log(path).reports()), ""
    except InputError as error:
        reports, refusal = [], str(error)
    assert len(reports) >= 4 or str(path) in refusal
