"""The feeder's thread, which lock-step emulation does without."""

import math
import threading

import numpy as np
import pytest

from radio.host import Host
from radio.pluto.feeder import Feeder

LOUD, SILENT = np.ones(4, np.complex64), np.zeros(4, np.complex64)


class Device:
    """A write takes until `gate` opens, which muting does too."""

    def __init__(self):
        self.log, self.gate, self.dry = [], threading.Event(), False

    def set_gain(self, gain_db):
        pass

    def check_next_setting(self):
        pass

    def ran_dry(self):
        return self.dry

    def mute(self):
        self.log.append("mute")
        self.gate.set()

    def write(self, block):
        assert self.gate.wait(300)
        self.log.append("loud" if block.any() else "silent")


@pytest.fixture
def device():
    return Device()


@pytest.fixture
def feeder(device):
    host = Host()
    host.now_s = lambda: 0.0
    feeder = Feeder(device, host)
    yield feeder
    device.gate.set()
    feeder.close()


def test_the_caller_does_not_wait_for_usb(device, feeder, wait_until):
    for block in (LOUD, SILENT):
        feeder.send(block, -30, due_s=1000)
    assert not device.log
    device.gate.set()
    wait_until(lambda: len(device.log) == 2)
    assert (device.log, feeder.broken()) == (["loud", "silent"], False)


def test_a_write_that_a_stall_holds_up_is_muted_before_it_arrives(device, feeder, wait_until):
    feeder.send(LOUD, -30, due_s=0.05)
    feeder.send(LOUD, -30, due_s=1000)
    wait_until(feeder.broken)
    feeder.reset()
    assert device.log in (["mute", "loud"], ["mute"])


@pytest.mark.parametrize(("dry", "due_s"), [(True, 1000), (False, -0.001)])
def test_no_burst_is_written_once_the_queue_is_dry_or_about_to_be(
    device, feeder, wait_until, dry, due_s
):
    device.dry = dry
    device.gate.set()
    feeder.send(LOUD, -30, due_s)
    wait_until(feeder.broken)
    feeder.reset()
    assert "loud" not in device.log


def test_a_failed_write_is_raised_in_the_callers_thread(device, feeder, wait_until):
    device.write = lambda block: math.sqrt(-1)
    feeder.send(SILENT, -30, due_s=1000)
    with pytest.raises(ValueError, match=r"math domain|nonnegative"):
        wait_until(lambda: feeder.broken() is None)
