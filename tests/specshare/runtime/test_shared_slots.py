"""`reuse` and supply energy, from a config to the summary of a run on ideal air."""

import math

import pytest

import specshare

CIRCUIT_W, EFFICIENCY = 3e-6, 0.3


def room(links, rate, **link):
    air = {"room_m": 50, "path_loss_exponent": 3, "shadowing_db": 4, "noise_dbm": -105}
    return {
        "air": {"model": "ideal", **air},
        "link": [{"name": f"link{i}", "min_rate": rate, **link} for i in range(links)],
    }


def run(config, folder, **options):
    summary = specshare.run(config, slots=2000, out=folder, **options).summary
    assert min(link.rate / link.min_rate for link in summary.links) > 0.99
    assert summary.collisions == 0
    return summary


@pytest.mark.parametrize(("links", "seed"), [(4, 1), (12, 2)])
def test_a_run_delivers_the_rates_on_the_planned_energy(tmp_path, links, seed):
    config = room(links, 4 / links)
    planned = specshare.plan(config, seed=seed, policy="reuse")
    assert sum(link.share for link in planned.links) > 1.3
    summary = run(config, tmp_path, seed=seed, policy="reuse")
    assert summary.total_power_w == pytest.approx(planned.mean_power_w, rel=0.01)


def test_links_come_and_go(tmp_path):
    config = room(5, 0.6)
    config["link"][0]["exit"], config["link"][1]["enter"] = 1200, 500
    run(config, tmp_path, policy="reuse")


@pytest.mark.parametrize("policy", ["ldf", "reuse"])
def test_a_run_draws_the_planned_supply_power_and_less_than_a_blind_plan(tmp_path, policy):
    config = room(4, 0.5, circuit_power_w=CIRCUIT_W, amplifier_efficiency=EFFICIENCY)
    planned_w = [link.supply_power_w for link in specshare.plan(config, policy=policy).links]
    drawn_w = [link.supply_power_w for link in run(config, tmp_path, policy=policy).links]
    assert drawn_w == pytest.approx(planned_w, rel=0.01)
    blind = specshare.plan(room(4, 0.5), policy=policy).links
    assert sum(drawn_w) < 0.9 * sum(
        x.mean_power_w / EFFICIENCY + x.share * CIRCUIT_W for x in blind
    )


@pytest.mark.parametrize(("cheater", "power_w"), [(0, 0.03), (1, 0.06)])
def test_sending_in_another_groups_slots_pays_only_without_transfers(tmp_path, cheater, power_w):
    """The outer two of three links share their slots. The payoff is m·R − P."""
    config = specshare.load_config(
        {
            "air": {"model": "ideal", "gains": [[1, 0.4, 0.01], [0.4, 1, 0.4], [0.01, 0.4, 1]]},
            "policy": {"name": "reuse", "power": "fixed"},
            "link": [{"name": name, "min_rate": 1} for name in "abc"],
        }
    )
    honest = specshare.plan(config).links[cheater]
    bit_w = math.log(2) * honest.power_w / (1 - 2**-honest.rate)
    gains = {}
    for deterrence in ("off", "energy"):
        values = {"policy.deterrence": deterrence, f"link.{honest.name}.cheat_power_w": power_w}
        played = specshare.run(config.with_values(values), slots=20_000, out=tmp_path / deterrence)
        link = played.summary.links[cheater]
        gains[deterrence] = bit_w * (link.rate - 1) - (link.mean_power_w - honest.mean_power_w)
    assert gains["energy"] < 0 < gains["off"]
