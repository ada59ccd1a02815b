"""What both backends promise, through the real libraries."""

import itertools
import math
from functools import partial

import numpy as np
import pytest

from radio.interface import RadioError, TxBurst
from specshare.errors import InputError

DRIVERS = ["pluto", "hackrf"]
TX_FULL_SCALE_DBM = {"pluto": 7 - 10, "hackrf": -40 + 30}  # at the rig's ceilings
RX_FULL_SCALE_DBM = {"pluto": -5 - 50, "hackrf": -2 - 56}
PATH_LOSS_DB, NOISE_DBM = 60, -100

each_driver = pytest.mark.parametrize("driver", DRIVERS)


def send(marker, starts, below_ceiling_db=0.0):
    def job(radio):
        for slot, start in enumerate(starts):
            gain_db = radio.tx_range.max_db - below_ceiling_db
            radio.transmit(gain_db, [marker.at(start, f"data:{slot}")])
            radio.receive(start + len(marker), 0)
        radio.receive(starts[-1] + 20_000, 0)

    return job


@pytest.mark.parametrize(("sender", "listener"), list(itertools.product(DRIVERS, repeat=2)))
def test_a_burst_arrives_on_time_at_the_level_of_the_link_budget(rig, marker, sender, listener):
    starts = [300_000, 700_003]
    found = rig(sender, listener).run(
        a=send(marker, starts, below_ceiling_db=6),
        b=lambda radio: [marker.find(radio, start) for start in starts],
    )["b"]
    budget_db = TX_FULL_SCALE_DBM[sender] - 6 - PATH_LOSS_DB - RX_FULL_SCALE_DBM[listener]
    for error, gain_db in found:
        assert abs(error) < 1000
        assert gain_db == pytest.approx(budget_db, abs=0.3)


@each_driver
def test_the_clocks_error_shows_in_the_carrier(rig, driver):
    pair = rig(driver, air={"ppm": 25})
    tone = (0.3 * np.exp(2j * np.pi * 0.2 * np.arange(30_000))).astype(np.complex64)

    def sender(radio):
        radio.transmit(radio.tx_range.max_db, [TxBurst(300_000, tone)])
        radio.receive(340_000, 0)

    heard = pair.run(a=sender, b=lambda radio: radio.receive(305_000, 20_000).samples)["b"]
    peak_hz = np.fft.fftfreq(len(heard), 1e-6)[abs(np.fft.fft(heard)).argmax()]
    offset_hz = (pair["a"].node.ppm - pair["b"].node.ppm) * 915
    assert abs(offset_hz) > 1000
    assert peak_hz == pytest.approx(200e3 + offset_hz, abs=60)


@each_driver
def test_noise_is_steady_with_no_stale_data_and_no_dc(rig, marker, driver):
    radio = rig(driver, air={"dc_dbfs": -30}).open()
    captures = [radio.receive(0, 100_000).samples]
    radio.transmit(radio.tx_range.max_db, [marker.at(400_000)])
    after = 400_000 + len(marker) + round(radio.timing.turnaround_s * 1e6) + 100
    captures.append(radio.receive(after, 100_000).samples)
    for samples in captures:
        powers_db = 10 * np.log10(np.mean(abs(samples.reshape(20, -1)) ** 2, axis=1))
        assert powers_db == pytest.approx(NOISE_DBM - RX_FULL_SCALE_DBM[driver], abs=0.5)
    assert radio.health.clipped == 0


@each_driver
def test_overlapping_captures_agree(rig, driver):
    radio = rig(driver).open()
    first = radio.receive(10_000, 50_000).samples
    second = radio.receive(20_000, 70_000).samples
    assert np.all(second != 0)
    np.testing.assert_array_equal(second[:40_000], first[10_000:])


@pytest.mark.parametrize(("driver", "wanted_db"), [("pluto", np.float32(48)), ("hackrf", math.inf)])
def test_the_ceiling_holds_whatever_is_asked(rig, marker, driver, wanted_db):
    ceiling_db, reached_db = {"pluto": (-20.1, -20.25), "hackrf": (20.9, 20)}[driver]
    pair = rig(driver, max_tx_gain_db=ceiling_db)
    radio = pair.open()
    radio.transmit(wanted_db, [marker.at(300_000)])
    radio.receive(320_000, 0)
    assert pair["a"].highest_gain_db == radio.tx_range.max_db == reached_db


@each_driver
def test_samples_beyond_full_scale_clip_and_do_not_wrap(rig, driver):
    pair = rig(driver)
    radio = pair.open()
    radio.transmit(radio.tx_range.max_db, [TxBurst(300_000, np.full(3000, 1.2, "c8"), "data:0")])
    radio.receive(320_000, 0)
    sent = np.concatenate([e.samples for e in pair.emissions if e.burst.kind == "data"])[100:2900]
    full_scale = 10 ** ((TX_FULL_SCALE_DBM[driver] - 30) / 20)
    np.testing.assert_allclose(sent, full_scale, rtol=0.01)


@each_driver
def test_a_burst_that_is_too_late_is_dropped_and_the_next_is_not(rig, marker, driver):
    pair = rig(driver)
    radio = pair.open()
    radio.receive(100_000, 0)
    radio.transmit(0, [marker.at(120_000, "data:0"), marker.at(400_000, "data:1")])
    radio.receive(500_000, 0)
    assert [burst.label for burst in pair.bursts()] == ["data:1"]
    assert radio.health.late_bursts == 1


@each_driver
def test_the_stated_lead_is_always_enough(rig, marker, driver):
    pair = rig(driver)
    radio, end = pair.open(), 0
    for slot in range(8):
        start = end + round(radio.timing.lead_s * 1e6)
        radio.transmit(0, [marker.at(start, f"data:{slot}")])
        end = start + len(marker) + slot * 2111  # ends fall all over the buffers
        radio.receive(end, 0)
    assert len(pair.bursts()) == 8
    assert radio.health.late_bursts == radio.health.discontinuities == 0


@each_driver
@pytest.mark.parametrize("fault", ["overflow", "stall"])
def test_lost_samples_are_flagged_once_and_the_radio_recovers(rig, marker, driver, fault):
    pair = rig(driver)
    radio = pair.open()
    assert radio.receive(0, 10_000).continuous
    radio.transmit(0, [marker.at(1_500_000, "data:0")])
    getattr(pair["a"], fault)(0.7 if fault == "stall" else 0.005)
    assert not radio.receive(1_000_000, 1000).continuous
    radio.transmit(0, [marker.at(1_600_000, "data:1")])
    assert radio.receive(1_800_000, 1000).continuous
    assert [burst.label for burst in pair.bursts()] == ["data:1"]
    assert radio.health.discontinuities == 1


@each_driver
def test_a_short_stall_loses_nothing(rig, marker, driver):
    pair = rig(driver)
    radio = pair.open()
    radio.transmit(0, [marker.at(400_000)])
    radio.receive(0, 1000)
    pair["a"].stall(0.05)
    capture = radio.receive(1000, 200_000)
    radio.receive(420_000, 0)
    assert capture.continuous
    assert np.all(capture.samples != 0)
    assert len(pair.bursts()) == 1


@each_driver
def test_clipping_is_counted_at_the_converter(rig, marker, driver):
    def listener(radio):
        marker.find(radio, 300_000)
        return radio.health

    health = rig(driver, air={"path_loss_db": 30}).run(a=send(marker, [300_000]), b=listener)["b"]
    assert health.clipped > len(marker) / 2


@each_driver
def test_closing_in_mid_burst_silences_and_can_be_repeated(rig, driver):
    pair = rig(driver)
    radio = pair.open()
    radio.transmit(0, [TxBurst(300_000, np.full(60_000, 0.5, "c8"))])
    radio.receive(330_000, 0)
    assert not pair["a"].silent
    radio.close()
    radio.close()
    assert pair["a"].silent
    with pytest.raises(RadioError, match="closed"):
        radio.receive(400_000, 0)


@each_driver
def test_an_exception_in_one_job_silences_every_radio(rig, driver):
    pair = rig(driver)

    def endless(radio):
        radio.transmit(0, [TxBurst(300_000, np.full(500_000, 0.5, "c8"))])
        radio.receive(10**12, 0)

    def failing(radio):
        radio.receive(400_000, 0)
        assert not pair["a"].silent
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        pair.run(a=endless, b=failing)
    assert pair["a"].silent
    assert pair["b"].silent


@each_driver
def test_an_unplugged_radio_is_named_and_does_not_stall_the_other(rig, driver):
    pair = rig(driver)

    def doomed(radio):
        radio.receive(0, 1000)
        pair["a"].unplug()
        with pytest.raises(RadioError, match=r"radio 'a' .* stopped answering.*cable"):
            radio.receive(10**9, 0)

    assert pair.run(a=doomed, b=lambda radio: radio.receive(500_000, 1000).continuous)["b"]


@each_driver
def test_the_same_seed_gives_the_same_samples(rig, marker, driver):
    def heard():
        jobs = {"a": send(marker, [300_000]), "b": lambda radio: radio.receive(295_000, 20_000)}
        return rig(driver, air={"ppm": 20}).run(**jobs)["b"].samples

    np.testing.assert_array_equal(heard(), heard())


@pytest.mark.parametrize(
    ("driver", "settings", "message"),
    [
        ("pluto", {"rx_gain_db": 74}, "rx_gain_db: use -1 to 73"),
        ("pluto", {"rx_gain_db": 73, "channel": {"frequency_hz": 2.45e9}}, "use -3 to 71"),
        ("pluto", {"channel": {"frequency_hz": 5.8e9}}, "frequency_hz: this Pluto tunes from"),
        ("pluto", {"channel": {"sample_rate_hz": 4e6}}, "sample_rate_hz: use 521000 to"),
        ("pluto", {"channel": {"sample_rate_hz": 5e5}}, "sample_rate_hz: use 521000 to"),
        ("pluto", {"max_tx_gain_db": -90}, "max_tx_gain_db: use -89.75 to 0"),
        ("pluto", {"max_tx_gain_db": 10}, "max_tx_gain_db: use -89.75 to 0"),
        ("pluto", {"lead_s": 0.01}, "lead_s: use at least"),
        ("pluto", {"device_rate_hz": 2e6}, "device_rate_hz"),
        ("hackrf", {"rx_gain_db": 103}, "rx_gain_db: use 0 to 102"),
        ("hackrf", {"max_tx_gain_db": -10}, "max_tx_gain_db: use 0 to 47"),
        ("hackrf", {"max_tx_gain_db": 48}, "max_tx_gain_db: use 0 to 47"),
        ("hackrf", {"device_rate_hz": 8.5e6}, "whole multiple"),
        ("hackrf", {"device_rate_hz": 24e6}, "cannot sample at"),
        ("hackrf", {"channel": {"frequency_hz": 24.1e9}}, "cannot tune"),
        ("hackrf", {"turnaround_s": 0.05}, "turnaround_s: use at least 0.115"),
        ("hackrf", {"lead_s": 0.1}, "lead_s: use at least"),
        ("hackrf", {"jitter_s": 0}, "jitter_s"),
    ],
)
def test_a_setting_that_the_device_lacks_is_named(rig, driver, settings, message):
    pair = rig(driver, **settings)
    with pytest.raises(InputError, match=f'radio "a": .*{message}'):
        pair.open()
    assert not pair.emissions


@pytest.mark.parametrize(("retuned", "other"), [DRIVERS, DRIVERS[::-1]])
def test_a_retuned_radio_hears_and_reaches_one_whose_crystal_is_off(rig, marker, retuned, other):
    pair = rig(retuned, other, channel={"frequency_hz": 2.45e9})
    pair["b"].node.ppm = 98  # 240 kHz

    def play(sends_at, hears_at, offset_hz, radio):
        assert radio.receive(0, 0).continuous
        radio.retune(offset_hz)
        radio.transmit(radio.tx_range.max_db - 10, [marker.at(sends_at)])
        heard = radio.receive(hears_at - 5000, 14_000)
        assert heard.continuous
        assert radio.receive(800_000, 0).continuous
        power = abs(np.fft.fft(heard.samples)) ** 2
        return np.angle(power @ np.exp(2j * np.pi * np.fft.fftfreq(len(power)))) / (2 * np.pi)

    centres = pair.run(
        a=partial(play, 250_000, 650_000, 240e3), b=partial(play, 650_000, 250_000, 0)
    )
    assert centres == pytest.approx({"a": 0, "b": 0}, abs=0.02)


@each_driver
def test_a_retune_cannot_leave_the_channel(rig, driver):
    with pytest.raises(ValueError, match="over 100 ppm"):
        rig(driver).open().retune(92e3)
