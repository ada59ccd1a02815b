import json
import shutil

import numpy as np
import pytest
import sigmf

from radio.interface import Capture, Timing, TxRange
from specshare import load_run
from specshare.cli import main
from specshare.config import load_config
from specshare.config.rx_gain import MOCK_RX_GAIN_DB
from specshare.runtime.tape import recorded
from specshare.sim import mock_network

CONFIG = """
[channel]
key = "a secret of the testbed"

[air]
noise_dbm = -100
gains_db = [[-70, -76], [-77, -74]]

[[link]]
name = "a"
min_rate = 0.6

[[link]]
name = "b"
min_rate = 0.4

[[fault]]
kind = "overflow"
radio = "b.rx"
start = 25
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A recorded run's folder. Its config, with the key, is beside it."""
    folder = tmp_path_factory.mktemp("recorded") / "run"
    config = folder.with_suffix(".toml")
    config.write_text(CONFIG)
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(config), "--slots", "80", "--record", "--out", str(folder)])
    return folder


def heard_in_run(run, link):
    rows = load_run(run).transmissions
    return rows[(rows["link"] == link) & np.isfinite(rows["estimate"])]


def test_every_radio_leaves_valid_sigmf_without_the_key(run):
    paths = sorted((run / "iq").glob("*.sigmf-meta"))
    assert [path.stem for path in paths] == ["a.rx", "a.tx", "b.rx", "b.tx"]
    for path in paths:
        sigmf.fromfile(path).validate()
        assert "secret" not in path.read_text()


def test_annotations_mark_the_bursts(run):
    file = sigmf.fromfile(run / "iq" / "a.rx.sigmf-meta")
    marks = {a["specshare:slot"]: a for a in file.get_annotations() if "specshare:slot" in a}
    rows = heard_in_run(run, 0)
    assert rows.size > 20
    noise = 10 ** ((mock_network.NOISE_DBFS + MOCK_RX_GAIN_DB) / 10)
    for row in rows:
        mark = marks[row["slot"]]
        samples = file.read_samples(mark["core:sample_start"], mark["core:sample_count"])
        snr = np.mean(np.abs(samples) ** 2) / noise - 1
        assert snr == pytest.approx(0.7 * 10 ** (row["sinr_db"] / 10), rel=0.3)


@pytest.mark.parametrize("link", [0, 1])
def test_a_replay_receives_exactly_what_the_run_did(cli, run, link):
    path = run / "iq" / f"{'ab'[link]}.rx.sigmf-meta"
    replayed = cli("replay", path, "--config", run.with_suffix(".toml"), "--json").json
    assert replayed["warnings"] == []
    slots, rows = {slot["slot"]: slot for slot in replayed["slots"]}, heard_in_run(run, link)
    assert replayed["links"][0]["decoded"] == np.count_nonzero(rows["rate"]) > 10
    for key in ("rate", "distress", "estimate"):
        assert [slots[slot][key] for slot in rows["slot"]] == pytest.approx(rows[key], rel=1e-4)


def test_without_the_key_nothing_is_decoded(cli, run):
    outcome = cli("replay", run / "iq" / "a.rx.sigmf-meta", "--json")
    assert outcome.json["slots"] == []
    assert "--config" in outcome.err


def test_a_cut_off_recording_replays_as_far_as_it_goes(cli, run, tmp_path):
    path = shutil.copy(run / "iq" / "a.rx.sigmf-meta", tmp_path)
    data = (run / "iq" / "a.rx.sigmf-data").read_bytes()
    (tmp_path / "a.rx.sigmf-data").write_bytes(data[:-1_000_001])
    assert "give --config" in cli("replay", path).err
    replayed = cli("replay", path, "--config", run.with_suffix(".toml"), "--json").json
    assert 0 < len(replayed["slots"]) < heard_in_run(run, 0).size
    assert "core:sha512" in replayed["warnings"][0]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"specshare:format": None}, "not made by"),
        ({"specshare:format": 4}, "this version reads 1 to 3"),
        ({"specshare:station": {}}, "specshare:station.slots"),
        ({"specshare:radio": "c"}, "no radio 'c'"),
        ({"core:sample_rate": 2e6}, "sample rate"),
    ],
)
def test_what_cannot_be_replayed_is_refused(cli, run, tmp_path, change, said):
    document = json.loads((run / "iq" / "a.rx.sigmf-meta").read_text())
    document["global"] |= change
    (tmp_path / "x.sigmf-meta").write_text(json.dumps(document))
    (tmp_path / "x.sigmf-data").write_bytes(bytes(800))
    outcome = cli("replay", tmp_path / "x.sigmf-meta", "--config", run.with_suffix(".toml"))
    assert outcome.status == 2
    assert said in outcome.err


class SilentRadio:
    serial, sample_rate_hz, timing, tx_range = "1", 1e6, Timing(), TxRange(-90, 0, 1, 0)
    closed = False

    def receive(self, start, count):
        return Capture(np.zeros(count, np.complex64))

    def close(self):
        self.closed = True


def test_any_name_and_every_restart_gets_a_file_in_the_folder(tmp_path):
    config = load_config({"air": {}, "link": [{"name": "../x", "min_rate": 1}]})
    for radio in (SilentRadio(), SilentRadio()):
        recorded(radio, tmp_path, config, "../x.rx").close()
        assert radio.closed
    assert sorted(path.stem for path in tmp_path.glob("*-meta")) == ["_._x.rx", "_._x.rx-2"]
