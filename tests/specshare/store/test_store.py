import csv
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radio.interface import RadioError
from specshare import InputError, load_config, load_run
from specshare.runtime.runner import record_run
from specshare.store.reader import UNFINISHED
from specshare.store.records import TRANSMISSION, Batch, Event, Packet

QUICK = settings(max_examples=40, deadline=None, derandomize=True, database=None)


def network(names="ab", **second):
    links = [{"name": name, "min_rate": 1.0} for name in names]
    links[1] |= second
    return load_config({"air": {"model": "ideal"}, "link": links})


def rows(slot, link, rate=2.0, **columns):
    table = np.zeros(len(slot), TRANSMISSION)
    values = {"slot": slot, "link": link, "rate": rate, "sent_rate": rate, "own": 1, "power_w": 0.5}
    for name, value in (values | columns).items():
        table[name] = value
    return table


def store(folder, config, *batches, then=None):
    def engine():
        yield from batches
        if then is not None:
            raise then

    return record_run(config, engine(), slots=100, seed=7, out=folder, progress=False)


def test_averages_match_a_worked_example(tmp_path):
    first = Batch(2, rows([0, 1], [0, 1], distress=[1, 0]), 0.5)
    second = Batch(4, rows([2, 3], [0, 1], [2.0, 0.0], sent_rate=2.0), 0.5, 0.04, 1, 0.4)
    summary = store(tmp_path, network(), first, second)
    a, b = summary.links
    assert (a.rate, a.mean_power_w, a.slots, a.distress, a.status) == (1.0, 0.25, 2, 1, "met")
    assert (b.rate, b.lost, b.status) == (0.5, 1, "short")
    assert a.discounted_rate == pytest.approx(2 * (1 + 1 / 4) / (15 / 8))
    assert b.discounted_power_w == pytest.approx(0.5 * (1 / 2 + 1 / 8) / (15 / 8))
    assert (summary.control_power_w, summary.total_power_w) == pytest.approx((0.1, 0.6))
    assert (summary.collisions, summary.air_seconds, summary.rates_met) == (1, 0.04, False)


def test_a_link_is_measured_over_its_own_stay(tmp_path):
    visit = Batch(5000, rows([4000, 4001], 1, 1.0), 0.5)
    visitor = store(tmp_path, network(enter=4000, exit=4002), visit).links[1]
    assert (visitor.stay_slots, visitor.rate, visitor.discounted_rate) == (2, 1.0, 1.0)
    assert load_run(tmp_path).stays == (range(5000), range(4000, 4002))


def test_refused_and_absent_links_are_not_called_short(tmp_path):
    batch = Batch(10, rows([], []), 0.9, events=[Event(3, "refused", "a")])
    links = store(tmp_path, network(enter=50), batch).links
    assert [(link.status, link.stay_slots) for link in links] == [("refused", 3), ("absent", 0)]


def test_a_stolen_slot_costs_and_delivers_but_is_not_owned(tmp_path):
    cheater = store(tmp_path, network(), Batch(1, rows([0], 1, own=0, distress=1), 0.9)).links[1]
    assert (cheater.rate, cheater.mean_power_w, cheater.slots, cheater.distress) == (2, 0.5, 0, 0)


@pytest.mark.parametrize(("rate", "status"), [(0.99, "met"), (0.9899, "short")])
def test_short_means_under_99_percent(tmp_path, rate, status):
    assert store(tmp_path, network(), Batch(1, rows([0], 0, rate), 0.9)).links[0].status == status


def test_everything_reads_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    powers_w = 10 ** rng.uniform(-20, 20, 30_000)
    sent = rows(np.arange(30_000), rng.integers(2, size=30_000), power_w=powers_w, sinr_db=np.nan)
    events = [Event(-1, "warning", "a", 'commas, and "quotes"')]
    summary = store(
        tmp_path,
        network(),
        Batch(30_000, sent, 0.9, events=events, packets=[Packet(3, 1, 80, 0.1)]),
    )
    run = load_run(tmp_path)
    for column in TRANSMISSION.names:
        np.testing.assert_array_equal(run.transmissions[column], sent[column])
    assert (run.summary, run.events, run.packets.tolist()) == (summary, events, [(3, 1, 80, 0.1)])
    assert (run.seed, run.complete, run.versions["numpy"]) == (7, True, np.__version__)


@QUICK
@given(st.sampled_from(["<b>x</b>", "[red]x", 'a,"b', "#1", "null x"]) | st.text(max_size=8))
def test_a_name_stays_as_typed_or_is_refused(name):
    try:
        config = network(["first link", name])
    except InputError:
        return
    with tempfile.TemporaryDirectory() as folder:
        store(Path(folder), config, Batch(2, rows([0, 1], [0, 1]), 0.9))
        assert pd.read_csv(f"{folder}/slots.csv")["link"].tolist() == ["first link", name]
        assert load_run(folder).transmissions["link"].tolist() == [0, 1]
        assert load_run(folder).config.links[1].name == name


def test_an_event_is_one_line_and_no_formula(tmp_path):
    store(tmp_path, network(), Batch(1, rows([], []), 0.9, events=[Event(0, "x", "", "=1\n+1")]))
    with (tmp_path / "events.csv").open() as file:
        assert list(csv.reader(file))[1:] == [["0", "x", "", "'=1 +1"]]


@pytest.mark.parametrize("error", [RadioError("unplugged"), KeyboardInterrupt()])
def test_a_run_that_stops_is_kept_and_marked(tmp_path, error):
    with pytest.raises(type(error)):
        store(tmp_path, network(), Batch(2, rows([0, 1], [0, 1]), 0.9), then=error)
    run = load_run(tmp_path)
    assert (run.complete, run.stopped, run.slots) == (False, str(error) or "interrupted", 2)
    assert [link.rate for link in run.summary.links] == [1.0, 1.0]


def test_a_run_refused_before_its_first_slot_leaves_nothing(tmp_path):
    with pytest.raises(InputError):
        store(tmp_path, network(), then=InputError("no such source file"))
    assert list(tmp_path.iterdir()) == []


def test_rows_past_the_last_checkpoint_count_and_a_torn_row_does_not(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        store(tmp_path, network(), Batch(1, rows([0], 0), 0.5), then=KeyboardInterrupt())
    summary = tmp_path / "summary.json"
    summary.write_text(summary.read_text().replace("interrupted", UNFINISHED))
    with (tmp_path / "slots.csv").open("a") as file:
        file.write("1,b,0.5,2.0,0,1,2.0,0.0,0.0,0.0,0\n2,a,0.5,2.0,0,1,2.0,0.0,0.0,0.0,1")
    summary = load_run(tmp_path).summary
    assert summary.slots == 2
    assert [link.discounted_rate for link in summary.links] == pytest.approx([4 / 3, 2 / 3])


def test_a_newer_format_is_refused(tmp_path):
    store(tmp_path, network(), Batch(1, rows([0], 0), 0.5))
    (tmp_path / "summary.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="format 2 is newer than 1; upgrade specshare"):
        load_run(tmp_path)
