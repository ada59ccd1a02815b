"""A Pluto has no owner: other programs reach it before a run, during it and after it."""

import numpy as np
import pytest

from radio.emulators import ad9361
from radio.emulators.ad9361 import ADC, DAC
from radio.interface import RadioError, TxBurst
from radio.libraries import load_pluto
from radio.pluto.radio import MAX_BLOCK_S
from specshare.radios import open_radio

BLOCK_S = MAX_BLOCK_S / 2  # at the default lead


@pytest.fixture
def other_program():
    """A second client of the device, through pyadi-iio."""
    clients = []

    def connect(device):
        clients.append(load_pluto()[1].Pluto(device.uri))
        return clients[-1]

    yield connect
    for sdr in clients:
        sdr.tx_destroy_buffer()
        sdr.rx_destroy_buffer()


def send_for_a_while(radio, marker, first=300_000):
    for start in range(first, first + 1_500_000, 100_000):
        radio.transmit(-30, [marker.at(start)])
        radio.receive(start - 30_000, 0)


@pytest.mark.parametrize("queued", [False, True])
def test_nothing_leaves_on_the_channel_that_another_program_tunes_to(
    rig, marker, other_program, queued
):
    pair = rig("pluto")
    radio = pair.open()
    radio.transmit(-30, [marker.at(200_000), marker.at(400_000)])
    radio.receive(350_000 if queued else 250_000, 0)  # by then the second is in the device, or not
    other_program(pair["a"]).tx_lo = 2_450_000_000
    with pytest.raises(RadioError, match=r"another program .* TX frequency .* 2450 MHz, not 915"):
        send_for_a_while(radio, marker, 500_000)
    assert pair["a"].silent
    assert (len(pair.bursts()), pair["a"].stray_s) == (1, 0)


@pytest.mark.parametrize("retuned_at", [400_000, 407_000, 414_000])
def test_a_burst_that_is_already_leaving_is_cut_off_within_a_block(rig, marker, retuned_at):
    pair = rig("pluto")
    radio, clock = pair.open(), pair.emulator.clock

    def retune():
        pair["a"].settings.write(ad9361.TX_LO, "2450000000")

    radio.transmit(-30, [TxBurst(300_000, np.tile(marker.samples, 100))])
    radio.receive(0, 0)
    clock.call_at(clock.now_s + retuned_at / 1e6, retune)
    with pytest.raises(RadioError, match="another program"):
        radio.receive(800_000, 0)
    assert 0 < pair["a"].stray_s < 1.1 * BLOCK_S


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("rx_lo", 868_000_000, "RX frequency"),
        ("tx_rf_bandwidth", 20_000_000, "TX bandwidth"),
        ("sample_rate", 2_000_000, "sample rate"),
        ("tx_hardwaregain_chan0", 0, "TX gain"),
        ("gain_control_mode_chan0", "slow_attack", "gain mode"),
    ],
)
def test_any_setting_that_another_program_changes_is_noticed_within_a_second(
    rig, other_program, name, value, words
):
    pair = rig("pluto")
    radio = pair.open()
    radio.receive(0, 0)
    setattr(other_program(pair["a"]), name, value)
    with pytest.raises(RadioError, match=f"another program .* {words}"):
        radio.receive(1_000_000, 0)
    assert pair["a"].silent


def test_a_retune_between_opening_and_starting_is_noticed_before_the_carrier_is_on(
    rig, other_program
):
    pair = rig("pluto")
    radio, settings = pair.open(), pair["a"].settings
    other_program(pair["a"]).tx_lo = 2_450_000_000
    written, write = [], settings.write
    settings.write = lambda key, text: (written.append((key, text)), write(key, text))
    with pytest.raises(RadioError, match="another program"):
        radio.receive(0, 0)
    assert (ad9361.TX_POWERDOWN, "0") not in written


def test_a_pluto_that_another_program_streams_from_is_left_untouched(rig, other_program):
    pair = rig("pluto")
    other_program(pair["a"]).tx(np.zeros(1000, complex))
    settings = pair["a"].settings
    before = settings.numbers | settings.texts | pair["a"].kernel_buffers
    with pytest.raises(RadioError, match="another program is streaming"):
        pair.open()
    assert settings.numbers | settings.texts | pair["a"].kernel_buffers == before


def test_a_program_that_joins_the_tx_stream_ends_the_run(rig, marker, other_program):
    pair = rig("pluto")
    radio = pair.open()
    radio.receive(0, 0)
    other_program(pair["a"]).tx(np.zeros(1000, complex))
    with pytest.raises(RadioError, match="another program is streaming"):
        send_for_a_while(radio, marker)
    assert pair["a"].silent


def test_a_second_transmitter_is_silent(rig, marker):
    pair = rig("pluto", emulated_transmitters=2, max_tx_gain_db=-60)
    radio = pair.open()
    radio.transmit(-60, [marker.at(200_000)])
    radio.receive(300_000, 0)
    assert pair.bursts()
    assert pair["a"].second_output_w * 1e3 == pytest.approx(10 ** ((7 - 89.75 - 55) / 10), 1e-6, 0)


def test_the_next_program_finds_the_usual_buffers_and_modes(rig):
    pair = rig("pluto")
    before = pair["a"].settings.texts.copy()
    with open_radio(pair.config, "a", pair.host()) as radio:
        radio.receive(0, 0)
    assert pair["a"].kernel_buffers == {ADC: 4, DAC: 4}
    for key in (ad9361.CALIBRATION_MODE, ad9361.RX_GAIN_MODE):
        assert pair["a"].settings.texts[key] == before[key]


def test_firmware_that_would_calibrate_off_the_channel_is_refused_before_it_does(rig):
    pair = rig("pluto")
    pair["a"].settings.calibration_modes.remove("manual_tx_quad")
    with pytest.raises(RadioError, match="Update its firmware"):
        pair.open()
    assert not pair["a"].settings.calibrations_hz


def test_small_hops_add_up_to_a_calibration(rig, other_program):
    pair = rig("pluto")
    sdr = other_program(pair["a"])
    for sdr.tx_lo in (2_510_000_000, 2_570_000_000, 2_630_000_000):
        pass
    assert pair["a"].settings.calibrations_hz == [2570e6 + 1.92e6]


def test_a_retune_sets_off_no_calibration_now_or_at_the_next_opening(rig, marker):
    pair = rig("pluto")
    host = pair.host()
    for _ in range(2):
        with open_radio(pair.config, "a", host) as radio:
            radio.receive(0, 0)
            radio.retune(-90e3)
            send_for_a_while(radio, marker)
            assert (radio.health.discontinuities, radio.health.late_bursts) == (0, 0)
    assert len(pair["a"].settings.calibrations_hz) == 1


def test_a_retune_past_the_end_of_its_range_is_named(rig):
    radio = rig("pluto", channel={"frequency_hz": 3.8e9, "outside_ism": True}).open()
    with pytest.raises(RadioError, match="past the end of its range, 325 to 3800 MHz"):
        radio.retune(200e3)
