"""The HackRF's own traps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radio.interface import RadioError, TxBurst
from radio.soapy.device import parse_uri
from radio.streaming import SETTLE_S, SetupError
from specshare.errors import InputError
from specshare.radios import open_radio


def true_errors_s(pair, starts):
    """When each burst left, less when it should have. Its label starts 12 samples early."""
    left_s = np.array([burst.start_s for burst in pair.bursts()]) + 12e-6
    return left_s - SETTLE_S - np.array(starts) / 1e6


def test_errors_do_not_add_up_over_many_changes_of_direction(rig, marker):
    pair = rig("hackrf", air={"ppm": 50})
    radio = pair.open()
    starts = [300_000 * (slot + 1) for slot in range(60)]
    radio.transmit(20, [marker.at(start, f"data:{start}") for start in starts])
    assert radio.receive(starts[-1] + 300_000, 0).continuous
    assert abs(true_errors_s(pair, starts)).max() < radio.timing.jitter_s / 2
    assert radio.health.turnaround_s < radio.timing.turnaround_s


def test_a_long_stretch_of_listening_carries_the_count_with_it(rig, marker):
    pair = rig("hackrf")
    pair["a"].node.ppm = 200  # 4 ms in 20 s: two jitters
    radio = pair.open()
    assert radio.receive(20_000_000, 0).continuous
    radio.transmit(20, [marker.at(20_300_000)])
    radio.receive(20_400_000, 0)
    assert true_errors_s(pair, [20_300_000])[0] == pytest.approx(-0.004, abs=0.001)


def test_it_is_deaf_only_around_its_bursts(rig, marker):
    radio = rig("hackrf").open()
    radio.transmit(20, [marker.at(300_000), marker.at(600_000)])
    heard = radio.receive(0, 900_000).samples != 0
    for start in (300_000, 600_000):
        assert not heard[start : start + len(marker)].any()
        heard[start - 120_000 : start + len(marker) + 120_000] = True
    assert heard.all()


def test_close_bursts_keep_their_exact_spacing_however_long_the_batch(rig, marker):
    pair = rig("hackrf")
    radio = pair.open()
    starts = [300_000 + 140_001 * slot for slot in range(10)]  # more than the driver can queue
    radio.transmit(20, [marker.at(start, f"data:{start}") for start in starts])
    radio.receive(starts[-1] + 10_000, 0)
    assert np.ptp(true_errors_s(pair, starts)) < 1e-9


def test_a_burst_shorter_than_a_transfer_is_sent_whole_and_only_once(rig):
    pair = rig("hackrf")
    radio = pair.open()
    for start in (300_000, 800_000):
        radio.transmit(30, [TxBurst(start, np.full(125, 0.5, "c8"), f"data:{start}")])
        radio.receive(start + 250_000, 0)
    energy_j = sum(each.power_w * (each.end_s - each.start_s) for each in pair.emissions)
    assert energy_j == pytest.approx(2 * 125e-6 * 0.25 * 1e-4, rel=0.03)


def test_a_host_too_slow_to_feed_a_batch_stops_it_and_sends_none_of_it_later(rig, marker):
    pair = rig("hackrf")
    radio = pair.open()
    starts = [300_000 + 140_000 * slot for slot in range(12)]
    radio.transmit(20, [marker.at(start, f"data:{start}") for start in starts])
    radio.receive(310_000, 0)
    pair["a"].stall(0.8)
    assert not radio.receive(2_000_000, 0).continuous
    radio.transmit(20, [marker.at(2_300_000, "data:2300000")])
    radio.receive(3_000_000, 0)
    sent = [int(burst.label.partition(":")[2]) for burst in pair.bursts()]
    assert sent == [*starts[: len(sent) - 1], 2_300_000]
    assert len(sent) < 8
    assert abs(true_errors_s(pair, sent)).max() < radio.timing.jitter_s


def test_a_burst_under_way_is_fed_before_the_caller_gets_its_capture(rig, marker):
    pair = rig("hackrf")
    host = pair.host()
    with open_radio(pair.config, "a", host) as radio:
        radio.transmit(20, [marker.at(400_000)])
        radio.receive(270_000, 10_000)
        host.sleep(0.11)  # the station takes its time to decode
        radio.receive(420_000, 0)
    assert len(pair.bursts()) == 1


def test_the_amplifier_is_switched_off_and_stays_off(rig, marker):
    pair = rig("hackrf", max_tx_gain_db=47)
    pair["a"].settings["amplifier"] = 1  # as another program left it
    radio = pair.open()
    assert pair["a"].silent
    radio.transmit(61, [marker.at(300_000)])
    radio.receive(302_000, 0)
    assert pair["a"].highest_gain_db == 47


@pytest.mark.parametrize("rate_hz", [8e6, 10e6, 20e6])
def test_both_directions_stay_tuned_beside_the_channel(rig, marker, rate_hz):
    pair = rig("hackrf", device_rate_hz=rate_hz)

    def talker(radio):
        radio.transmit(30, [marker.at(300_000)])
        return marker.find(radio, 600_000)

    def replier(radio):
        radio.transmit(30, [marker.at(600_000)])
        found = marker.find(radio, 300_000)
        radio.receive(610_000, 0)
        return found

    for error, gain_db in pair.run(a=talker, b=replier).values():
        assert abs(error) < 1000
        assert gain_db == pytest.approx(-12, abs=0.3)
    assert pair["a"].settings["rate"] == rate_hz
    assert pair["a"].settings["frequency"] == 915e6 - rate_hz // 4e6 * 1e6


def test_a_step_of_the_sample_clock_is_flagged_by_the_hosts(rig):
    pair = rig("hackrf")
    radio = pair.open()
    radio.receive(0, 0)
    pair["a"].clock_step(-0.004)
    assert not radio.receive(400_000, 0).continuous


def test_an_unknown_or_ambiguous_serial_number_is_named(rig, pair_config):
    rig("hackrf").open().close()  # from here on, the only HackRFs are the emulated two
    with (
        pytest.raises(RadioError, match=r"no device answers at driver=hackrf,serial=1\..*--scan"),
        open_radio(pair_config("hackrf"), "a"),
    ):
        pass
    with (
        pytest.raises(InputError, match="2 devices match"),
        open_radio(pair_config("hackrf", uri=""), "a"),
    ):
        pass


@settings(derandomize=True, max_examples=200)
@given(st.lists(st.sampled_from(["driver", "hackrf", "serial", "A1", "=", ",", " "])).map("".join))
def test_a_uri_always_names_its_driver_or_is_refused(uri):
    try:
        args = parse_uri(uri)
    except SetupError:
        return
    assert args["driver"]
    assert parse_uri(",".join(f"{key}={value}" for key, value in args.items())) == args
