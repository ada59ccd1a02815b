import numpy as np
import pytest

from phy.modem import fit_channel_uses, modulate
from radio.air import Air, FrontEnd

KEYS = {"a": 1, "b": 2, "c": 3, "control": 4, "cheat": 5}
SLOT = 3000


def burst(key):
    return modulate(b"x", fit_channel_uses(1000), key=KEYS[key])


def watched_air():
    air = Air(1e6, 915e6)
    for name in "abc":
        air.add_node(name)
        air.meter.preambles[name] = [burst(name)[:256]]
    return air


def play(air, sends, chunk):
    """Each send is a radio, a key and a start. Every label is a lie, and carriers are far off."""
    for name, node in air.nodes.items():
        stream = np.zeros(4 * SLOT, np.complex64)
        for _, key, start in (send for send in sends if send[0] == name):
            samples = burst(key) / 3
            stream[start : start + len(samples)] = samples * np.exp(0.7j * np.arange(len(samples)))
        for start in range(0, len(stream), chunk):
            air.emit(node, start, stream[start : start + chunk], "probe", leak=0.1 * (chunk < SLOT))
    air.advance(1.0)
    return air.meter


@pytest.mark.parametrize("chunk", [4 * SLOT, 170])
@pytest.mark.parametrize(
    ("schedule", "shared", "sends", "collisions"),
    [
        ([], False, [("a", "a", 0), ("b", "b", SLOT)], 0),
        ([], False, [("a", "a", 0), ("b", "b", 2000)], 1),
        ([], False, [(name, name, at) for name in "abc" for at in (5, SLOT)], 2),
        (["a"], False, [("a", "a", 0), ("b", "control", 0), ("c", "cheat", 0)], 0),
        (["a"], False, [("b", "b", 0)], 0),
        (["ab"], False, [("a", "a", 0), ("b", "b", 0)], 1),
        (["ab", "c"], True, [("a", "a", 0), ("b", "b", 9), ("c", "c", SLOT)], 0),
        (["ab", "c"], True, [("c", "c", 0)], 1),
        (["ab", "c"], True, [("a", "a", SLOT), ("b", "b", SLOT), ("c", "c", SLOT)], 1),
        (["ab", "c"], True, [("c", "control", 0)], 0),
        (["ab", "c"], True, [("a", "a", 1200), ("c", "c", SLOT)], 1),
        (["ab"], True, [("a", "a", 2 * SLOT)], 1),
    ],
)
def test_collisions_are_judged_by_what_was_radiated(schedule, shared, sends, collisions, chunk):
    air = watched_air()
    for slot, senders in enumerate(schedule):
        start_s = slot * SLOT / 1e6
        air.meter.expect(slot, start_s, start_s + 2.2e-3, frozenset("abc"), True)  # to be replaced
        air.meter.expect(slot, start_s, start_s + 2.2e-3, frozenset(senders), shared)
    assert play(air, sends, chunk).collisions == collisions


def test_data_control_and_leakage_are_metered_apart():
    meter = play(watched_air(), [("a", "a", 10), ("a", "control", SLOT)], chunk=170)
    data_j, control_j = (np.sum(np.abs(burst(key) / 3) ** 2) / 1e6 for key in ("a", "control"))
    assert (meter.data_j, meter.radiated_j) == pytest.approx((data_j, data_j + control_j), rel=1e-4)
    assert meter.leakage_j == pytest.approx(3 * 0.1**2 * 4 * SLOT / 1e6, rel=0.02)


def test_the_meter_counts_what_left_the_antenna_and_not_what_was_withdrawn():
    air = Air(1e6, 915e6)
    hot = air.add_node("hot", front_end=FrontEnd(gain_error_db=3.0103))
    for start in (0, 9000):
        air.emit(hot, start, np.ones(1000, np.complex64), "data", scale=2)
    air.advance(0.005)
    air.withdraw(hot)
    air.advance(1.0)
    assert air.meter.energy_j == pytest.approx({"hot": 8e-3})
