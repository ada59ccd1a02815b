"""Plans and comparisons in bits per second and in joules."""

import pytest

import specshare


def network(model="ideal", cross_gain=0.5, **link):
    links = [{"name": name, **link} for name in "ab"]
    air = {"model": model, "cross_gain": cross_gain}
    return specshare.load_config({"air": air, "policy": {"deterrence": "off"}, "link": links})


@pytest.mark.parametrize("model", ["ideal", "iq"])
def test_a_demand_in_bits_per_second_comes_back_as_asked(cli, tmp_path, model):
    path = tmp_path / "lab.toml"
    path.write_text(network(model, min_throughput_bps=64_000).to_toml())
    assert [link.throughput_bps for link in specshare.plan(path).links] == pytest.approx([64e3] * 2)
    assert cli("plan", path).out.count(" 64 kbit/s") == 2


def test_energy_per_bit_is_the_closed_form():
    plan = specshare.plan(network(min_rate=1.0))
    per_bit_j = 0.05 * (2**2 - 1) / 2e6
    assert [x.energy_per_bit_j for x in (plan, *plan.links)] == pytest.approx([per_bit_j] * 3)


def test_ideal_air_at_the_same_throughput_is_what_ideal_air_plans():
    waveforms = specshare.plan(network("iq", min_throughput_bps=300_000))
    ideal_w = specshare.plan(network("ideal", min_throughput_bps=300_000)).mean_power_w
    assert waveforms.ideal_air_mean_power_w == pytest.approx(ideal_w)
    assert ideal_w < waveforms.ideal_mean_power_w < waveforms.mean_power_w


def test_an_ideal_run_draws_the_planned_supply_power(tmp_path):
    config = network(min_rate=0.5, circuit_power_w=1.0, amplifier_efficiency=0.3)
    plan, run = specshare.plan(config), specshare.run(config, slots=5000, out=tmp_path)
    assert plan.supply_power_w == pytest.approx(0.709128, rel=1e-4)
    for planned, measured in zip(plan.links, run.summary.links, strict=True):
        assert measured.supply_power_w == pytest.approx(planned.supply_power_w, rel=0.01)


def test_with_circuit_power_policies_are_ranked_by_the_supply():
    config = network(cross_gain=0.05, min_rate=0.5, circuit_power_w=1.0)
    plan, comparison = specshare.plan(config), specshare.compare(config, slots=300)
    assert plan.stationary_mean_power_w < plan.mean_power_w
    assert not plan.stationary_is_cheaper
    expected = 1 - plan.supply_power_w / plan.stationary_supply_power_w
    assert comparison.saving("stationary") == pytest.approx(expected, abs=0.02)
