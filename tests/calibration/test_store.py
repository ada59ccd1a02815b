import json
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration import store
from calibration.errors import CalibrationError
from calibration.store import Calibration, NoiseEntry, Unit


def calibration(noise=1.0, **changes):
    setup = {"serial": "1", "frequency_hz": 915e6, "sample_rate_hz": 1e6, "rx_gain_db": 40}
    entry = NoiseEntry(
        radio=Unit(name="left", driver="pluto", **setup | changes),
        estimator="modem",
        samples=256,
        blocks=100,
        noise=noise,
        variance=0.004,
        threshold=1.08 * noise,
        high=1.09 * noise,
        low=0.99 * noise,
        false_alarm=0.1,
        asked_false_alarm=0.1,
    )
    return Calibration(noise=(entry,))


@pytest.fixture
def path(tmp_path):
    store.add(tmp_path / "c.json", calibration())
    return tmp_path / "c.json"


@pytest.mark.parametrize(
    "change",
    [{"serial": "2"}, {"frequency_hz": 2.4e9}, {"sample_rate_hz": 2e6}, {"rx_gain_db": 41}],
)
def test_only_an_entry_with_the_same_key_is_replaced(path, change):
    store.add(path, calibration(2.0, **change))
    store.add(path, calibration(3.0))
    assert [entry.noise for entry in store.load(path).noise] == [3.0, 2.0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_reads_as_windows_saves_it(path, encoding):
    before = store.load(path)
    path.write_text(path.read_text(), encoding, newline="\r\n")
    assert store.load(path) == before


def test_a_failed_write_leaves_the_file_as_it_was(path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(CalibrationError, match="No space"):
        store.add(path, calibration(2.0))
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my notes", "not a calibration file"),
        ('{"format": 1}', "not a calibration file"),
        ('{"format": 2, "noise": []}', "Upgrade"),
    ],
)
def test_another_file_is_never_replaced(path, text, cause):
    path.write_text(text)
    with pytest.raises(CalibrationError, match=cause):
        store.add(path, calibration())
    assert path.read_text() == text


def test_levels_that_lose_the_mean_are_refused(path):
    path.write_text(path.read_text().replace('"low": 0.99', '"low": 0.8'))
    with pytest.raises(CalibrationError, match=r"noise\.0: low, threshold and high"):
        store.load(path)


@settings(derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(list(NoiseEntry.model_fields)),
    st.none() | st.floats() | st.integers() | st.text(max_size=3) | st.lists(st.integers()),
)
def test_any_value_is_read_or_refused(tmp_path_factory, key, value):
    document = calibration().model_dump(mode="json")
    document["noise"][0][key] = value
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(json.dumps(document))
    try:
        quantizer = store.load(path).noise[0].quantizer
    except CalibrationError:
        return
    assert 0 <= quantizer.low <= quantizer.threshold <= quantizer.high
