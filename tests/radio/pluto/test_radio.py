"""The Pluto's own traps."""

import gc
import socket

import numpy as np
import pytest

from radio.air import Path
from radio.emulators import ad9361
from radio.emulators.pluto import CARRIER_LEAK_DBFS
from radio.interface import RadioError, TxBurst
from radio.libraries import load_pluto
from specshare.errors import InputError
from specshare.radios import open_radio


@pytest.mark.parametrize("rate_hz", [0.6e6, 1e6, 1.6e6])
def test_it_hears_its_own_bursts_exactly_when_it_said(rig, marker, rate_hz):
    radio = rig("pluto", channel={"sample_rate_hz": rate_hz}).open()
    for start in (300_000, 614_999):
        radio.transmit(-30, [marker.at(start)])
        assert marker.find(radio, start)[0] == 0


@pytest.mark.parametrize("fault", ["overflow", "underflow"])
def test_it_learns_the_offset_again_after_a_loss(rig, marker, fault):
    pair = rig("pluto")
    radio = pair.open()
    radio.receive(0, 0)
    getattr(pair["a"], fault)()
    assert not radio.receive(400_000, 0).continuous
    radio.transmit(-30, [marker.at(600_000)])
    assert marker.find(radio, 600_000)[0] == 0


def test_a_loss_that_sets_no_flag_is_found_by_the_next_burst(rig, marker):
    pair = rig("pluto")
    radio = pair.open()
    radio.receive(0, 0)
    pair["a"].flags_losses = False
    pair["a"].overflow(20e-6)
    assert radio.receive(100_000, 0).continuous
    radio.transmit(-40, [marker.at(300_000)])
    assert not radio.receive(600_000, 0).continuous
    radio.transmit(-30, [marker.at(800_000)])
    assert marker.find(radio, 800_000)[0] == 0


@pytest.mark.parametrize("gain_db", [-89, -70, -55, -40, 0])
def test_no_echo_is_missed_from_inaudible_to_clipped(rig, marker, gain_db):
    radio = rig("pluto", max_tx_gain_db=0, rx_gain_db=73).open()
    radio.transmit(gain_db, [marker.at(200_000 + 5003 * index) for index in range(60)])
    assert radio.receive(600_000, 0).continuous


def test_leakage_that_bypasses_the_attenuator_does_not_keep_it_restarting(rig, marker, monkeypatch):
    pair = rig("pluto")
    device, write = pair["a"], pair["a"].settings.write

    def write_and_keep_the_echo_level(key, text):
        write(key, text)
        if key == ad9361.TX_GAIN:
            gain = 10 ** ((-125 - float(text)) / 10)
            pair.emulator.air.connect(device.node, device.node, Path(gain))

    monkeypatch.setattr(device.settings, "write", write_and_keep_the_echo_level)
    radio, continuous = pair.open(), []
    for start in range(300_000, 3_000_000, 450_000):
        radio.transmit(-10, [marker.at(start)])
        continuous.append(radio.receive(start + 300_000, 0).continuous)
    assert not continuous[0]
    assert all(continuous[-3:])


def test_no_burst_leaves_at_a_wrong_time_when_the_queue_runs_dry(rig, marker):
    pair = rig("pluto")
    radio = pair.open()
    radio.transmit(-30, [marker.at(150_000 + 20_000 * slot, f"data:{slot}") for slot in range(20)])
    radio.receive(200_000, 0)
    pair["a"].underflow()
    assert not radio.receive(800_000, 0).continuous
    starts_s = [burst.start_s for burst in pair.bursts()]
    assert 3 < len(starts_s) < 20
    assert np.diff(starts_s) == pytest.approx(0.02, abs=1e-9)


def test_its_sounding_is_far_below_a_neighbours_noise(rig):
    pair = rig("pluto")
    pair.open().receive(0, 0)
    loudest_w = max(each.power_w for each in pair.emissions)
    assert len(pair.bursts("sounding")) == 1
    assert loudest_w * 1e-6 < pair["b"].node.noise_w / 100


def test_a_radio_that_cannot_hear_itself_says_what_to_raise(rig):
    radio = rig("pluto", max_tx_gain_db=-89, air={"noise_dbm": -80}).open()
    with pytest.raises(RadioError, match=r"cannot hear its own.*rx_gain_db"):
        radio.receive(2_000_000, 0)


def test_the_sounding_gets_louder_until_it_is_heard(rig, marker):
    pair = rig("pluto", rx_gain_db=30, air={"noise_dbm": -80})
    radio = pair.open()
    radio.transmit(-10, [marker.at(300_000)])
    assert marker.find(radio, 300_000)[0] == 0
    assert len(pair.bursts("sounding")) > 1


def test_two_that_start_together_each_hear_a_faint_echo_of_their_own(rig, marker, monkeypatch):
    monkeypatch.setattr("radio.emulators.pluto.SELF_GAIN_DB", -95)

    def sounded(radio):
        radio.transmit(-30, [marker.at(200_000)])
        radio.receive(1_500_000, 0)
        health = radio.health
        return health.latency_s is not None and (health.early_bursts, health.late_bursts) == (1, 0)

    assert rig("pluto").run(a=sounded, b=sounded) == {"a": True, "b": True}


def test_the_attenuator_is_parked_between_batches_to_stop_the_carrier_leaking(rig, marker):
    pair = rig("pluto")
    radio = pair.open()
    radio.transmit(-10, [marker.at(200_000)])
    radio.receive(400_000, 0)
    leaks = [each for each in pair.emissions if each.burst.kind == "carrier"]
    assert leaks[-1].power_w == pytest.approx(10 ** ((7 - 10 + CARRIER_LEAK_DBFS - 30) / 10), 1e-3)
    assert 0 <= leaks[-1].end_s - pair.bursts()[0].end_s < 0.02


def test_the_tone_generator_never_reaches_the_air(rig):
    pair = rig("pluto", max_tx_gain_db=-70)
    radio = pair.open()
    pair["a"].overflow()  # a restart destroys the TX buffer, as closing does
    radio.receive(400_000, 0)
    assert not any(pair["a"].settings.numbers[tone] for tone in ad9361.TONES)
    assert max(e.power_w for e in pair.emissions if e.burst.kind == "carrier") < 1e-14


def test_it_opens_silent_with_manual_gain_and_calibrates_only_at_first_in_the_channel(rig):
    pair = rig("pluto", rx_gain_db=37)
    host, settings, calibrations_hz = pair.host(), pair["a"].settings, []
    for _ in range(2):
        with open_radio(pair.config, "a", host) as radio:
            assert pair["a"].silent
            assert radio.serial == pair["a"].serial
        calibrations_hz.append(settings.calibrations_hz.copy())
        settings.calibrations_hz.clear()
    assert settings.numbers[ad9361.RX_GAIN] == 37
    assert settings.numbers[ad9361.RX_LO] == settings.numbers[ad9361.TX_LO] == 915e6
    assert calibrations_hz == [[915.125e6], []]


def test_what_another_program_left_switched_on_is_undone(rig, marker):
    pair = rig("pluto")
    settings = pair["a"].settings
    settings.numbers |= dict.fromkeys([*ad9361.TEST_MODES, ad9361.RX_POWERDOWN], 1)
    settings.texts[ad9361.STATE] = "sleep"
    settings.dividers |= {ad9361.ADC: 8, ad9361.DAC: 8}
    radio = pair.open()
    radio.transmit(-30, [marker.at(300_000)])
    assert marker.find(radio, 300_000)[0] == 0


def test_no_buffer_is_left_for_the_garbage_collector_even_by_a_kept_error(rig):
    pair = rig("pluto")
    radio = pair.open()
    radio.receive(0, 0)
    pair["a"].unplug()
    with pytest.raises(RadioError) as kept:
        radio.receive(100_000, 0)
    radio.close()
    iio, _ = load_pluto()
    assert kept.value.__cause__ is not None
    assert not [each for each in gc.get_objects() if type(each) is iio.Buffer]


@pytest.mark.parametrize("uri", ["ip:", "192.168.2.1", "pluto.local"])
def test_an_address_that_would_start_a_search_is_refused(pair_config, monkeypatch, uri):
    monkeypatch.setattr("radio.pluto.device.load_pluto", pytest.fail)
    with (
        pytest.raises(InputError, match="uri: give the Pluto's address"),
        open_radio(pair_config("pluto", uri=uri), "a"),
    ):
        pass


def test_a_wrong_address_is_named(need, pair_config):
    need("pluto")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        uri = f"ip:127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(RadioError, match=f"no Pluto answers at {uri}"),
            open_radio(pair_config("pluto", uri=uri), "a"),
        ):
            pass


def hand_over_one_by_one(radio, marker, slots):
    samples = np.tile(marker.samples, 11)
    for slot in range(slots):
        start = 150_000 + 49_000 * slot
        assert radio.receive(start - 140_000, 20_000).continuous
        radio.transmit(-30, [TxBurst(start, samples, f"data:{slot}")])
    assert radio.receive(start + 100_000, 0).continuous


def test_pipelined_bursts_leave_on_time_over_a_slow_usb_with_one_gain_write(
    rig, marker, monkeypatch
):
    pair = rig("pluto", emulated_round_trip_s=0.0015)
    radio, gains_db, write = pair.open(), [], pair["a"].settings.write
    radio.receive(0, 0)

    def noting(key, text):
        gains_db.extend([float(text)] * (key == ad9361.TX_GAIN))
        write(key, text)

    monkeypatch.setattr(pair["a"].settings, "write", noting)
    hand_over_one_by_one(radio, marker, 20)
    assert np.diff([burst.start_s for burst in pair.bursts()]) == pytest.approx([0.049] * 19)
    assert gains_db == [-30, -89.75]
    assert radio.health.max_rate_hz == pytest.approx(1.25e6, rel=0.01)  # 12.5 ms of 20, at 16 MB/s


@pytest.mark.parametrize(
    ("rate_hz", "trip_s", "remedy"),
    [(2e6, 0.0003, "to 1.7e\\+06"), (1e6, 0.004, "lead_s of 0.24.$")],
)
def test_a_rate_that_usb_cannot_carry_is_refused_before_anything_is_sent(
    rig, rate_hz, trip_s, remedy
):
    pair = rig("pluto", channel={"sample_rate_hz": rate_hz}, emulated_round_trip_s=trip_s)
    with pytest.raises(RadioError, match=f"cannot stream .* at 16 MB/s .*{remedy}"):
        pair.open().receive(0, 0)
    assert not pair.emissions


def test_a_station_that_keeps_lagging_loses_its_bursts_but_not_its_timing(rig, marker):
    pair = rig("pluto")
    host = pair.host()
    with open_radio(pair.config, "a", host) as radio:
        for end in range(0, 400_000, 20_000):
            assert radio.receive(end, 0).continuous
            radio.transmit(-30, [marker.at(end + 120_000)])
            host.sleep(0.018)  # with USB's time, longer than the capture
        assert radio.health.late_bursts
        radio.transmit(-30, [marker.at(1_200_000)])
        assert marker.find(radio, 1_200_000)[0] == 0


def test_the_longer_lead_that_is_advised_does_save_round_trips(rig, marker):
    radio = rig("pluto", emulated_round_trip_s=0.0035, lead_s=0.24).open()
    radio.transmit(-30, [marker.at(600_000)])
    assert marker.find(radio, 600_000)[0] == 0


def test_its_own_bursts_are_not_taken_for_clipping(rig, marker):
    radio = rig("pluto", max_tx_gain_db=0, rx_gain_db=70).open()
    radio.transmit(0, [marker.at(200_000)])
    assert abs(radio.receive(200_000, 4000).samples.real).max() > 0.99
    assert radio.health.clipped == 0
