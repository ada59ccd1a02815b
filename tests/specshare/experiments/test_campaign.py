import os

import pytest

from policy.registry import BUILT_IN
from specshare.config import load_config
from specshare.experiments.campaign import trials
from specshare.experiments.campaign.generator import draw
from specshare.experiments.campaign.shrink import shrink
from specshare.experiments.campaign.verdict import judge


@pytest.mark.parametrize("first", [0, 4])
def test_a_quick_slice_keeps_the_promise(first):
    assert [trials.try_network(number).breach for number in range(first, first + 4)] == [""] * 4


@pytest.mark.soak
def test_nearly_every_network_keeps_the_promise_and_the_rest_say_why():
    count = int(os.environ.get("SPECSHARE_CAMPAIGN_NETWORKS", 2000))
    verdicts = list(trials.try_networks(range(10_000, 10_000 + count)))
    breaches = [each for each in verdicts if each.breach]
    print(*breaches, f"{count - len(breaches)} of {count} kept the promise", sep="\n")
    assert len(breaches) <= 0.01 * count
    assert all(each.breach in ("short", "no network") and each.detail for each in breaches)


@pytest.mark.soak
def test_the_networks_are_of_every_kind():
    tables = [draw(number) for number in range(400)]
    assert {table["policy"]["name"] for table in tables} == set(BUILT_IN)
    assert {1, 24} <= {len(table["link"]) for table in tables}
    assert any(table["fault"] for table in tables)
    assert any("interferer" in table["air"] for table in tables)


def test_a_failure_shrinks_to_its_cause():
    def fails(table):
        return "doppler_hz" in table["air"] and any(x["name"] == "l3" for x in table["link"])

    table = next(x for x in map(draw, range(99)) if fails(x))
    small = load_config(shrink(table, fails))
    assert ([link.name for link in small.links], len(small.radios)) == (["l3"], 2)
    assert (small.air.doppler_hz > 0, small.air.shadowing_db, small.faults) == (True, 0, ())


def test_a_broken_promise_is_seen_and_saved_with_its_reason(tmp_path, monkeypatch):
    table = draw(0)
    table["fault"] = [{"kind": "lost-data", "start": 20}]
    monkeypatch.setattr(trials, "draw", lambda number: table)
    monkeypatch.setattr(trials, "SLOTS", 100)
    verdict = trials.try_network(0)
    assert (verdict.breach, "lost-data" in verdict.detail) == ("short", True)
    saved = load_config(trials.save_shrunk(0, verdict, tmp_path))
    assert (len(saved.links), judge(saved, 100).breach) == (1, "short")
