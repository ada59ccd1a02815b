import codecs
import math
import re
import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from specshare import InputError, load_config
from specshare.config import Config, shipped_configs
from specshare.config.base import Section
from specshare.config.toml import parse_toml

TEXT = """\
format = 1

[policy]
name = "round-robin"

[air]
model = "ideal"
noise_w = 0.05
gains = [[1.0, 0.5], [0.25, 1.0]]

[[link]]
name = "café"
min_rate = 0.5

[[link]]
name = "b"
min_rate = 1.0
"""
RADIOS = {
    "radio": [{"name": "left"}, {"name": "right"}],
    "link": [{"name": "a", "min_rate": 1, "tx": "left", "rx": "right"}],
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "net.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_the_least_config_gets_mock_radios():
    config = load_config({"air": {}, "link": [{"name": "a", "min_rate": 0.5}]})
    assert [(radio.name, radio.driver) for radio in config.radios] == [
        ("a.tx", "mock"),
        ("a.rx", "mock"),
    ]
    assert (config.policy.name, config.air.model) == ("ldf", "iq")
    assert config.links[0].max_power_w is None


def test_gains_run_from_row_to_column(saved):
    config = load_config(saved(TEXT))
    assert config.gains.tolist() == [[1.0, 0.5], [0.25, 1.0]]
    assert config.noise_w.tolist() == [0.05, 0.05]


def test_decibels_become_linear():
    air = {"noise_dbm": [-90, -100], "gains_db": [[-60, -70], [-80, -50]]}
    links = [{"name": name, "min_rate": 1, "max_power_dbm": 20} for name in "ab"]
    config = load_config({"air": air, "link": links})
    np.testing.assert_allclose(config.noise_w, [1e-12, 1e-13])
    np.testing.assert_allclose(config.gains, [[1e-6, 1e-7], [1e-8, 1e-5]])
    assert config.links[0].max_power_w == pytest.approx(0.1)


def test_throughput_on_ideal_air_is_over_the_bandwidth(saved):
    config = load_config(saved(TEXT.replace("min_rate = 1.0", "min_throughput_bps = 250e3")))
    assert config.links[1].min_rate == 0.25


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        re.sub(r"(?m)^(\w+|\[.*\])", lambda key: key[0].upper(), TEXT),
        TEXT.replace("round-robin", "Round_Robin").replace("ideal", "IDEAL"),
    ],
    ids=["bom", "16", "16be", "16-no-bom", "32", "crlf", "cr", "upper-keys", "upper-choices"],
)
def test_however_it_was_saved_or_typed_it_reads_the_same(saved, content):
    assert load_config(saved(content)).model_dump() == load_config(saved(TEXT)).model_dump()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "min_rate = 1.0",
            "min_rat = 1",
            "link \"b\".min_rat: unknown key; did you mean 'min_rate'",
        ),
        ("[policy]", "[polcy]", "polcy: unknown key; did you mean 'policy'"),
        ("noise_w", "noise", "air.noise: unknown key; did you mean 'noise_w'"),
        ("round-robin", "lfd", "policy.name: 'lfd' is not a choice; did you mean 'ldf'"),
        ("min_rate = 1.0", "min_rate = -1", 'link "b".min_rate: use a number of at least 1e-09'),
        ("min_rate = 1.0", "min_rate = nan", 'link "b".min_rate: use a finite number, not nan'),
        ("min_rate = 1.0", "min_rate = true", 'link "b".min_rate: is not a switch'),
        ("min_rate = 1.0", 'min_rate = "1 bit"', "'bit' is not a unit of this key"),
        ("min_rate = 1.0", "", 'link "b".min_rate: is missing'),
        ("min_rate = 1.0", "min_rate = 1\nMIN_RATE = 2", "min_rate: is given twice"),
        ("min_rate = 1.0", "min_rate = 1\nenter = 5\nexit = 5", "exit: use a slot after enter"),
        ("min_rate = 1.0", "min_rate = 1\nmin_throughput_bps = 9", "keep only one"),
        ("min_rate = 1.0", 'min_rate = 1\ntx = "r"', "tx: no radio is declared"),
        ("min_rate = 1.0", "min_rate = 1,5", "line 17, column 13); write decimals with a point"),
        ("0.25, 1.0]]", "0.25]]", "air.gains[1]: has 1 value; give a 2x2 matrix"),
        (", [0.25, 1.0]]", "]", "air.gains: has 1 row for 2 links"),
        ("0.25, 1.0]]", "inf, 1.0]]", "air.gains[1][0]: use a finite number"),
        ("0.25, 1.0]]", "0.25, 0]]", "air.gains[1][1]: is a link's own gain"),
        ("gains = [[1.0", "gains_db = [[nan", "air.gains_db: use numbers within"),
        ("noise_w = 0.05", "noise_w = [1, 2, 3]", "air.noise_w: has 3 values; give a single"),
        ("noise_w = 0.05", "noise_w = 1\nnoise_dbm = 0", "air.noise_dbm: noise_w says the same"),
        ("noise_w = 0.05", "noise_dbm = -280", "air.noise_dbm: use a number of at least"),
        ("noise_w = 0.05", "noise_w = -90", 'for decibels, write "-90 dBm"'),
        ("[policy]", "[channel]\nfrequency_hz = 915\n[policy]", 'as in "915 MHz"'),
        ("noise_w = 0.05", "delay_s = 2", "a bare number is in seconds"),
        ('"b"', '"CAFÉ"', "link[1].name: 'CAFÉ' is a duplicate"),
        ('"b"', '"=1+1"', "link[1].name: a spreadsheet would run '=1+1' as a formula"),
        ('"b"', '"NA"', "CSV readers would not keep 'NA' as typed"),
        ('"b"', '"007"', "CSV readers would not keep '007' as typed"),
        ('"b"', '"a\\u001b[31m"', "holds a control character"),
        ('"b"', "“b”", "use straight quotes"),
        ("format = 1", "format = 2\nnovel = 1", "format: 2 is newer than 1; upgrade specshare"),
        (
            "[policy]",
            "[feedback]\nthreshold_w = 1\n[policy]",
            "feedback.error_variance: is missing",
        ),
        ("[policy]", '[[fault]]\nkind = "overflow"\n[policy]', "needs stations"),
    ],
)
def test_bad_input_names_file_key_and_remedy(saved, old, new, expected):
    path = saved(TEXT.replace(old, new))
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{re.escape(expected)}"):
        load_config(path)


def test_a_legacy_code_page_is_not_guessed(saved):
    with pytest.raises(InputError, match="line 12 is not Unicode text; save it as UTF-8"):
        load_config(saved(TEXT.encode("cp1252")))


@pytest.mark.parametrize(("model", "limit"), [("iq", 24), ("ideal", 2000)])
def test_the_limit_on_links(model, limit):
    links = [{"name": f"l{index}", "min_rate": 0.001} for index in range(limit + 1)]
    assert len(load_config({"air": {"model": model}, "link": links[:-1]}).links) == limit
    with pytest.raises(InputError, match=f"use at most {limit}"):
        load_config({"air": {"model": model}, "link": links})


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"link.rx": "rihgt"}, "there is no radio 'rihgt'; did you mean 'right'"),
        ({"link.rx": "left"}, "is also its tx"),
        ({"link.tx": None}, "tx: is missing; use one of: left, right"),
        ({"frame.timekeeper": "x"}, "frame.timekeeper: there is no radio 'x'"),
        ({"fault": [{"kind": "fade", "radio": "x"}]}, r"fault\[0\].radio: there is no radio 'x'"),
        ({"radio.driver": "pluto"}, "channel.frequency_hz: is missing"),
        ({"radio.driver": "pluto", "channel.frequency_hz": 915e6}, "max_tx_gain_db: is missing"),
    ],
)
def test_radios_must_be_wired_and_limited(values, expected):
    with pytest.raises(InputError, match=expected):
        load_config(RADIOS).with_values(values)


def test_a_radio_is_found_in_any_letter_case():
    assert load_config(RADIOS).with_values({"link.tx": "LEFT"}).links[0].tx == "left"


def test_shipped_configs_load_by_name_but_a_local_file_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, path in shipped_configs().items():
        assert load_config(name).links == load_config(path).links
    assert load_config("hw_configs/ideal.toml").links == load_config("IDEAL").links
    with pytest.raises(InputError, match="no such file or shipped config; did you mean 'ideal'"):
        load_config("idael")
    Path("ideal.toml").write_text(TEXT, encoding="utf-8")
    assert load_config("ideal.toml").links[0].name == "café"


def test_with_values_changes_only_a_copy(saved):
    config = load_config(saved(TEXT))
    changed = config.with_values(
        {"link.b.min_rate": 2, "link.weight": 3, "air.gains.0.1": 0.1, "air.noise_dbm": 0}
    )
    assert [(link.min_rate, link.weight) for link in changed.links] == [(0.5, 3), (2, 3)]
    assert changed.gains[0, 1] == 0.1
    assert changed.noise_w[0] == pytest.approx(1e-3)
    assert config.with_values({"air.cross_gain": 0.3}).gains.tolist() == [[1, 0.3], [0.3, 1]]
    assert config.with_values({}) == load_config(saved(TEXT))


def test_rayleigh_power_gains_are_exponential_about_the_mean():
    links = [{"name": f"l{index}", "min_rate": 0.01} for index in range(100)]
    air = {"model": "ideal", "fading": "rayleigh", "cross_gain": 0.2}
    config = load_config({"air": air, "link": links})
    faded = config.faded(1)
    cross = faded.gains[~np.eye(100, dtype=bool)]
    assert cross.mean() == pytest.approx(0.2, rel=0.03)
    assert (cross > 0.2).mean() == pytest.approx(1 / math.e, abs=0.015)
    assert np.array_equal(faded.gains, config.faded(1).faded(2).gains)
    assert not np.array_equal(faded.gains, config.faded(2).gains)


def test_to_toml_drops_secrets_and_holds_from_anywhere(saved, tmp_path):
    text = TEXT + 'KEY = "link-secret"\n[channel]\nkey = "hunter2"\ncalibration = "cal.json"\n'
    config = load_config(saved(text))
    assert config.shared_key() == b"hunter2"
    assert not re.search("hunter2|link-secret", config.to_toml() + repr(config))
    again = load_config(tomllib.loads(config.to_toml()))
    assert again.channel.calibration == tmp_path / "cal.json"
    assert again.model_dump() == config.model_dump()


def test_a_key_file_is_read_beside_the_config(saved, tmp_path):
    config = load_config(saved(TEXT + '[channel]\nkey_file = "lab.key"\n'))
    with pytest.raises(InputError, match=r"channel\.key_file: .*lab\.key: No such file"):
        config.shared_key()
    (tmp_path / "lab.key").write_bytes("hunter2\r\n".encode("utf-16"))
    assert config.shared_key() == b"hunter2"


@pytest.mark.parametrize("ending", ["]", ",\n]", " # a note\n]"])
def test_a_large_matrix_reads_as_tomllib_reads_it(ending):
    gains = np.random.default_rng(0).exponential(1e-6, (80, 80)).tolist()
    text = TEXT.replace("[[1.0, 0.5], [0.25, 1.0]]", str(gains)[:-1] + ending)
    assert parse_toml(text, "net.toml") == tomllib.loads(text)


def sections(section=Section):
    for child in section.__subclasses__():
        yield child
        yield from sections(child)


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text() for page in Path(__file__).parents[3].glob("docs/*.md"))
    keys = {key for section in sections() if section is not Config for key in section.known_keys()}
    assert {key for key in keys if not re.search(rf"`{key}\b", manual)} == set()


SCALARS = st.one_of(st.booleans(), st.integers(), st.floats(), st.text(max_size=8), st.dates())
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner),
    max_leaves=5,
)
KEYS = [
    f"{table}.{key}"
    for table, default in dict(load_config(RADIOS)).items()
    for section in [default[0] if isinstance(default, tuple) and default else default]
    if isinstance(section, Section)
    for key in section.known_keys()
]


def loads_and_round_trips_or_is_refused(make):
    try:
        config = make()
    except InputError:
        return
    assert load_config(tomllib.loads(config.to_toml())).model_dump() == config.model_dump()


def test_a_policys_settings_are_stored_whatever_their_names_and_types():
    own = {"": 1, "two words": [date(2026, 1, 2), math.inf], "é.b": {"a b": [1, {"c": -math.inf}]}}
    config = load_config("ideal").with_values({"policy.settings": own})
    assert tomllib.loads(config.to_toml())["policy"]["settings"] == own
    numbered = config.with_values({"policy.settings": {"by_link": {0: [0.5, math.inf]}}})
    stored = tomllib.loads(numbered.to_toml())["policy"]["settings"]
    assert stored == {"by_link": {"0": [0.5, math.inf]}}
    with pytest.raises(InputError, match=r"policy\.settings: holds a nan"):
        config.with_values({"policy.settings": {"a": [math.nan]}})


@pytest.fixture(params=[200, pytest.param(10_000, marks=pytest.mark.soak)])
def seeded(request):
    return settings(max_examples=request.param, deadline=None, derandomize=True, database=None)


def test_any_value_for_any_key(seeded):
    @seeded
    @given(st.sampled_from(KEYS + Config.known_keys()), VALUES)
    def check(key, value):
        key = re.sub(r"^(link|radio)s\.", r"\1.", key)
        loads_and_round_trips_or_is_refused(lambda: load_config(RADIOS).with_values({key: value}))

    check()


def test_any_damage_to_a_file(seeded, saved):
    @seeded
    @given(at=st.integers(0, len(TEXT)), cut=st.integers(0, 12), junk=st.binary(max_size=6))
    def check(at, cut, junk):
        path = saved(TEXT.encode()[:at] + junk + TEXT.encode()[at + cut :])
        loads_and_round_trips_or_is_refused(lambda: load_config(path))

    check()
