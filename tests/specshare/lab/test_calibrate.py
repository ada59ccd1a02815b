import json

import numpy as np
import pytest

from calibration import store
from phy.quantizer import Quantizer
from specshare.cli import main
from specshare.config import load_config
from specshare.config.rx_gain import MOCK_RX_GAIN_DB
from specshare.planning.calibrated import measured_for
from specshare.sim import mock_network

CONFIG = """
[air]
noise_dbm = [-100, -97]
gains_db = [[-70, -95], [-77, -74]]
ppm = 25
dc_dbfs = -35

[[link]]
name = "a"
min_rate = 0.6
max_power_dbm = 0

[[link]]
name = "b"
min_rate = 0.4
"""


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    """A config, with the file that `calibrate links` made from it beside it."""
    path = tmp_path_factory.mktemp("bench") / "bench.toml"
    path.write_text(CONFIG)
    with pytest.raises(SystemExit, match="0"):
        main(["calibrate", "links", str(path), "--out", str(path.with_suffix(".json"))])
    return path


def calibrated(bench, **values):
    changes = {key.replace("__", "."): value for key, value in values.items()}
    return load_config(bench).with_values(
        {"channel.calibration": bench.with_suffix(".json"), **changes}
    )


@pytest.fixture
def recording(tmp_path):
    path = tmp_path / "noise.cf32"
    np.random.default_rng(0).normal(0, 0.01 / 2**0.5, 200_000).astype("f4").tofile(path)
    return path


def test_links_finds_the_gains_and_the_noise(bench):
    config = calibrated(bench)
    measured = measured_for(config)
    assert measured.notes == ()
    np.testing.assert_allclose(measured.gains, config.gains, rtol=0.025)
    np.testing.assert_allclose(measured.noise_w, config.noise_w, rtol=0.01)
    quantizer = measured.noise["a.rx"].quantizer
    theory = Quantizer.white(256, 0.1, quantizer.noise)
    assert quantizer.threshold == pytest.approx(theory.threshold, rel=0.01)


def test_links_finds_the_carrier_offsets(bench):
    nodes = mock_network.build_air(load_config(bench), seed=0).nodes
    paths = store.load(bench.with_suffix(".json")).paths
    assert len(paths) == 4
    for path in paths:
        true_hz = nodes[path.radio.name].carrier_hz - nodes[path.receiver.name].carrier_hz
        assert path.offset_hz == pytest.approx(true_hz, abs=5)


def test_plan_believes_the_file_and_not_the_config(cli, bench):
    true = cli("plan", bench, "--json").json
    wrong_air = ["--set", "air.gains_db=[[-60,-60],[-60,-60]]"]
    planned = cli("plan", bench, "--json", *wrong_air, "--calibration", bench.with_suffix(".json"))
    for link, true_link in zip(planned.json["links"], true["links"], strict=True):
        assert link["power_w"] == pytest.approx(true_link["power_w"], rel=0.03)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"channel__frequency_hz": 2.4e9}, "frequency_hz 915,000,000 (now 2,400,000,000)"),
        ({"channel__sample_rate_hz": 2e6}, "sample_rate_hz 1,000,000 (now 2,000,000)"),
        ({"link__b__name": "c"}, "nothing on radios 'c.tx', 'c.rx'"),
    ],
)
def test_another_setup_is_named_and_not_used(bench, change, said):
    config = calibrated(bench, **change)
    measured = measured_for(config)
    assert said in measured.notes[0]
    assert measured.gains is None
    assert measured.applied(config) is config


def test_another_unit_at_the_same_address_is_not_used(bench):
    measured = measured_for(calibrated(bench), emulate=False, serials={"a.rx": "other"})
    assert "serial mock-a.rx (now other)" in measured.notes[0]
    assert list(measured.noise) == ["b.rx"]


def test_other_feedback_settings_are_extrapolated(bench):
    measured = measured_for(calibrated(bench, feedback__samples=64, feedback__false_alarm=0.01))
    [note] = measured.notes
    quantizer = measured.noise["a.rx"].quantizer
    assert "extrapolated" in note
    theory = Quantizer.white(64, 0.01, quantizer.noise)
    assert quantizer.threshold == pytest.approx(theory.threshold, rel=0.02)


def test_a_link_that_cannot_be_heard_is_reported(cli, bench, tmp_path):
    changes = ["--set", "link.a.max_power_dbm=-70", "--set", "feedback.samples=32"]
    found = cli("calibrate", "all", bench, *changes, "--out", tmp_path / "c.json", "--json").json
    assert found["heard"] == [[False, False], [True, True]]
    assert found["gains_db"][0][0] > -70  # a bound from above
    assert any("Link 'a' was not heard" in warning for warning in found["warnings"])
    assert [sweep["linear_range_db"] is None for sweep in found["sweeps"]] == [True, False]
    config = calibrated(bench, channel__calibration=tmp_path / "c.json")
    assert "too weak to hear" in measured_for(config).notes[-1]


def test_gain_is_in_dbm_only_with_a_reference(cli, bench, tmp_path):
    relative = cli("calibrate", "gain", bench, "--json").json
    options = ["--reference-dbm", -38, "--loss-db", 70, "--plot", tmp_path / "gain.svg"]
    absolute = cli("calibrate", "gain", bench, "--json", *options).json
    assert (relative["unit"], relative["full_scale_dbm"], absolute["unit"]) == ("dBFS", None, "dBm")
    # The sweep ends at the link's cap of 0 dBm, which is 70 dB down at a receiver of -38 dBm.
    assert absolute["points"][-1]["received"] == pytest.approx(-70, abs=0.05)
    assert relative["points"][-1]["received"] == pytest.approx(-32, abs=0.05)
    assert absolute["full_scale_dbm"] == pytest.approx(15, abs=0.05)
    assert np.ptp(absolute["linear_range_db"]) >= 39
    assert "linear range" in (tmp_path / "gain.svg").read_text()


def test_noise_of_one_radio(cli, bench):
    options = ["--radio", "B.RX", "--samples", 64, "--false-alarm", 0.05, "--seconds", 0.5]
    found = cli("calibrate", "noise", bench, *options, "--json").json
    assert (found["source"], found["estimator"], found["samples"]) == ("b.rx", "modem", 64)
    assert found["noise_dbm"] == pytest.approx(-97, abs=0.1)
    assert found["variance"] / found["noise"] ** 2 == pytest.approx(1 / 64, rel=0.2)


def test_noise_of_a_recording_is_shown_stored_and_drawn(cli, recording, tmp_path):
    files = ["--out", tmp_path / "c.json", "--plot", tmp_path / "noise.png"]
    outcome = cli("calibrate", "noise", recording, "--reference-dbm", -20, *files)
    [entry] = json.loads((tmp_path / "c.json").read_text())["noise"]
    assert entry["noise"] == pytest.approx(1e-4, rel=0.01)
    assert f"{entry['threshold']:.4e}" in outcome.out
    assert f"{10 * np.log10(entry['noise']) - 20:.2f} dBm" in outcome.out
    assert (tmp_path / "noise.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("noise FILE --range 5", "--range 5"),
        ("noise FILE --range -5:100", "--range -5:100"),
        ("noise FILE --range 900:100", "0:100000"),
        ("noise FILE --false-alarm 1", "probability"),
        ("noise FILE --false-alarm nan", "probability"),
        ("noise FILE --samples 90000", "fewer --samples"),
        ("noise FILE --seconds 1", "is for a config"),
        ("noise FILE --out FILE", "left as it is"),
        ("noise FILE --out FILE", "is not a calibration file. Make one"),
        ("noise FILE --out nowhere/c.json", "no folder"),
        ("noise FILE --plot FILE", ".png"),
        ("noise CONFIG --range 0:9", "is for a recording"),
        ("noise CONFIG --radio c", "a.tx, a.rx"),
        ("noise CONFIG --seconds nan", "--seconds"),
        ("gain CONFIG --tx a.tx --rx A.TX", "two radios"),
        ("gain CONFIG --loss-db 3", "--reference-dbm"),
        ("links CONFIG --set air.model=ideal", "no radios"),
        ("links CONFIG --emulate", "no hardware"),
    ],
)
def test_bad_input(cli, bench, recording, arguments, said):
    before, files = recording.read_bytes(), {"FILE": recording, "CONFIG": bench}
    outcome = cli("calibrate", *(files.get(word, word) for word in arguments.split()))
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err
    assert recording.read_bytes() == before


def test_a_run_from_the_file_meets_its_rates(cli, bench, tmp_path):
    options = ["--calibration", bench.with_suffix(".json"), "--out", tmp_path / "run"]
    outcome = cli("run", bench, "--slots", 300, "--json", *options)
    assert "does not match" not in outcome.err
    assert "relearned" not in outcome.err
    assert outcome.json["collisions"] == 0
    for link in outcome.json["links"]:
        assert link["rate"] >= 0.98 * link["min_rate"]


def test_an_emulated_calibration_is_not_used_on_radios(bench, tmp_path):
    document = bench.with_suffix(".json").read_text()
    document = document.replace(f'"rx_gain_db": {MOCK_RX_GAIN_DB}', '"rx_gain_db": null')
    document = document.replace('"mock"', '"pluto"').replace(
        '"emulated": false', '"emulated": true'
    )
    (tmp_path / "c.json").write_text(document.replace('"uri": null', '"uri": "ip:127.0.0.1:1"'))
    pluto = {"driver": "pluto", "uri": "ip:127.0.0.1:1", "max_tx_gain_db": -10}
    config = load_config(
        {
            "channel": {"frequency_hz": 915e6, "calibration": str(tmp_path / "c.json")},
            "radio": [{"name": "a.tx", "driver": "mock"}, {"name": "a.rx", **pluto}],
            "link": [{"name": "a", "min_rate": 1, "tx": "a.tx", "rx": "a.rx"}],
        }
    )
    assert "a.rx" in measured_for(config, emulate=True).noise
    assert "from emulated devices" in measured_for(config).notes[-1]
    on_radios = measured_for(config, emulate=False)
    assert not on_radios.noise
    assert any("as an emulated device" in note for note in on_radios.notes)


def test_an_offset_beyond_the_modem_is_measured_and_warned_of(cli, bench):
    changes = ["--set", "air.ppm=150", "--set", "channel.frequency_hz=2.45e9"]
    found = cli("calibrate", "links", bench, *changes, "--json").json
    assert np.abs(found["offsets_hz"]).max() > 125e3
    np.testing.assert_allclose(found["gains_db"], [[-70, -95], [-77, -74]], atol=0.5)
    assert any("further apart" in warning for warning in found["warnings"])
