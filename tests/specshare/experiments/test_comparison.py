import pytest

import specshare
from specshare.experiments.comparison import attempt
from specshare_core.decibels import to_db


def pair(cross_gain):
    return {
        "policy": {"power": "fixed", "deterrence": "off"},
        "air": {"model": "ideal", "noise_w": 0.05, "cross_gain": cross_gain},
        "link": [{"name": name, "min_rate": 1.0} for name in "ab"],
    }


@pytest.fixture
def saved(tmp_path):
    def save(cross_gain):
        path = tmp_path / "pair.toml"
        path.write_text(specshare.load_config(pair(cross_gain)).to_toml())
        return path

    return save


@pytest.mark.parametrize("cross_gain", [0.2, 0.5, 0.9])
def test_the_saving_matches_the_closed_form(cross_gain):
    # Taking turns costs each link σ²·(2² − 1)/2, and sending at once σ²/(1 − α).
    comparison = specshare.compare(pair(cross_gain), slots=5000)
    assert comparison.saving("stationary") == pytest.approx(1 - 1.5 * (1 - cross_gain), abs=0.01)


def test_weak_cross_gains_favour_stationary(cli, saved):
    result = cli("compare", saved(0.1))
    assert "stationary is cheaper than ldf" in result.out
    assert "Least energy: reuse." in result.out  # which sends all at once too


def test_a_policy_that_cannot_meet_the_rates_is_infeasible(cli, saved, tmp_path):
    result = cli("compare", saved(1.2), "--json", "--out", tmp_path / "runs")
    policies = {policy["name"]: policy for policy in result.json["policies"]}
    assert result.status == 0
    assert (policies["stationary"]["feasible"], policies["stationary"]["ldf_saving"]) == (
        False,
        None,
    )
    assert specshare.load_run(tmp_path / "runs/ldf").summary.as_dict() == policies["ldf"]["summary"]


def test_a_policy_that_misses_a_rate_saves_nothing():
    unequal = {"policy.schedule": "paper", "policy.discount": 0.9, "link.b.min_rate": 4.0}
    comparison = specshare.compare(specshare.load_config(pair(0.01)).with_values(unequal))
    assert "link b got" in comparison.outcomes["ldf"].reason
    assert comparison.saving("stationary") is None


@pytest.mark.parametrize("cross_gain", [0.5, 0.7])
def test_the_saving_on_iq_air_is_near_the_planned_one(cross_gain):
    config = specshare.load_config("two-links").with_values({"air.cross_gain": cross_gain})
    ldf, stationary = (
        attempt(config.with_values({"policy.name": name}), slots=500, seed=0)
        for name in ("ldf", "stationary")
    )
    assert (ldf.reason, stationary.reason) == (None, None)
    plan = specshare.plan(config)
    assert to_db(ldf.summary.total_power_w / plan.mean_power_w) == pytest.approx(0, abs=0.3)
    # Links that send at once multiply any error in the modem's table by their noise rise.
    rise = 1 + cross_gain * plan.stationary_mean_power_w / 2 / 0.05
    error_db = to_db(stationary.summary.total_power_w / plan.stationary_mean_power_w)
    assert error_db / rise == pytest.approx(0, abs=0.35)
