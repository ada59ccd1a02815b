import numpy as np
import pytest

from radio.air import Air, Path, StreamFault
from radio.interface import RadioError, Timing, TxBurst, TxRange
from radio.mock import MockRadio

RANGE = TxRange(min_db=-60, max_db=-10, step_db=0.25, full_scale_dbm=10)


def pair(timing=None, rx_full_scale_dbm=-30):
    """At the top gain, a sample arrives with the value that it was sent with."""
    air = Air(1e6, 915e6)
    nodes = air.add_node("a"), air.add_node("b")
    air.connect(*nodes, Path(1e-3))
    return [MockRadio(air, node, RANGE, rx_full_scale_dbm, timing) for node in nodes]


def burst(start, value=0.5):
    return TxBurst(start, np.full(200, value, np.complex64), "data:0")


@pytest.mark.parametrize(
    ("asked_db", "set_db"), [(-10, -10), (-13.1, -13), (20, -10), (-20.2, -20.25)]
)
def test_gain_moves_in_steps_and_never_passes_the_ceiling(asked_db, set_db):
    a, b = pair()
    a.transmit(asked_db, [burst(0)])
    assert b.receive(0, 200).samples == pytest.approx(0.5 * 10 ** ((set_db + 10) / 20), abs=3e-4)


def test_both_converters_clip_and_the_adc_has_sixteen_bits():
    a, b = pair()
    a.transmit(-16, [burst(0, 3 - 0.3j)])
    got = b.receive(0, 200).samples
    assert got == pytest.approx((1 - 0.3j) * 10 ** (-6 / 20), abs=5e-4)
    assert np.array_equal(got * 32768, np.round(got * 32768))

    a, b = pair(rx_full_scale_dbm=-50)
    a.transmit(-10, [burst(0, 0.5 - 0.5j)])
    assert b.receive(0, 200).samples == pytest.approx(32767 / 32768 - 1j)


def test_a_radio_hears_its_dc_offset_but_not_itself():
    a, _ = pair()
    a.node.dc = 0.125j
    a.transmit(-10, [burst(0)])
    assert a.receive(0, 200).samples == pytest.approx(0.125j)


def test_a_burst_without_enough_lead_is_dropped():
    a, b = pair(Timing(lead_s=1e-3))
    a.receive(0, 500)
    a.transmit(-10, [burst(1200), burst(1500)])
    assert np.flatnonzero(b.receive(0, 2000).samples)[[0, -1]].tolist() == [1500, 1699]
    assert a.late_bursts == 1


def test_a_half_duplex_radio_is_deaf_around_its_burst():
    a, _ = pair(Timing(turnaround_s=1e-4))
    a.node.dc = 0.1
    a.transmit(-10, [burst(500)])
    assert np.flatnonzero(a.receive(0, 1000).samples == 0).tolist() == list(range(400, 800))


def test_jitter_stays_within_its_limit():
    a, b = pair(Timing(jitter_s=50e-6))
    errors = []
    for start in range(100, 50_000, 1000):
        a.transmit(-10, [burst(start)])
        errors.append(np.argmax(np.abs(b.receive(start - 100, 500).samples) > 0.25) - 100)
    assert 40 < np.abs(errors).max() <= 51


@pytest.mark.parametrize(
    ("fault", "noticed"),
    [
        (StreamFault("overflow", 5e-6), True),
        (StreamFault("underflow", 1e-3), True),
        (StreamFault("clock-step", -1e-3), True),
        (StreamFault("clock-step", 5e-6), False),
    ],
)
def test_a_noticed_slip_is_flagged_once_and_drops_the_queue(fault, noticed):
    a, b = pair(Timing(jitter_s=1e-5))
    a.transmit(-10, [burst(5000)])
    a.node.stream_faults.append(fault)
    assert a.receive(0, 100).continuous is not noticed
    assert a.receive(100, 100).continuous
    assert a.air_time_s(0) == pytest.approx(fault.seconds)
    assert b.receive(0, 9000).samples.any() != noticed


def test_closing_silences_it_and_reopening_restarts_the_count():
    a, b = pair()
    a.transmit(-10, [burst(0)])
    a.close()
    a.close()
    assert not b.receive(0, 1000).samples.any()
    with pytest.raises(RadioError, match="closed"):
        a.receive(0, 1)
    a.reopen(0.002)
    a.transmit(-10, [burst(0)])
    assert np.flatnonzero(b.receive(2000, 500).samples).tolist() == list(range(200))


def test_an_unplugged_radio_raises():
    a, _ = pair()
    a.node.unplugged = True
    with pytest.raises(RadioError, match="'a' was unplugged"):
        a.receive(0, 1)


@pytest.mark.parametrize(("start", "count"), [(99, 500), (100, 99), (300, -1)])
def test_going_back_in_time_is_a_bug_in_the_caller(start, count):
    a, _ = pair()
    a.receive(100, 100)
    with pytest.raises(ValueError, match="cannot capture"):
        a.receive(start, count)
