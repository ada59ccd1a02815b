"""A radio with hardware time. No such device is emulated, so SoapySDR itself is played here."""

from types import SimpleNamespace

import numpy as np
import pytest

from radio.host import Host
from radio.interface import Timing
from radio.soapy import open_soapy
from radio.soapy.device import END_BURST, HAS_TIME, OVERFLOW, TIME_ERROR, TIMEOUT
from radio.soapy.profiles import RX, TX
from radio.streaming import Setup, SetupError, overlay

RATE_HZ, POWER_UP_NS = 4e6, 7_000_000_000


class Span:
    def __init__(self, least, most, step=0.0):
        self.minimum, self.maximum, self.step = (lambda: least), (lambda: most), (lambda: step)


class LoopedBack:
    """Its output is wired to its input. It moves at most 1,996 samples a call."""

    def __init__(self, tx_channels=1):
        self.tx_channels, self.position = tx_channels, 0
        self.gains, self.active, self.events = {}, set(), []
        self.sent, self.ended, self.to_lose = [], 0, 0

    def __getattr__(self, name):
        answers = {
            "getNumChannels": self.tx_channels,
            "getGainRange": Span(0.0, 89.75, 0.25),
            "getHardwareInfo": {"serial": "31415"},
            "hasHardwareTime": True,
            "getFullDuplex": True,
            "getFrequencyRange": [Span(70e6, 6e9)],
            "getSampleRateRange": [Span(1e5, 56e6)],
            "getSampleRate": RATE_HZ,
            "getStreamMTU": 2040,
        }
        stand_ins = {
            "setupStream": lambda direction, *_: direction,
            "setGain": lambda direction, _, gain: self.gains.update({direction: gain}),
            "activateStream": lambda stream: self.active.add(stream) or 0,
            "deactivateStream": self.active.discard,
            "readStream": self.read,
            "writeStream": self.write,
            "readStreamStatus": lambda *_: SimpleNamespace(ret=(self.events or [TIMEOUT]).pop()),
        }
        return stand_ins.get(name, lambda *_: answers.get(name))

    def read(self, stream, buffers, count, flags, timeout_us):
        if self.to_lose:
            self.position, self.to_lose = self.position + self.to_lose, 0
            return SimpleNamespace(ret=OVERFLOW, timeNs=0)
        heard = buffers[0].view(np.complex64)[: min(count, 1996)]
        heard[:] = 0
        for start, samples in self.sent:
            overlay(heard, self.position, samples, start)
        time_ns = POWER_UP_NS + round(self.position * 1e9 / RATE_HZ)
        self.position += len(heard)
        return SimpleNamespace(ret=len(heard), timeNs=time_ns)

    def write(self, stream, buffers, count, flags, time_ns, timeout_us):
        taken = buffers[0].view(np.complex64)[: min(count, 1996)].copy()
        if flags & HAS_TIME:
            self.sent.append((round((time_ns - POWER_UP_NS) * RATE_HZ / 1e9), taken))
        else:
            self.sent.append((self.sent[-1][0] + len(self.sent[-1][1]), taken))
        self.ended += bool(flags & END_BURST) and len(taken) == count
        return SimpleNamespace(ret=len(taken))


@pytest.fixture
def open_on(monkeypatch):
    def open_radio(sdr):
        class Device:
            enumerate = staticmethod(lambda args: [args])

            def __new__(cls, args):
                return sdr

        soapy = SimpleNamespace(Device=Device, setLogLevel=int, SOAPY_SDR_CRITICAL=2)
        monkeypatch.setattr("radio.soapy.device.load_soapy", lambda driver: soapy)
        host = Host()
        monkeypatch.setattr(host, "now_s", lambda: sdr.position / RATE_HZ)
        return open_soapy(Setup("u", "driver=looped", 915e6, 1e6, 60.1, Timing(lead_s=0.05)), host)

    return open_radio


def test_bursts_leave_at_their_stated_sample_with_no_turnaround(open_on, marker):
    sdr = LoopedBack()
    radio = open_on(sdr)
    radio.transmit(99, [marker.at(60_001), marker.at(90_000)])
    for start in (60_001, 90_000):
        error, gain_db = marker.find(radio, start)
        assert (error, gain_db) == (0, pytest.approx(0, abs=0.05))
    assert (sdr.gains[TX], sdr.ended, sdr.active) == (60.0, 2, {RX, TX})
    radio.close()
    assert (sdr.gains[TX], sdr.active) == (0.0, set())


def test_an_overflow_leaves_a_hole_and_shifts_nothing(open_on, marker):
    sdr = LoopedBack()
    radio = open_on(sdr)
    radio.receive(0, 0)
    sdr.to_lose = 12_345
    assert not radio.receive(20_000, 0).continuous
    radio.transmit(50, [marker.at(100_000)])
    assert marker.find(radio, 100_000)[0] == 0


def test_late_bursts_are_counted_whoever_notices(open_on, marker):
    sdr = LoopedBack()
    radio = open_on(sdr)
    radio.receive(50_000, 0)
    radio.transmit(50, [marker.at(40_000)])
    sdr.events.append(TIME_ERROR)
    radio.receive(60_000, 0)
    assert (radio.health.late_bursts, sdr.sent) == (2, [])


def test_a_receiver_alone_is_refused(open_on):
    with pytest.raises(SetupError, match="only receives"):
        open_on(LoopedBack(tx_channels=0))
