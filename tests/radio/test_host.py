import itertools
import time
from concurrent.futures import CancelledError

import pytest

from radio.host import Host


def test_its_clock_is_fine_where_the_monotonic_one_is_as_coarse_as_on_windows(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: time.perf_counter() // 0.0156 * 0.0156)
    host, readings_s = Host(), []
    for _ in range(5):
        host.sleep(0.0005)
        readings_s.append(host.now_s())
    assert all(later - earlier >= 0.0005 for earlier, later in itertools.pairwise(readings_s))


def test_a_cancelled_host_does_not_wait():
    host = Host()
    host.cancel()
    with pytest.raises(CancelledError):
        host.sleep(1000)
