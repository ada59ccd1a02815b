import numpy as np
import pytest

from calibration.comb import CAPTURE_SAMPLES, POWER_DBFS, Reading, comb, read_comb
from calibration.gains import HARMLESS_INPUT_DBM, Transmitter, measure_paths, sweep_gain
from radio.interface import RadioError, TxRange
from specshare_core.decibels import from_db, to_db

INDEX = np.arange(CAPTURE_SAMPLES)
RANGE = TxRange(min_db=0, max_db=47, step_db=1, full_scale_dbm=-40)
NOISE = 1e-5


def test_the_comb_fits_full_scale():
    assert to_db(np.mean(np.abs(comb(4096)) ** 2)) == pytest.approx(POWER_DBFS)
    assert np.abs(comb(4096)).max() < 1


@pytest.mark.parametrize("snr_db", [-10, 0, 40])
@pytest.mark.parametrize("offset_cycles", [-0.12, 0.0, 0.00413, 0.046, 0.37])
def test_the_comb_is_read_through_noise_dc_and_a_spur(white, snr_db, offset_cycles):
    signal = comb(INDEX.size + 777)[777:] * np.exp(2j * np.pi * offset_cycles * INDEX)
    noise = from_db(POWER_DBFS - snr_db)
    spur = (0.1 * noise) ** 0.5 * np.exp(2j * np.pi * 0.45 * INDEX)
    reading = read_comb((0.1 * (signal + white(INDEX.size, noise) + spur + 1)).astype("c8"))
    assert to_db(reading.power) == pytest.approx(POWER_DBFS - 20, abs=0.4 if snr_db < 0 else 0.1)
    assert reading.offset_cycles == pytest.approx(offset_cycles, abs=2e-5)


def test_noise_and_spurs_are_not_a_comb(white, rng):
    for _ in range(20):
        spurs = np.exp(2j * np.pi * np.outer(INDEX, rng.uniform(-0.5, 0.5, 5))).sum(axis=1)
        assert not read_comb((white(INDEX.size) + 0.01 * spurs).astype("c8")).heard


def play(script, levels_dbfs, bend=lambda level_db: level_db):
    """Run a script against exact arithmetic. Gives its result and the turns that it took."""
    turns, readings = [], None
    while True:
        try:
            turns.append(turn := script.send(readings))
        except StopIteration as stop:
            return stop.value, turns
        sent_db = bend(turn.gain_db) + turn.trim_db + POWER_DBFS
        powers = {n: from_db(sent_db + levels_dbfs[n]) for n in turn.listeners if n in levels_dbfs}
        readings = {
            name: Reading(min(power, 0.1), NOISE, 0.01, clipped=power > 0.1)
            if power > NOISE / 60
            else Reading(NOISE / 60, NOISE, None, clipped=False)
            for name, power in powers.items()
        }


def sent_db(turns):
    return np.array([turn.gain_db + turn.trim_db + POWER_DBFS for turn in turns])


@pytest.mark.parametrize("cap_dbm", [-100, -55.5, -20.3, 30])
def test_nothing_is_sent_above_a_cap_or_the_ceiling(cap_dbm):
    sender = Transmitter("tx", RANGE, from_db(cap_dbm - 30))
    for script in (measure_paths(sender, {"rx": None}), sweep_gain(sender, "rx", 3)):
        _, turns = play(script, {"rx": -200})
        top_db = min(cap_dbm - RANGE.full_scale_dbm, RANGE.max_db + POWER_DBFS)
        assert top_db - 1 < sent_db(turns).max() <= top_db + 1e-9
        assert all(turn.gain_db in range(48) and turn.trim_db <= 0 for turn in turns)


def test_power_ramps_up_and_stops_before_a_listener_clips():
    levels = {"near": -10, "far": -70, "gone": -200}
    paths, turns = play(measure_paths(Transmitter("tx", RANGE), dict.fromkeys(levels)), levels)
    assert turns[0].gain_db == RANGE.min_db
    assert np.diff(sent_db(turns)).max() <= 10
    assert sent_db(turns).max() + levels["near"] < -10
    assert paths["near"].level_dbfs == pytest.approx(-10)
    assert not paths["gone"].heard


def test_a_far_listener_is_reached_while_a_near_one_is_known_to_be_safe():
    levels, reference_dbm = {"near": -10, "far": -90}, -40
    script = measure_paths(Transmitter("tx", RANGE), dict.fromkeys(levels, reference_dbm))
    paths, turns = play(script, levels)
    assert {name: path.level_dbfs for name, path in paths.items()} == pytest.approx(levels)
    input_dbm = sent_db(turns).max() + levels["near"] + reference_dbm
    assert input_dbm == pytest.approx(HARMLESS_INPUT_DBM)


def test_power_never_rises_while_a_listener_is_silent():
    with pytest.raises(RadioError, match="'mute' lost samples"):
        play(measure_paths(Transmitter("tx", RANGE), {"rx": None, "mute": None}), {"rx": -90})


def test_compression_ends_the_linear_range():
    def compressing(gain_db):
        return min(gain_db, 38 + (gain_db - 38) / 2)

    sweep, _ = play(sweep_gain(Transmitter("tx", RANGE), "rx", 3), {"rx": -66}, compressing)
    linear = sweep.gains_db[sweep.linear()]
    assert (linear[0], linear[-1], sweep.gains_db[-1]) == (11, 38, 47)
