from importlib import resources

import numpy as np
import pytest

from phy.rates import (
    MAX_RATE,
    MIN_RATE,
    measured_curves,
    required_sinr_db,
    shannon_sinr_db,
    table_text,
)


@pytest.mark.parametrize("uses", [1000, 9000, 100_000])
def test_the_need_rises_with_the_rate_and_stays_above_shannon(uses):
    rates = np.linspace(MIN_RATE, MAX_RATE, 200)
    needs = np.array([required_sinr_db(rate, uses) for rate in rates])
    assert (np.diff(needs) > 0).all()
    assert (needs > [shannon_sinr_db(rate) + 0.5 for rate in rates]).all()


def test_short_bursts_need_more_and_tiny_rates_no_less():
    assert required_sinr_db(0.5, 300) > required_sinr_db(0.5, 1000) > required_sinr_db(0.5, 9000)
    assert required_sinr_db(0.01, 1000) == required_sinr_db(MIN_RATE, 1000)


@pytest.mark.parametrize("rate", [0, 6.1, np.nan])
def test_a_rate_that_the_modem_lacks_is_refused(rate):
    with pytest.raises(ValueError, match="up to 6"):
        required_sinr_db(rate, 9000)


def test_the_table_is_stored_as_the_command_prints_it():
    stored = resources.files("phy").joinpath("rate_table.json").read_text()
    assert table_text(measured_curves()) == stored
