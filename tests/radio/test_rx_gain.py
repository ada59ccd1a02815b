"""`rx_gain_db = "auto"`, mostly through the real libraries."""

import numpy as np
import pytest

from radio.interface import TxBurst
from radio.rx_gain import GainKeeper, RxRange, find_gain_db
from specshare_core.decibels import from_db, to_db

LIMITS = RxRange(min_db=0, max_db=70, step_db=1, default_db=50, adc_noise_dbfs=-74)


@pytest.mark.parametrize(
    ("driver", "noise_dbm", "gain_db"),
    [("pluto", -100, 39), ("pluto", -125, 64), ("pluto", -65, 4), ("hackrf", -90, 47)],
)
def test_the_noise_is_put_18_db_over_the_converters(rig, driver, noise_dbm, gain_db):
    radio = rig(driver, rx_gain_db="auto", air={"noise_dbm": noise_dbm}).open()
    assert radio.receive(0, 10_000).samples.all()
    assert radio.rx_gain_db == pytest.approx(gain_db, abs=1)
    assert radio.health.clipped == radio.health.discontinuities == 0


def test_a_converter_that_is_noisier_than_was_thought_does_not_drive_the_gain_down():
    assert find_gain_db(LIMITS, lambda gain_db: to_db(from_db(gain_db - 100) + from_db(-50))) == 50


@pytest.mark.parametrize(("driver", "loss_db"), [("pluto", 20), ("hackrf", 32)])
def test_it_backs_off_from_a_loud_neighbour_and_the_scale_stays(rig, marker, driver, loss_db):
    pair = rig(driver, rx_gain_db="auto", air={"path_loss_db": loss_db})
    starts = [300_000 + 100_000 * index for index in range(5)]

    def send(radio):
        radio.transmit(radio.tx_range.max_db, [TxBurst(start, marker.samples) for start in starts])
        radio.receive(starts[-1] + 10_000, 0)

    def listen(radio):
        return radio, [marker.find(radio, start)[1] for start in starts]

    radio, gains_db = pair.run(a=listen, b=send)["a"]
    sent_dbm, full_scale_dbm = {"pluto": (-3, -5), "hackrf": (-10, -2)}[driver]
    budget_db = sent_dbm - loss_db - (full_scale_dbm - radio.rx_gain_db)
    assert gains_db[0] < budget_db - 1
    assert gains_db[-1] == pytest.approx(budget_db, abs=0.3)
    assert 6 <= radio.health.rx_backoff_db <= 24
    assert radio.health.clipped < 1e-4 * radio.health.samples  # what a run would warn of


def test_the_gain_comes_back_once_the_neighbour_has_gone():
    rng, written = np.random.default_rng(0), []
    keeper = GainKeeper(LIMITS, 40, 50_000, lambda gain_db: written.append(gain_db) or start)
    for start in range(0, 200_000, 10_000):
        noise = rng.normal(size=20_000).astype("f4").view("c8") * from_db((keeper.gain_db - 99) / 2)
        levelled = keeper.level(noise, start)
        keeper.watch(*((0.01, 0) if start else (1, 0.5)))
    assert written == [28, 40]
    assert to_db(float(levelled.var())) == pytest.approx(-56, abs=0.2)
