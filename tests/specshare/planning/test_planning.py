import numpy as np
import pytest

from policy.errors import InfeasibleError
from specshare.config import load_config
from specshare.errors import InputError
from specshare.planning import plan

PAPERS_FEEDBACK = {"feedback": {"error_variance": 0.1, "threshold_w": 1.0}}


def ideal(**values):
    return load_config("ideal").with_values({k.replace("__", "."): v for k, v in values.items()})


def two_links(cross_gain=0.5, model="ideal", min_rate=1.0, **tables):
    links = [{"name": name, "min_rate": min_rate} for name in "ab"]
    return load_config({"air": {"model": model, "cross_gain": cross_gain}, "link": links, **tables})


def test_json_has_the_promised_keys(cli):
    result = cli("plan", "ideal", "--json").json
    keys = {"name", "share", "rate", "power_w", "mean_power_w", "floor"}
    keys |= {"throughput_bps", "energy_per_bit_j", "supply_power_w"}
    assert all(link.keys() == keys for link in result["links"])
    assert result["transfers"][0] == pytest.approx([0, 0.0618, 0.2081], abs=1e-4)
    assert result["min_discount"] == pytest.approx(0.7602, abs=1e-4)
    assert result["deviation_proof"] is True
    assert 1 <= result["its_rounds"] <= 7


def test_the_table_says_when_stationary_is_cheaper_and_what_would_deter(cli):
    outcome = cli("plan", "ideal", "--set", "air.cross_gain=0.2")
    assert "(stationary) is cheaper" in outcome.out
    assert "not deviation-proof" in outcome.out
    assert "cross gains 4 dB stronger" in outcome.out
    assert "running without deterrence" in outcome.err


def test_the_remedies_work():
    stronger = plan(ideal(air__cross_gain=0.2 * 10**0.4))
    assert stronger.deviation_proof
    assert plan(ideal(policy__discount=0.7)).remedies == ("policy.discount = 0.77 or more",)
    assert plan(ideal(policy__discount=0.77)).deviation_proof
    assert "2 times as many feedback.samples" in plan(two_links(0.25)).remedies
    assert plan(two_links(0.25, feedback={"samples": 512})).deviation_proof


def test_without_deterrence_only_a_network_in_which_cheating_cannot_pay_is_proof():
    off = {"policy": {"deterrence": "off"}}
    assert plan(two_links(1.2, **off)).deviation_proof
    assert plan(two_links(0.5, **off)).remedies == ('policy.deterrence = "energy"',)


@pytest.mark.parametrize(
    ("policy", "mean_power_w"),
    [("ldf", 0.15), ("round-robin", 0.15), ("stationary", 0.2), ("punish-forgive", 0.175)],
)
def test_each_policy_is_planned(policy, mean_power_w):
    assert plan(two_links(policy={"name": policy})).mean_power_w == pytest.approx(mean_power_w)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["link.min_rate=2"], ["137.5%", "'b'", "max_power_w"]),
        (["link.min_rate=3", "air.model=iq", "link.max_power_w=1e6"], ["modem's top rate"]),
        (["air.model=iq", "link.c.max_power_w=1e-6"], ["'c'", "lowest rate"]),
        (["policy.discount=0.5"], ["0.67", "policy.discount"]),
        (["policy.deterrence=paper"], ["more slots to lose", '"energy"']),
        (["policy.name=stationary", "air.cross_gain=2"], ["any power", '"ldf"']),
        (["policy.name=punish-forgive", "air.cross_gain=2"], ["any power"]),
        (["policy.name=round-robin", "link.b.min_rate=1.5"], ["33.3%", "'b'"]),
        (["air.model=iq", "air.control_loss=1"], ["control_loss"]),
    ],
)
def test_refusals_name_the_limit(cli, settings, words):
    outcome = cli("plan", "ideal", *(f"--set={setting}" for setting in settings))
    assert (outcome.status, outcome.out) == (3, "")
    assert all(word in outcome.err for word in words), outcome.err


def test_the_modem_costs_more_than_the_ideal_plan_and_the_plan_says_so():
    real, shannon = plan(two_links(model="iq")), plan(two_links())
    assert real.ideal_mean_power_w == pytest.approx(shannon.mean_power_w)
    assert 1 < 10 * np.log10(real.mean_power_w / shannon.mean_power_w) < 5


def test_only_the_links_present_are_planned_and_primary_ones_weigh_more():
    config = load_config("entry-exit")
    assert [sum(x.share > 0 for x in plan(config, slot=slot).links) for slot in (None, 250)] == [
        12,
        18,
    ]
    links = {link.name: link for link in plan(config).links}
    assert links["pu1"].power_w < links["su1"].power_w
    with pytest.raises(InputError, match="no link is present"):
        plan(ideal(link__enter=10), slot=5)


def test_a_latecomer_that_does_not_fit_does_not_stop_the_plan():
    assert plan(ideal(link__c__min_rate=9, link__c__enter=10)).links[2].share == 0
    with pytest.raises(InfeasibleError):
        plan(ideal(link__c__min_rate=9))


@pytest.mark.parametrize(("cross_gain", "warned"), [(0.0, True), (0.01, True), (0.1, False)])
def test_weak_cross_gains_on_iq_air_warn_of_the_cost_of_control(cross_gain, warned):
    config = load_config("two-links").with_values({"air.cross_gain": cross_gain})
    assert any("control will take" in warning for warning in plan(config).warnings) == warned


def test_a_discount_too_low_for_late_feedback_is_raised_with_a_warning():
    result = plan(two_links(model="iq", policy={"discount": 0.98}))
    assert result.deviation_proof
    assert result.discount > 0.99
    assert "raised from 0.98" in result.warnings[0]
    obedient = plan(two_links(model="iq", policy={"discount": 0.98, "deterrence": "off"}))
    assert (obedient.discount, obedient.warnings) == (0.98, ())


def test_warnings():
    assert not plan(ideal()).warnings
    assert "long run" in plan(ideal(policy__discount=0.9)).warnings[0]
    assert "slot 0" in plan(ideal(policy__schedule="paper")).warnings[0]
    assert "rough an estimate" in plan(two_links(1.2, **PAPERS_FEEDBACK)).warnings[0]


@pytest.mark.parametrize(("variance", "threshold_w"), [(0.1, 0.1), (1e-9, 0.001)])
def test_a_threshold_that_is_far_too_low_is_bad_input(variance, threshold_w):
    with pytest.raises(InputError, match="threshold_w"):
        plan(two_links(feedback={"error_variance": variance, "threshold_w": threshold_w}))


def test_a_thousand_links():
    rates = np.random.default_rng(1).uniform(0.001, 0.005, 1000)
    links = [{"name": f"l{i}", "min_rate": rate} for i, rate in enumerate(rates.tolist())]
    result = plan(load_config({"air": {"model": "ideal"}, "link": links}))
    assert [link.share for link in result.links] == pytest.approx(rates / rates.sum())
    assert "too many" in result.reason
