import re

import pytest

from policy.builtin.ldf import LdfPolicy
from specshare import InputError, load_config
from specshare.config.policies import policy_for
from specshare.config.quantities import quantity
from specshare.experiments.sweeps.grid import checked_axes, parse_axes

LEAST = {"air": {"model": "ideal"}, "link": [{"name": "a", "min_rate": 1}]}


@pytest.mark.parametrize(
    ("key", "texts", "value"),
    [
        (
            "frequency_hz",
            ["915 MHz", "0.915GHz", "915 mhz", "915M", " 915e6 ", "915_000 kHz"],
            915e6,
        ),
        ("sample_rate_hz", ["2 MS/s", "2 Msps", "2\u00a0MHz"], 2e6),
        ("doppler_hz", ["500 mHz", ".5 Hz"], 0.5),
        ("max_power_w", ["10 dBm", "10 mW", "10 mw", "−20 dBW", "0.01", "10000 µW"], 0.01),
        ("max_power_dbm", ["10 dBm", "10 DBM", "10 mW", "0.01 W", "+10"], 10),
        ("min_throughput_bps", ["100 kbit/s", "100 Kbps", "0.1 Mb/s", "12.5 kB/s", "100k"], 1e5),
        ("lead_s", ["5 ms", "5 MS", "5000 us", "5000 μs", "0.005 sec"], 0.005),
        ("queue_bytes", ["64 KiB", "65536 B", "65.536 kB"], 65536),
        ("position_m", ["250 cm", "2.5 m"], 2.5),
        ("cross_gain", ["-10 dB", "0.1"], 0.1),
        ("false_alarm", ["10 %", "0.1"], 0.1),
    ],
)
def test_each_spelling_gives_the_same_number(key, texts, value):
    assert [quantity(key, text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("key", "text", "remedy"),
    [
        ("channel.frequency_hz", "5 ms", "'ms' is not a unit of this key; use a frequency"),
        ("channel.frequency_hz", "2,4 GHz", "decimal point, and no thousands separator"),
        ("channel.frequency_hz", "915 000 000", "no thousands separator"),
        ("channel.frequency_hz", "10⁹", "use a frequency"),
        ("air.noise_dbm", "-174 dBm/Hz", "'dBm/Hz' is not a unit"),
        ("air.noise_dbm", "-100 dB", "'dB' is not a unit"),
        ("air.noise_dbm", "-1 W", "use numbers within"),
        ("air.noise_w", "9999 dBm", "too large"),
        ("air.path_loss_db", "60 dBm", "'dBm' is not a unit"),
        ("link.max_power_w", "10 MW", "could mean two things; write mW"),
        ("link.min_throughput_bps", "10 KBPS", "could mean two things"),
        ("link.min_rate", "100 kbit/s", "as min_throughput_bps"),
        ("link.enter", "5 ms", "use a plain number"),
        ("link.enter", "1.5", "use a whole number"),
    ],
)
def test_another_dimension_or_a_doubt_is_refused(key, text, remedy):
    with pytest.raises(InputError, match=f"{key.split('.')[1]}: .*{re.escape(remedy)}"):
        load_config(LEAST).with_values({key: text})


def test_units_reach_lists_and_inner_tables_but_not_names():
    air = {"noise_w": ["-90 dBm"], "gains_db": [["-60 dB"]]}
    air["multipath"] = [{"delay_s": "2 us", "gain_db": "-6"}]
    config = load_config({"air": air, "link": [{"name": "5 ms", "min_rate": "1", "exit": "70"}]})
    assert (config.noise_w[0], config.gains[0, 0]) == pytest.approx((1e-12, 1e-6), abs=0)
    assert (config.air.multipath[0].delay_s, config.air.multipath[0].gain_db) == (2e-6, -6)
    assert (config.links[0].name, config.links[0].exit) == ("5 ms", 70)


@pytest.mark.parametrize(("typed", "value"), [("30 dB", 30), ("30", 30), ("Auto", "auto")])
def test_a_key_may_take_a_word_or_a_quantity(typed, value):
    config = load_config("pluto-pair").with_values({"radio.rx_gain_db": typed})
    assert config.radios[0].rx_gain_db == value


def test_a_policys_own_settings_take_units():
    class Waiting(LdfPolicy):
        def __init__(self, wait_s: float):
            self.wait_s = wait_s

    values = {"policy.name": Waiting, "policy.settings.wait_s": "5 ms"}
    assert policy_for(load_config(LEAST).with_values(values)).wait_s == 0.005


def test_set_takes_units(cli):
    typed = cli("plan", "two-links", "--json", "--set", "air.noise_w=20 dBm")
    assert typed.json == cli("plan", "two-links", "--json", "--set", "air.noise_w=0.1").json


def test_a_unit_outside_quotes_is_explained(tmp_path):
    (tmp_path / "a.toml").write_text("[channel]\nfrequency_hz = 915 MHz\n")
    with pytest.raises(InputError, match="put a number with a unit in quotes"):
        load_config(tmp_path / "a.toml")


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("channel.frequency_hz=915 MHz,2.4GHz", [915e6, 2.4e9]),
        ("channel.frequency_hz=900MHz:1GHz:50MHz", [900e6, 950e6, 1e9]),
        ("link.max_power_w=0dBm:20dBm:10dB", [0.001, 0.01, 0.1]),
        ("air.control_loss=0%:10%:5%", [0, 0.05, 0.1]),
        ("policy.name=ldf,my.py:Mine", ["ldf", "my.py:Mine"]),
    ],
)
def test_a_sweep_takes_units(option, values):
    assert list(checked_axes(parse_axes([option])).values()) == [values]


@pytest.mark.parametrize("text", ["0dBm:1W:1dB", "1:10mW:1", "0dBm:10dBm:1mW"])
def test_a_range_with_no_one_meaning_is_refused(text):
    with pytest.raises(InputError, match="with a unit on each"):
        parse_axes([f"link.max_power_w={text}"])
