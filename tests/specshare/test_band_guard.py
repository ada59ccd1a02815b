"""The limits here are the regulations' own figures."""

import re

import pytest

from specshare import plan
from specshare.band_guard import band_warnings, check_band
from specshare.config import load_config, shipped_configs
from specshare.errors import InputError
from specshare.radios import open_radio


@pytest.fixture
def bench(pair_config):
    def build(region, frequency_hz, rate_hz=1e6, driver="pluto", **radio):
        channel = {"frequency_hz": frequency_hz, "sample_rate_hz": rate_hz, "region": region}
        return pair_config(driver, channel={k: v for k, v in channel.items() if v}, **radio)

    return build


@pytest.mark.parametrize(
    ("region", "frequency_hz", "rate_hz", "words"),
    [
        ("us", 2483.1e6, 1e6, "2400 to 2483.5 MHz"),
        ("eu", 2490e6, 1e6, "2400 to 2483.5 MHz"),
        ("us", 433.92e6, 1e6, r"not for continuous sending \(47 CFR 15.231"),
        ("us", 869.5e6, 2e5, "902 to 928 MHz"),
        ("eu", 915e6, 1e6, "in the EU the nearest band"),
        ("eu", 869.5e6, 2.5e5, "869.4 to 869.65 MHz.*lower sample_rate_hz"),
        ("us", 915e6, 6.8e5, "497 kHz wide.*needs 500.*at least 690000"),
    ],
)
def test_a_channel_against_the_regions_rules_is_refused(
    bench, region, frequency_hz, rate_hz, words
):
    with (
        pytest.raises(InputError, match=words),
        open_radio(bench(region, frequency_hz, rate_hz), "a"),
    ):
        pass


@pytest.mark.parametrize(
    ("region", "frequency_hz", "antenna_dbi", "most_dbm"),
    [
        ("us", 2483e6, 2, 30),
        ("us", 915e6, 9, 27),
        ("eu", 2450e6, 3, 7),
        ("eu", 866e6, 2.15, 13.97),
        ("eu", 869.5e6, 2.15, 26.98),
        ("eu", 433.92e6, 2.15, 10),
        ("eu", 5800e6, 0, 13.97),
    ],
)
def test_a_ceiling_may_reach_the_limit_and_no_more(
    bench, region, frequency_hz, antenna_dbi, most_dbm
):
    def sending(dbm):
        rate_hz, radio = 1e6 if region == "us" else 2e5, {"antenna_gain_dbi": antenna_dbi}
        return bench(region, frequency_hz, rate_hz, full_scale_dbm=dbm + 10, **radio)

    check_band(sending(most_dbm))
    with pytest.raises(InputError, match=r'"a".max_tx_gain_db: .*use at most -11'):
        check_band(sending(most_dbm + 0.1))


def test_a_radio_of_unknown_power_must_state_it(bench):
    config = bench("us", 915e6).with_values({"radio.a.driver": "soapy"})
    with pytest.raises(InputError, match="full_scale_dbm: is unknown"):
        check_band(config)


def test_outside_ism_opens_other_frequencies_but_not_a_bands_own_rules(bench):
    word = {"channel.outside_ism": True}
    check_band(bench("eu", 915e6).with_values(word))
    with pytest.raises(InputError, match="needs 500"):
        check_band(bench("us", 915e6, 6e5).with_values(word))


@pytest.mark.parametrize(
    ("frequency_hz", "rate_hz", "words"),
    [
        (2490e6, 1e6, "2400 to 2483.5 MHz"),
        (433.92e6, 1e6, "15.231.*only 10% of the time"),
        (915e6, 6e5, "needs 500"),
    ],
)
def test_with_no_region_it_runs_and_the_rule_is_named(bench, frequency_hz, rate_hz, words):
    config = bench(None, frequency_hz, rate_hz)
    assert re.search(words, *band_warnings(config))
    assert set(band_warnings(config)) < set(plan(config).warnings)


def test_a_band_that_only_a_region_opens_says_so(bench):
    with pytest.raises(InputError, match='add region = "eu"'):
        check_band(bench(None, 869.5e6, 2e5, "hackrf"))


@pytest.mark.parametrize("name", ["pluto-pair", "pluto-four", "hackrf-pair", "mixed"])
def test_every_channel_that_a_shipped_config_suggests_is_lawful_where_it_says(name):
    line = re.search("frequency_hz = .*", shipped_configs()[name].read_text("utf-8"))[0]
    us, eu = re.fullmatch(r"frequency_hz = (\S+) +# in the US. In the EU use (\S+)", line).groups()
    for region, frequency_hz in (("us", float(us)), ("eu", float(eu))):
        values = {"channel.region": region, "channel.frequency_hz": frequency_hz}
        check_band(load_config(name).with_values(values))
