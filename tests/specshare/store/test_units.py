import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from specshare import load_config, load_run
from specshare.config.stations import channel_uses_per_s
from specshare.runtime.runner import record_run
from specshare.store.records import TRANSMISSION, Batch, Packet

RELEASED = Path(__file__).parent / "released" / "iq"


def network(**first):
    """A slot is 2,000 channel uses, or 1 ms of samples."""
    return load_config(
        {
            "air": {},
            "channel": {"sample_rate_hz": 2e6},
            "frame": {"slot_channel_uses": 2000},
            "link": [{"name": "a", "min_rate": 0.5, **first}, {"name": "b", "min_rate": 0.5}],
        }
    )


def batch(rates=(2.0, 1.0), sent_rates=(2.0, 1.0), **totals):
    """Four slots, in two of which link a sends at 3 W."""
    rows = np.zeros(2, TRANSMISSION)
    rows["slot"], rows["own"], rows["power_w"] = [0, 2], 1, 3.0
    rows["rate"], rows["sent_rate"] = rates, sent_rates
    return Batch(4, rows, 0.9, **totals)


def store(folder, config, batch):
    return record_run(config, (x for x in [batch]), slots=4, seed=0, out=folder, progress=False)


def test_bits_and_joules_match_a_worked_example(tmp_path):
    config = network(circuit_power_w=4.0, amplifier_efficiency=0.25)
    listening_s = {"a.tx": 0.001, "a.rx": 0.002, "b.rx": 1.0}
    totals = {"control_energy": 2.0, "air_energy": 8.4, "data_seconds": 0.01}
    summary = store(tmp_path, config, batch(listening_s=listening_s, **totals))
    a, b = summary.links
    assert (a.delivered_bits, a.throughput_bps) == (6000, pytest.approx(600e3))
    assert a.min_throughput_bps == pytest.approx(400e3)
    assert (a.radiated_energy_j, a.energy_per_bit_j) == pytest.approx((6e-3, 1e-6))
    assert a.supply_power_w == pytest.approx((3 / 0.25 + 4) / 2)
    assert 1.2e-3 < summary.slot_seconds < 2.5e-3  # circuits also run through pilots and prefixes
    circuit_j = 2 * 4.0 * summary.slot_seconds
    assert (a.circuit_energy_j, a.listening_energy_j) == pytest.approx((circuit_j, 6e-3))
    assert a.supply_energy_j == pytest.approx(24e-3 + circuit_j + 6e-3)
    assert (b.throughput_bps, b.energy_per_bit_j, b.supply_energy_j) == (0, None, 0)
    assert (summary.air_power_w, summary.control_energy_j) == pytest.approx((2.1, 2e-3))
    assert summary.energy_per_bit_j == pytest.approx(8e-3 / 6000)
    assert load_run(tmp_path).summary == summary


def test_time_that_is_not_measured_follows_from_the_frame(tmp_path):
    summary = store(tmp_path, network(), batch())
    a = summary.links[0]
    assert a.throughput_bps == pytest.approx(0.75 * channel_uses_per_s(network()))
    assert (a.supply_power_w, summary.air_power_w) == (pytest.approx(a.mean_power_w), None)


def test_a_visitor_is_timed_over_its_stay(tmp_path):
    visitor = store(tmp_path, network(exit=3), batch(data_seconds=0.004)).links[0]
    assert visitor.throughput_bps == pytest.approx(6000 / 0.003)


def test_real_traffic_counts_only_whole_packets(tmp_path):
    config = network(traffic={"kind": "udp", "source": 5001, "sink": 5002})
    summary = store(tmp_path, config, batch(data_seconds=0.01, packets=[Packet(2, 0, 500, 0.1)]))
    assert summary.links[0].throughput_bps == pytest.approx(400e3)


def test_a_burst_saved_by_more_parity_costs_twice_and_counts_once(tmp_path):
    a = store(tmp_path, network(), batch(rates=(0, 2), sent_rates=(2, 0))).links[0]
    assert (a.lost, a.delivered_bits, a.energy_per_bit_j) == (1, 4000, pytest.approx(1.5e-6))


def edit_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_an_incomplete_run_keeps_its_units(tmp_path):
    config = network(circuit_power_w=1.0, traffic={"kind": "udp", "source": 5001, "sink": 5002})
    totals = {"data_seconds": 0.01, "air_energy": 6.0, "listening_s": {"a.rx": 0.5}}
    summary = store(tmp_path, config, batch(packets=[Packet(2, 0, 500, 0.1)], **totals))
    edit_summary(tmp_path, complete=False)
    again = load_run(tmp_path).summary
    assert (again.links, again.air_power_w) == (summary.links, summary.air_power_w)


@pytest.mark.parametrize("complete", [True, False])
def test_a_run_of_version_0_1_keeps_its_figures_and_gains_units(tmp_path, complete):
    folder = shutil.copytree(RELEASED, tmp_path / "run")
    edit_summary(folder, complete=complete)
    stored = json.loads((RELEASED / "summary.json").read_text())["links"]
    links = load_run(folder).summary.as_dict()["links"]
    for old, new in zip(stored, links, strict=True):
        assert {key: new[key] for key in old} == pytest.approx(old)
        assert new["energy_per_bit_j"] == pytest.approx(old["mean_power_w"] / old["rate"] / 1e6)
    assert links[0]["throughput_bps"] == pytest.approx(
        40e3 * stored[0]["rate"] / stored[0]["min_rate"]
    )


def test_the_time_of_an_old_frame_is_not_guessed(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "run")
    path = folder / "config.toml"
    path.write_text(path.read_text().replace("min_throughput_bps = 40000", "min_rate = 0.1"))
    assert load_run(folder).summary.links[0].throughput_bps is None
