"""Whatever goes wrong, honest links never collide, and the schedule mends within ten frames."""

from functools import partial

import pytest

from specshare.config import load_config

START, LENGTH, AFTER = 43, 75, 122
KEEPER, IQ = "video.tx", {"air.model": "iq"}
FAULTS = {
    "lost beacons": {"kind": "lost-beacons"},
    "corrupt beacons": {"kind": "corrupt-beacons", "probability": 0.7},
    "replayed beacons": {"kind": "replayed-beacons"},
    "lost messages": {"kind": "lost-control"},
    "lost probes": {"kind": "lost-probes"},
    "false probes": {"kind": "false-probes"},
    "lost data": {"kind": "lost-data"},
    "overflow": {"kind": "overflow", "radio": "voice.tx", "slots": 1},
    "underflow at the timekeeper": {"kind": "underflow", "radio": KEEPER, "slots": 1},
    "clock step": {"kind": "clock-step", "radio": "voice.rx", "seconds": -0.003, "slots": 1},
    "frequency step at the timekeeper": {
        "kind": "clock-step",
        "radio": KEEPER,
        "ppm": 15,
        "slots": 1,
    },
    "deep fade of a link": {"kind": "fade", "radio": ["voice.tx", "voice.rx"]},
    "noise drift": {"kind": "noise-drift", "gain_db": 3},
    "interferer": {"kind": "interferer", "gain_db": 30},
    "a transmitter dies and returns": {"kind": "station-dies", "radio": "voice.tx"},
    "the timekeeper dies and returns": {"kind": "timekeeper-dies"},
    "partition, timekeeper with few": {"kind": "partition", "radio": [KEEPER, "video.rx"]},
    "partition in halves": {"kind": "partition", "radio": [KEEPER, "video.rx", "voice.tx"]},
}
ALL_FAULTS = FAULTS | {
    "lost beacons at one station": {"kind": "lost-beacons", "radio": "voice.tx"},
    "corrupt messages": {"kind": "corrupt-control"},
    "clock step at the timekeeper": {
        "kind": "clock-step",
        "radio": KEEPER,
        "seconds": 0.05,
        "slots": 1,
    },
    "deep fade of the timekeeper": {"kind": "fade", "radio": KEEPER},
    "deep fade of everything": {"kind": "fade"},
    "pulsed interferer": {"kind": "interferer", "gain_db": 15, "duty": 0.3, "period_s": 0.017},
    "a receiver dies and returns": {"kind": "station-dies", "radio": "sensor.rx"},
    "partition, timekeeper with most": {"kind": "partition", "radio": ["voice.tx", "voice.rx"]},
}


def recovery_frames(play, network, fault, seed):
    fault = {"start": START, "slots": LENGTH} | fault
    end = fault["start"] + fault["slots"]
    trial = play(network(fault), end + AFTER, seed)
    trial.assert_safe()
    assert [event.slot for event in trial.of_kind("fault-end")] == [end]
    return trial.frames_until_whole(end)


@pytest.mark.parametrize("name", ALL_FAULTS)
def test_the_schedule_is_whole_within_ten_frames_of_a_faults_end(play, network, name):
    assert recovery_frames(play, network, ALL_FAULTS[name], seed=0) <= 10


@pytest.mark.parametrize(
    "name", ["replayed beacons", "clock step", "frequency step at the timekeeper", "interferer"]
)
def test_also_on_iq_air_where_the_waveform_matters(play, network, name):
    assert recovery_frames(play, partial(network, **IQ), FAULTS[name], seed=0) <= 10


@pytest.mark.soak
@pytest.mark.parametrize("name", ALL_FAULTS)
def test_the_same_for_more_faults_seeds_and_lengths(play, network, name):
    frames = []
    for seed, slots in enumerate([15, 35, 60, 150, 300], 1):
        fault = {"start": START + 7 * seed, "slots": slots} | ALL_FAULTS[name]
        frames.append(recovery_frames(play, partial(network, **IQ), fault, seed))
    print(f"{name}: {frames} frames")
    assert max(frames) <= 10


@pytest.mark.parametrize(("radio", "slots"), [("left", 50), ("left", 200), ("right", 50)])
def test_two_radios_recover_whenever_either_returns(play, network, radio, slots):
    """Neither has a quorum alone, so the one must keep calling until the other can answer."""
    pair = {
        "radio": [{"name": "left"}, {"name": "right"}],
        "link": [
            {"name": "east", "tx": "left", "rx": "right", "min_rate": 0.8},
            {"name": "west", "tx": "right", "rx": "left", "min_rate": 0.4},
        ],
        "air": {"model": "packet", "path_loss_db": 60},
    }
    fault = {"kind": "station-dies", "radio": radio, "start": 13, "slots": slots}
    trial = play(network(fault, **pair), 13 + slots + AFTER)
    trial.assert_safe()
    assert trial.frames_until_whole(13 + slots) <= 10


@pytest.mark.parametrize(("guard_s", "silent"), [(0.0, False), (0.001, True)])
def test_a_lost_beacon_silences_a_station_only_if_its_clock_could_step_unseen(
    play, network, guard_s, silent
):
    fault = {"kind": "lost-beacons", "radio": "voice.tx", "start": 15, "slots": 10}
    trial = play(network(fault, **{"frame.guard_s": guard_s}), 40)
    assert trial.sent[:, 1].reshape(4, 10).any(axis=1).tolist() == [True, True, not silent, True]


def test_the_others_go_on_within_ten_frames_of_the_timekeepers_death(play, network):
    trial = play(network({"kind": "timekeeper-dies", "start": START}), START + AFTER)
    trial.assert_safe()
    assert trial.frames_until_whole(START, without=[KEEPER]) <= 10
    assert [event.subject for event in trial.of_kind("evicted")] == ["video"]


def test_in_a_partition_only_the_larger_side_sends(play, network):
    cut_off = [KEEPER, "video.rx"]
    trial = play(network({"kind": "partition", "radio": cut_off, "start": START}), START + AFTER)
    trial.assert_safe()
    assert trial.frames_until_whole(START, without=cut_off) <= 10
    assert not trial.sent[START + 40 :, 0].any()


def test_a_lasting_change_of_gain_is_planned_for(play, network):
    fault = {"kind": "fade", "radio": ["voice.tx", "voice.rx"], "gain_db": -8, "start": START}
    trial = play(network(fault), 300)
    trial.assert_safe()
    assert trial.frames_until_whole(START) <= 3  # no report is lost to the fade
    assert trial.sent[200:, 1].mean() > 1.2 * trial.sent[:40, 1].mean()
    assert trial.share_of_demand().min() >= 0.95


def test_links_keep_their_rates_when_a_tenth_of_control_is_lost(play, network):
    trial = play(network(**{"air.control_loss": 0.1}), 600)
    trial.assert_safe()
    assert trial.share_of_demand().min() >= 0.95


def test_nothing_collides_when_three_tenths_of_control_are_lost(play, network):
    trial = play(network(**{"air.control_loss": 0.3}), 400)
    trial.assert_safe()
    assert trial.delivered.any(axis=0).all()


@pytest.mark.soak
@pytest.mark.parametrize("seed", range(5))
def test_the_shipped_network_under_control_loss_and_a_dead_timekeeper(play, seed):
    shipped = load_config("mock")
    lossy = [play(shipped.with_values({"air.control_loss": p}), 1000, seed) for p in (0.1, 0.3)]
    death = {"kind": "timekeeper-dies", "start": START + 11 * seed}
    orphaned = play(shipped.with_values({"fault": [death]}), 250, seed)
    frames = orphaned.frames_until_whole(death["start"], without=[KEEPER])
    print(
        f"of demand: {[float(trial.share_of_demand().min()) for trial in lossy]}; {frames} frames"
    )
    for trial in (*lossy, orphaned):
        trial.assert_safe()
    assert lossy[0].share_of_demand().min() >= 0.95
    assert frames <= 10
