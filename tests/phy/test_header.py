import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phy.header import LEAST_FIT, Header, header_symbol, read_header
from phy.layout import CARRIERS, MAX_PAYLOAD_BYTES, MAX_SYMBOLS
from specshare.experiments.benchmarks.channel import noise


@settings(derandomize=True, deadline=None)
@given(st.integers(0, MAX_SYMBOLS), st.integers(0, MAX_PAYLOAD_BYTES), st.floats(-0.9, 0.9))
def test_any_header_comes_back_with_the_carriers_turn(symbols, size, angle):
    header = Header(symbols, size)
    turned = header_symbol(header, 3) * np.complex64(np.exp(1j * angle))
    read, fit, turn = read_header(turned, 3)
    assert read == header
    assert (fit, turn) == pytest.approx((len(CARRIERS), angle), abs=1e-2)


def test_it_survives_where_the_lowest_rate_does(rng):
    header = Header(50, 300)
    for _ in range(100):
        noisy = header_symbol(header, 0) + noise(len(CARRIERS), 10**0.55, rng)
        assert read_header(noisy, 0)[0] == header


def test_noise_rarely_fits(rng):
    fits = [read_header(noise(len(CARRIERS), 1.0, rng), 0)[1] for _ in range(300)]
    assert max(fits) < LEAST_FIT
