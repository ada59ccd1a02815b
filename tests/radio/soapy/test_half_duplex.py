"""The HackRF's own traps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radio.install import LibraryError
from radio.interface import RadioError, TxBurst
from radio.setup import SetupError
from radio.soapy.address import parse_uri
from radio.streaming import SETTLE_S
from specshare.errors import InputError
from specshare.radios import open_radio


def true_errors_s(pair, starts):
    """When each burst left, less when it should have. Its label starts 12 samples early."""
    left_s = np.array([burst.start_s for burst in pair.bursts()]) + 12e-6
    return left_s - SETTLE_S - np.array(starts) / 1e6


def test_errors_do_not_add_up_over_many_changes_of_direction(rig, marker):
    pair = rig("hackrf", air={"ppm": 50})
    radio = pair.open()
    starts = [310_000 * (slot + 1) for slot in range(25)]
    radio.transmit(20, [marker.at(start, f"data:{start}") for start in starts])
    assert radio.receive(starts[-1] + 300_000, 0).continuous
    assert abs(true_errors_s(pair, starts)).max() < radio.timing.jitter_s / 2
    assert radio.health.turnaround_s < radio.timing.turnaround_s


@pytest.mark.parametrize("delay_s", [0, 0.003, 0.012, 0.025])
def test_the_start_delay_is_measured_and_allowed_for(rig, marker, delay_s):
    pair = rig("hackrf", emulated_start_delay_s=delay_s)
    radio = pair.open()
    starts = [250_000, 600_001, 950_777]
    radio.transmit(20, [marker.at(start, f"data:{start}") for start in starts])
    assert radio.receive(1_200_000, 0).continuous
    assert abs(true_errors_s(pair, starts)).max() < radio.timing.jitter_s / 2
    assert all(burst.end_s - burst.start_s > len(marker) / 1e6 for burst in pair.bursts())
    filling_s = 32768 / 42e6
    assert radio.health.start_delay_s == pytest.approx(delay_s + filling_s, abs=0.0006)


def test_a_start_delay_that_changes_is_followed_and_one_that_is_missed_is_remembered(rig, marker):
    pair = rig("hackrf", emulated_start_delay_s=0.008)
    host = pair.host()
    sleep, starts = host.sleep, [300_000, 800_000]
    with open_radio(pair.config, "a", host) as radio:
        radio.transmit(20, [marker.at(start, f"data:{start}") for start in starts])
        radio.receive(100_000, 0)
        host.sleep = lambda seconds: sleep(seconds + 0.015)  # it looks away
        radio.receive(250_000, 0)
        host.sleep = sleep
        radio.receive(500_000, 0)
        pair["a"].start_delay_s = 0.002
        radio.receive(900_000, 0)
    assert abs(true_errors_s(pair, starts)).max() < radio.timing.jitter_s / 2


def test_bursts_handed_over_one_by_one_share_a_stay_and_then_it_listens_again(rig):
    pair = rig("hackrf", emulated_start_delay_s=0.012)
    host, starts, start = pair.host(), [], 250_000
    with open_radio(pair.config, "a", host) as radio:
        for length, gap in [(3000, 2000), (135_000, 8000), (135_000, 150_000), (500, 0)]:
            radio.receive(start - 200_000, 0)
            radio.transmit(20, [TxBurst(start, np.full(length, 0.3, "c8"), f"data:{start}")])
            host.sleep(0.004)
            starts, start = [*starts, start], start + length + gap
        capture = radio.receive(start + 150_000, 20_000)
    assert capture.continuous
    assert capture.samples.all()
    assert np.ptp(true_errors_s(pair, starts)) < 1e-9
    sent = np.concatenate([each.samples for each in pair.emissions if each.burst.kind == "data"])
    assert np.count_nonzero(abs(abs(sent) / np.median(abs(sent)) - 1) < 0.5) == 273_500


def test_a_new_gain_just_after_a_burst_is_used_for_the_next(rig, marker):
    pair = rig("hackrf", emulated_start_delay_s=0.012)
    radio = pair.open()
    radio.transmit(10, [marker.at(300_000, "data:0")])
    radio.receive(304_000, 0)
    radio.transmit(20, [marker.at(504_000, "data:1")])
    radio.receive(520_000, 0)
    first, second = (
        max(each.power_w for each in pair.emissions if each.burst is burst)
        for burst in pair.bursts()
    )
    assert second / first == pytest.approx(10, rel=0.3)


def test_a_libhackrf_that_would_send_what_it_received_is_refused(rig, monkeypatch):
    monkeypatch.setenv("SPECSHARE_LIBHACKRF_VERSION", "0.6")
    with pytest.raises(LibraryError, match=r"libhackrf 0\.6 sends .* 2022\.09"):
        rig("hackrf").open()


def test_a_usb_that_is_too_slow_is_named_before_anything_is_sent(rig):
    pair = rig("hackrf", emulated_usb_bytes_per_s=12e6)
    with pytest.raises(RadioError, match=r"delivers only 6\.\d of its 8 MS/s.*device_rate_hz"):
        pair.open().receive(0, 0)
    assert not pair.emissions


def test_a_long_stretch_of_listening_carries_the_count_with_it(rig, marker):
    pair = rig("hackrf")
    pair["a"].node.ppm = 800  # 4 ms in 5 s: two jitters
    radio = pair.open()
    assert radio.receive(5_000_000, 0).continuous
    radio.transmit(20, [marker.at(5_300_000)])
    radio.receive(5_400_000, 0)
    assert true_errors_s(pair, [5_300_000])[0] == pytest.approx(-0.004, abs=0.001)


def test_it_is_deaf_only_around_its_bursts(rig, marker):
    radio = rig("hackrf").open()
    radio.transmit(20, [marker.at(300_000), marker.at(700_000)])
    heard = radio.receive(0, 1_000_000).samples != 0
    for start in (300_000, 700_000):
        assert not heard[start : start + len(marker)].any()
        heard[start - 150_000 : start + len(marker) + 150_000] = True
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
        radio.receive(240_000, 10_000)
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


@pytest.mark.parametrize("usb_api", [0x0110, 0x0112])
def test_the_size_of_the_firmwares_buffer_is_allowed_for(rig, marker, usb_api):
    pair = rig("hackrf")
    pair["a"].usb_api = usb_api
    radio = pair.open()
    radio.transmit(20, [marker.at(250_000)])
    radio.receive(500_000, 0)
    assert abs(true_errors_s(pair, [250_000])).max() < radio.timing.jitter_s / 4
