import numpy as np
import pytest

from radio.airtime import Airtime
from radio.interface import TxBurst


@pytest.mark.parametrize("duty_cycle", [0.01, 0.1])
def test_a_greedy_sender_gets_nearly_its_share_of_every_hour_and_never_more(duty_cycle):
    rng, airtime, hour = np.random.default_rng(0), Airtime(duty_cycle, 10), 36_000
    sending, start = np.zeros(3 * hour), 0
    while start < len(sending):
        length = rng.integers(1, 10)
        sending[start : start + length] = airtime.spend(TxBurst(start, np.ones(length)))
        start += length + rng.integers(3) + hour // 2 * (rng.random() < 1e-4)
    sent = np.cumsum(sending)
    assert 0.99 < (sent[hour:] - sent[:-hour]).max() / (duty_cycle * hour) <= 1


def test_a_device_withholds_what_would_break_the_duty_cycle(rig, marker, monkeypatch):
    monkeypatch.setattr("radio.airtime.HOUR_S", 2.0)
    pair = rig("pluto", channel={"region": "eu", "frequency_hz": 433.92e6})
    radio = pair.open()
    radio.transmit(-30, [marker.at(200_000 + 5000 * k, f"data:{k}") for k in range(100)])
    radio.receive(800_000, 0)
    # Of 0.4 s asked for: a reserve of 10 ms, and 9.5% of half a second.
    assert (len(pair.bursts()), radio.health.withheld_bursts) == (14, 86)
