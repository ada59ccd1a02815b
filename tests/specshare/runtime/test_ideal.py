from dataclasses import dataclass

import numpy as np
import pytest

from specshare.config import Config, load_config
from specshare.planning import plan
from specshare.runtime.ideal import run_ideal
from specshare.sim.ideal import air, picking

POLICIES = ["ldf", "stationary", "punish-forgive", "round-robin", "reuse", "csma"]


@dataclass
class Played:
    config: Config
    slots: int
    rows: np.ndarray
    events: list

    def totals(self, column, discount=1.0):
        weights = self.rows[column] * discount ** self.rows["slot"]
        return np.bincount(self.rows["link"], weights, len(self.config.links))

    @property
    def met(self):
        """Each link's rate over its own stay, as a part of its demand."""
        asked = [x.min_rate * ((x.exit or self.slots) - x.enter) for x in self.config.links]
        return self.totals("rate") / asked

    def said(self, kind):
        return [(event.slot, event.subject) for event in self.events if event.kind == kind]


def play(values=None, slots=20_000, seed=1, name="ideal"):
    config = load_config(name).with_values(values or {})
    batches = list(run_ideal(config, slots, seed))
    assert batches[-1].slots == slots
    rows = np.concatenate([batch.transmissions for batch in batches])
    assert np.all(np.diff(rows["slot"]) >= 0)
    return Played(config, slots, rows, [event for batch in batches for event in batch.events])


@pytest.mark.parametrize("control_loss", [0, 0.1])
@pytest.mark.parametrize("policy", POLICIES)
def test_a_run_delivers_the_rates_on_the_planned_energy(policy, control_loss):
    run = play({"policy.name": policy, "air.cross_gain": 0.45, "air.control_loss": control_loss})
    assert run.met.min() > 0.985
    planned_w = plan(run.config).mean_power_w * (1 - control_loss)
    assert run.totals("power_w").sum() / run.slots == pytest.approx(planned_w, rel=0.02)
    assert not run.said("flagged")


def test_distress_is_as_frequent_as_asked_and_power_follows_it():
    rows = play(slots=120_000).rows  # more than one batch
    assert rows["distress"].mean() == pytest.approx(0.1, abs=0.003)
    assert np.array_equal(rows["distress"], rows["estimate"] > 1)
    own = rows[rows["link"] == 0]
    expected = own["power_w"][0] * np.where(own["distress"][:-1], 1.112574, 0.987492)
    assert np.allclose(own["power_w"][1:], expected, rtol=1e-6)


MOVING = {"air.doppler_hz": 10, "link.max_power_w": None}


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("channel", [{}, MOVING], ids=["still", "moving"])
def test_a_run_is_the_start_of_a_longer_one(policy, channel):
    visits = {"link.b.enter": 40, "link.c.exit": 400, "air.control_loss": 0.05}
    short, long = (play({"policy.name": policy, **channel, **visits}, n).rows for n in (301, 450))
    for column in ("slot", "link", "power_w", "rate", "distress"):
        assert short[column] == pytest.approx(long[column][: len(short)], rel=1e-12)
    assert long["slot"][len(short)] > 300


@pytest.mark.parametrize("policy", ["ldf", "punish-forgive", "reuse"])
def test_the_kernel_plays_what_the_interface_does(monkeypatch, policy):
    chain = [[1, 0.6, 0.05], [0.6, 1, 0.6], [0.05, 0.6, 1]]
    values = {"policy.name": policy, **({"air.gains": chain} if policy == "reuse" else {})}
    values |= {"link.a.cheat_power_w": 0.01, "air.control_loss": 0.05}
    fast = play(values, 1500).rows
    monkeypatch.setattr(air, "pick", picking.pick_plainly)
    assert play(values, 1500).rows.tobytes() == fast.tobytes()


def test_a_shared_slots_quantizer_is_centred_on_its_planned_interference():
    assert play({"policy.name": "stationary"}).rows["distress"].mean() == pytest.approx(0.1, 0.05)


@pytest.mark.parametrize(("rician_k", "rate", "extra_db"), [(0, 1.3, 1.2), (4, 2.2, 0.65)])
def test_under_fading_a_link_reaches_the_ergodic_rate_on_steady_power(rician_k, rate, extra_db):
    """The extra power solves E[log2(1 + p·|h|²)] = rate."""
    values = {
        "link": [{"name": "a", "min_rate": rate}],
        "air.gains": [[1]],
        "policy.power": "fixed",
    }
    run = play({**values, "air.doppler_hz": 20, "air.rician_k": rician_k}, 12_000)
    still_w = 0.05 * (2**rate - 1)
    assert run.met == pytest.approx([1], abs=0.01)
    assert 10 * np.log10(run.rows["power_w"].mean() / still_w) == pytest.approx(extra_db, abs=0.15)
    assert len(run.said("epoch")) == 1


def test_a_short_run_in_slow_fading_ends_with_its_rates_met():
    """Links that aimed at no more than their rates would fall short in half of the runs."""
    values = {**MOVING, "air.doppler_hz": 1, "air.rician_k": 0}
    met = np.array([play(values, 1200, seed).met for seed in range(40, 48)])
    assert met.min() >= 0.98
    assert np.mean(met >= 1) >= 0.8


def test_the_seed_fixes_the_run():
    first, again, other = (play(slots=500, seed=seed).rows.tobytes() for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("schedule", ["sustained", "paper"])
def test_theorem_3_holds_at_every_slot(schedule):
    policy = {"schedule": schedule, "deterrence": "off", "power": "fixed", "discount": 0.95}
    run = play({"policy": policy}, slots=1000)
    weights = 0.95 ** np.arange(1001.0)
    for index, link in enumerate(plan(run.config).links):
        rates = np.where(run.rows["link"] == index, run.rows["rate"], 0)
        gap = 0.05 * np.cumsum(weights[:-1] * rates) - run.config.links[index].min_rate
        assert np.all(np.abs(gap) <= link.rate * weights[1:] + 1e-12)


def payoff(values, cheater):
    """The cheater's m·R − P over that of an honest link, in the long run."""
    run, honest = play(values, slots=100_000), plan(load_config("ideal")).links[cheater]
    m = np.log(2) * (honest.power_w + 0.05 / run.config.gains[cheater, cheater])
    got = (m * run.totals("rate") - run.totals("power_w"))[cheater] / run.slots
    return got / (honest.share * (m * honest.rate - honest.power_w))


@pytest.mark.parametrize("cheater", range(3))
@pytest.mark.parametrize("power_w", [0.005, 0.02, 0.04, None])
def test_a_cheater_gains_without_transfers_and_not_with_them(cheater, power_w):
    link = f"link.{'abc'[cheater]}"
    cheat = {f"{link}.cheat_power_w": power_w} if power_w else {f"{link}.cheat": "best-response"}
    cheat |= {"policy.power": "fixed", "policy.discount": 0.99}
    assert payoff(cheat | {"policy.deterrence": "off"}, cheater) > 1.01
    assert payoff(cheat, cheater) < 1.005  # the transfers are tight at the best power


def test_a_cheater_raises_the_others_distress_and_loses_slots():
    run = play({"link.c.cheat_power_w": 0.01})
    own = run.rows[run.rows["own"] == 1]
    assert own["distress"][own["link"] != 2].mean() > 0.5
    assert np.mean(own["link"] == 2) < 0.85 * plan(run.config).links[2].share
    assert {name for _, name in run.said("flagged")} == {"a", "b"}


def test_faked_distress_is_flagged():
    ((slot, name),) = play({"link.b.cheat": "fake-distress"}).said("flagged")
    assert name == "b"
    assert slot < 40


def test_the_papers_entry_and_exit():
    run = play(name="entry-exit", slots=5000)
    assert run.met.min() > 0.99
    assert np.array_equal(run.rows["slot"], np.arange(5000))
    assert [slot for slot, _ in run.said("epoch")] == [0, 100, 150, 200, 250]
    assert run.said("left") == [(100, "su2")]
    for index, link in enumerate(run.config.links):
        slots = run.rows["slot"][run.rows["link"] == index]
        assert link.enter <= slots.min() <= slots.max() < (link.exit or 5000)


def test_the_paper_schedule_keeps_its_discounted_promise_across_epochs():
    run = play({"policy.schedule": "paper", "policy.discount": 0.95}, 1000, name="entry-exit")
    for link, total in zip(run.config.links, run.totals("rate", 0.95), strict=True):
        if link.exit is None:
            assert 0.05 * total / 0.95**link.enter == pytest.approx(link.min_rate, rel=1e-4)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_newcomer_that_does_not_fit_harms_no_one(policy):
    run = play({"policy.name": policy, "link.c.min_rate": 4, "link.c.enter": 500}, slots=20_000)
    assert run.said("refused") == [(500, "c")]
    assert run.met == pytest.approx([1, 1, 0], abs=0.01)


def test_a_refused_link_is_admitted_once_there_is_room():
    run = play({"link.c.min_rate": 3.5, "link.c.enter": 50, "link.b.exit": 200}, slots=400)
    assert run.said("refused") == [(50, "c")]
    assert run.said("admitted")[-1] == (200, "c")


def test_a_primary_newcomer_displaces_a_secondary_link_until_it_leaves():
    visitor = {"min_rate": 3.5, "role": "primary", "enter": 1000, "exit": 2000}
    run = play({f"link.c.{key}": value for key, value in visitor.items()}, slots=3000)
    assert run.said("evicted") == [(1000, "b")]
    assert (2000, "b") in run.said("admitted")
    assert run.met == pytest.approx([1, 2 / 3, 1], abs=0.02)


def test_a_fade_brings_a_new_plan():
    fade = {"kind": "fade", "radio": "a.rx", "gain_db": -3, "start": 5000, "slots": 5000}
    run = play({"fault": [fade], "policy.power": "fixed"}, slots=15_000)
    own = run.rows[run.rows["link"] == 0]
    before, during, after = (own["power_w"][own["epoch"] == epoch][0] for epoch in range(3))
    assert before == after < during
    assert run.met.min() > 0.99


def test_the_air_may_be_empty():
    run = play({"link.enter": 100, "link.exit": 300}, slots=1000)
    assert (run.rows["slot"].min(), run.rows["slot"].max()) == (100, 299)


def receding(tmp_path, *later):
    rows = ["time_s,from,to,gain_db", "0,a.tx,a.rx,-80", "10,a.tx,a.rx,-110", *later]
    (tmp_path / "trace.csv").write_text("\n".join(rows))
    air = {"model": "ideal", "noise_dbm": -100, "trace": str(tmp_path / "trace.csv")}
    config = load_config(
        {"air": air, "link": [{"name": "a", "min_rate": 0.2, "max_power_dbm": 10}]}
    )
    return np.concatenate([batch.transmissions for batch in run_ideal(config, 600, 0)])


def test_a_receding_link_pays_what_its_gain_asks_and_no_more(tmp_path):
    rows, times_s = receding(tmp_path), (np.arange(600) + 0.5) * 0.009
    least_w = np.mean((2**0.2 - 1) * 1e-13 / 10 ** (-8 - 0.3 * times_s))
    assert rows["rate"].sum() / 600 == pytest.approx(0.2, rel=0.01)
    assert rows["power_w"].sum() / 600 == pytest.approx(least_w, rel=0.05)


def test_what_a_trace_holds_after_the_run_changes_nothing(tmp_path):
    plain, longer = receding(tmp_path), receding(tmp_path, "11,a.tx,a.rx,-50", "99,a.tx,a.rx,-50")
    for column in ("power_w", "rate"):
        assert longer[column] == pytest.approx(plain[column], rel=1e-9)
