"""Whole runs of stations: on packet air, and on IQ air where the waveform matters.

The stations are told nothing in [air]."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import specshare
from mac import tuning
from policy.errors import InfeasibleError
from policy.problem import Grant
from policy.scheduler import LdfScheduler
from specshare.config import load_config
from specshare.planning.scenario import build_scenario
from specshare.runtime import driver, stations
from specshare.runtime.runner import measure
from specshare.runtime.simulated import MockTestbed, run_simulated
from specshare.sim import mock_network
from specshare.traffic import open_traffic

BOTH_AIRS = pytest.mark.parametrize("model", ["iq", "packet"])
GAINS = [[1, 0.6, 0.5], [0.7, 0.8, 0.9], [0.8, 0.55, 1.2]]


def network(rates=(0.75, 0.75), **values):
    links = [{"name": name, "min_rate": rate} for name, rate in zip("abcd", rates, strict=False)]
    config = load_config({"air": {"model": "packet", "noise_w": 0.05}, "link": links})
    return config.with_values({key.replace("__", "."): value for key, value in values.items()})


class Outcome:
    def __init__(self, config, slots, seed=0):
        batches = list(run_simulated(config, slots, seed))
        self.config, self.slots, self.last = config, slots, batches[-1]
        self.rows = np.concatenate([batch.transmissions for batch in batches])
        self.events = [event for batch in batches for event in batch.events]
        assert self.last.slots == slots
        assert self.last.collisions == 0
        assert not self.subjects("corrupt")

    def of(self, link, own=False):
        return self.rows[(self.rows["link"] == link) & (self.rows["own"] >= own)]

    def subjects(self, kind):
        return [event.subject for event in self.events if event.kind == kind]

    @property
    def met(self):
        """Each link's delivered rate over its demand, during its stay."""
        return np.array(
            [
                self.of(i)["rate"].sum() / ((link.exit or self.slots) - link.enter) / link.min_rate
                for i, link in enumerate(self.config.links)
            ]
        )

    @property
    def power_w(self):
        return (self.rows["power_w"].sum() + self.last.control_energy) / self.slots


@pytest.fixture(scope="module")
def demo():
    return Outcome(load_config("mock"), 1000)


def test_every_link_gets_its_rate(demo):
    assert demo.met.min() >= 0.98
    assert len(np.unique(demo.rows["slot"])) == len(demo.rows) == 1000


def test_distress_is_as_frequent_as_configured(demo):
    for link in range(3):
        distress = demo.of(link)["distress"]
        assert stats.binomtest(int(distress.sum()), len(distress), 0.1).pvalue > 0.01


def test_energy_is_near_the_ideal_plans_and_little_of_it_is_control(demo):
    ideal = specshare.plan(demo.config.with_values({"air.model": "ideal"}))
    gap_db = 10 * math.log10(demo.power_w / sum(link.mean_power_w for link in ideal.links))
    assert 0 < gap_db < 4.5
    assert demo.last.control_energy / 1000 < 0.1 * demo.power_w


@BOTH_AIRS
def test_the_stations_own_energy_accounts_agree_with_the_air(model):
    config = network(air__model=model)
    bench = mock_network.build(config, seed=0)
    with open_traffic(config, 0, bench.radios) as traffic:
        testbed = MockTestbed(config, bench, traffic, slots=40, seed=0)
        while testbed.due_s < math.inf:
            testbed.step()
        batch = testbed.batch(final=True)
    slot_s = testbed.drivers["a.tx"].station.config.channel_uses / 1e6
    control_j = bench.air.meter.radiated_j - bench.air.meter.data_j
    assert batch.control_energy * slot_s == pytest.approx(control_j, rel=0.002)
    data_j = bench.air.meter.data_j
    assert batch.transmissions["power_w"].sum() * slot_s == pytest.approx(data_j, rel=0.002)


@BOTH_AIRS
def test_the_same_seed_gives_the_same_run(model):
    first, again, other = (Outcome(network(air__model=model), 20, seed).rows for seed in (4, 4, 5))
    assert first.tobytes() == again.tobytes() != other.tobytes()


@pytest.mark.parametrize("values", [{}, {"air.doppler_hz": 5}], ids=["still", "fading"])
@BOTH_AIRS
def test_a_runs_bursts_are_the_first_of_a_longer_run(values, model):
    short, long = (
        Outcome(network(air__model=model).with_values(values), slots).rows for slots in (25, 44)
    )
    assert short.tobytes() == long[long["slot"] < 25].tobytes()


def test_more_headroom_costs_no_energy():
    """Over 60 slots set-up weighs far more than over 1,000, so the same bound is the stricter."""
    radios = [[{"name": name, "full_scale_dbm": dbm} for name in "xy"] for dbm in (45, 85)]
    low, high = (
        Outcome(network(air__direct_gain=1.0, air__model="iq").with_values(PAIR | {"radio": x}), 60)
        for x in radios
    )
    assert 10 * math.log10(high.power_w / low.power_w) == pytest.approx(0, abs=0.2)


def test_stations_with_different_policies_say_so(monkeypatch):
    names = iter("abcd")
    monkeypatch.setattr(stations, "fingerprint", lambda policy: next(names))
    monkeypatch.setattr(driver, "SETUP_FRAMES", 14)
    monkeypatch.setattr(driver, "_CALLS_IN_VAIN", 99)
    with pytest.raises(specshare.RadioError, match="beacons from a different policy"):
        Outcome(network([0.5], link__max_power_w=1.0), 10)


@pytest.mark.parametrize("power", ["feedback", "fixed"])
def test_power_follows_the_last_distress_bit_only_if_asked_to(power):
    """One link, so that a frame's level is set by the last slot of the frame before."""
    config = network([1.0], policy__power=power, feedback__samples=16, feedback__false_alarm=0.5)
    frames = Outcome(config, 300).rows.reshape(-1, 10)[5:]
    level = frames["power_w"][1:, 0] / (2 ** frames["sent_rate"][1:, 0] - 1)
    after_distress = frames["distress"][:-1, -1] == 1
    ratio = np.median(level[after_distress]) / np.median(level[~after_distress])
    assert ratio == pytest.approx(1.198 / 0.802 if power == "feedback" else 1, rel=0.12)


PAIR = {"link.a.tx": "x", "link.a.rx": "y", "link.b.tx": "y", "link.b.rx": "x"}
SLOW = {"lead_s": 0.03, "jitter_s": 0.001, "turnaround_s": 0.01}
SETTINGS = {
    "femtowatts": {"air.noise_w": 1e-15, "air.gains": [[1e-9, 3e-10], [3e-10, 1e-8]]},
    "watts": {"air.noise_w": 1.0, "air.cross_gain": 30.0},
    "50 ppm and echoes": {"air.ppm": 50, "air.delay_s": 3e-6, "air.delay_spread_s": 5e-7},
    "low rates": {"link.min_rate": 0.05},
    "top rates": {"link.min_rate": 2.7},
    "two radios": PAIR | {"radio": [{"name": name} for name in "xy"]},
    "slow half duplex": PAIR | {"radio": [{"name": name} | SLOW for name in "xy"]},
    "deep queues and short slots": PAIR
    | {"radio": [{"name": name, "lead_s": 0.05} for name in "xy"]}
    | {"frame.slot_channel_uses": 1000, "frame.guard_s": 0.005},
    "one slot a frame": {"frame.slots": 1},
    "proportional fairness": {"policy.criterion": "proportional-fair", "link.a.min_rate": 1.5},
    "round robin": {"policy.name": "round-robin"},
    "stationary": {"policy.name": "stationary", "air.cross_gain": 0.2},
    "punish-forgive": {"policy.name": "punish-forgive", "air.cross_gain": 0.2},
}


OF_WAVEFORMS = [
    "femtowatts",
    "watts",
    "50 ppm and echoes",
    "low rates",
    "top rates",
    "slow half duplex",
    "stationary",
]


@pytest.mark.parametrize(
    ("name", "model"), [*product(SETTINGS, ["packet"]), *product(OF_WAVEFORMS, ["iq"])]
)
def test_short_runs_meet_their_rates(name, model):
    assert Outcome(network(air__model=model).with_values(SETTINGS[name]), 150).met.min() >= 0.95


def test_the_paper_schedule_drifts_to_equal_shares():
    config = network([0.2, 1.2], policy__schedule="paper", policy__discount=0.98)
    owners = Outcome(config.with_values({"policy.deterrence": "off"}), 300).rows["link"]
    assert owners[:30].mean() > 0.8
    assert owners[200:].mean() == pytest.approx(0.5, abs=0.06)


@BOTH_AIRS
def test_no_burst_exceeds_the_power_cap(model):
    outcome = Outcome(network(air__model=model, link__max_power_w=0.17, air__control_loss=0.2), 100)
    assert 0.16 < outcome.rows["power_w"].max() <= 0.17


@pytest.mark.soak
@pytest.mark.parametrize("snr_db", [0, 10, 20, 30])
def test_a_plutos_own_distortion_is_no_distress(monkeypatch, snr_db):
    power_w = 0.05 * 10 ** (snr_db / 10)

    class Fixed(specshare.Policy):
        holds = "power"

        def allocate(self, problem):
            return specshare.Allocation(((Grant(0, 1.15 * power_w, 1.0),),), (1.0,))

    monkeypatch.setattr(stations, "policy_for", lambda config: Fixed())
    monkeypatch.setattr(stations, "fingerprint", lambda policy: "fixed")
    config = network([0.3], air__model="iq", air__front_end="pluto", link__max_power_w=100.0)
    rows = Outcome(config, 1000).rows
    print(f"{np.nanmedian(rows['sinr_db']):.1f} dB: distress {rows['distress'].mean():.3f}")
    assert np.nanmedian(rows["sinr_db"]) == pytest.approx(snr_db, abs=2)
    assert 0.07 <= rows["distress"].mean() <= 0.13


@pytest.mark.parametrize("front_end", [pytest.param(None, marks=pytest.mark.soak), "pluto"])
def test_a_cheater_raises_distress_loses_slots_and_gains_nothing(front_end):
    """Each distress bit moves about 0.22 slots, so the cheater's share falls from 0.5 to 0.37."""
    config = network([1.0, 1.0], air__model="iq", air__cross_gain=0.26, link__max_power_w=1.0)
    config = config.with_values({"air.front_end": front_end, "policy.deterrence": "energy"})
    honest = Outcome(config, 200)
    cheated = Outcome(config.with_values({"link.b.cheat_power_w": 0.05}), 200)
    assert cheated.of(0)["distress"].mean() > 0.9
    turns = [np.count_nonzero(x.of(1, own=True)["slot"] >= 50) for x in (honest, cheated)]
    assert turns[1] < 0.8 * turns[0]  # distress takes effect some frames late
    energies = [x.of(1)["power_w"].sum() / x.of(1)["rate"].sum() for x in (honest, cheated)]
    assert energies[1] > energies[0]
    assert cheated.met[0] >= 0.95
    assert set(cheated.subjects("flagged")) == {"a"}


def test_a_cheater_is_deterred_at_the_longest_lag(monkeypatch):
    """Beacons are made to seem dear, so they go as seldom as they may."""
    ages, told = [], LdfScheduler.distress
    monkeypatch.setattr(tuning, "BEACON_SHARE", 1e-6)
    monkeypatch.setattr(LdfScheduler, "distress", lambda *x: ages.append(x[-1]) or told(*x))
    config = network(
        [1.0, 1.0], air__cross_gain=0.26, link__max_power_w=1.0, policy__deterrence="energy"
    )
    honest = Outcome(config, 1500)
    cheated = Outcome(config.with_values({"link.b.cheat_power_w": 0.05}), 1500)
    assert max(ages) + 1 == build_scenario(config).problem.lag_slots == 240
    energies = [x.of(1)["power_w"].sum() / x.of(1)["rate"].sum() for x in (honest, cheated)]
    assert energies[1] > 1.05 * energies[0]
    assert cheated.met[0] >= 0.98


def test_a_best_response_cheats_only_where_the_owner_is_faint():
    def stolen(cross_gain):
        config = network(air__cross_gain=cross_gain, link__b__cheat="best-response")
        return np.count_nonzero(Outcome(config, 100).rows["own"] == 0)

    assert stolen(0.1) > 40
    assert stolen(3.0) <= 10  # its first frame tells it how loud the owner is


def test_faked_distress_is_flagged():
    assert Outcome(network(link__b__cheat="fake-distress"), 80).subjects("flagged") == ["b"]


def test_links_come_and_go_and_each_meets_its_rate_over_its_stay():
    config = network([0.6, 0.4, 0.5], link__c__enter=105, link__a__exit=200)
    outcome = Outcome(config, 300)
    assert outcome.met.min() >= 0.98
    assert outcome.subjects("admitted") == ["a", "b", "c"]
    assert outcome.subjects("left") == ["a"]
    assert outcome.of(2)["slot"].min() >= 105
    assert outcome.of(0)["slot"].max() < 200


@pytest.mark.parametrize("role", ["secondary", "primary"])
def test_a_newcomer_that_does_not_fit_gets_in_only_if_it_is_primary(role):
    config = network([2.0, 4.5], link__b__enter=50, link__b__role=role)
    outcome = Outcome(config, 150)
    if role == "secondary":
        assert outcome.subjects("refused") == ["b"]
        assert outcome.met.tolist() == [pytest.approx(1, abs=0.02), 0]
    else:
        assert outcome.subjects("evicted") == ["a"]
        assert outcome.met[1] >= 0.98


def test_a_lasting_fade_brings_a_new_plan_with_more_slots_for_the_faded_link():
    fade = {"kind": "fade", "radio": ["b.tx", "b.rx"], "gain_db": -8.0, "start": 100}
    outcome = Outcome(network(fault=[fade], policy__deterrence="off"), 400)
    owners, slots = outcome.rows["link"], outcome.rows["slot"]
    assert owners[slots >= 250].mean() > owners[slots < 100].mean() + 0.1
    assert outcome.met.min() >= 0.98


def test_data_power_is_not_misled_by_control_that_has_to_shout():
    outcome = Outcome(network([0.5, 0.5], air__cross_gain=1e-4), 60)
    settled = outcome.rows[outcome.rows["slot"] >= 20]
    assert settled["sinr_db"].max() < 4  # Shannon's limit at this rate is 0 dB


def test_radios_out_of_the_timekeepers_reach_are_refused_at_once():
    with pytest.raises(InfeasibleError, match=r"'b\.tx' cannot hear 'a\.tx'"):
        measure(network(air__cross_gain=0.0), slots=10, seed=0)
