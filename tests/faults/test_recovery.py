"""Whatever goes wrong, honest links never collide, and the schedule mends within ten frames."""

import pytest

START, LENGTH, AFTER = 43, 75, 122
KEEPER = "video.tx"
FAULTS = {
    "lost beacons": {"kind": "lost-beacons"},
    "lost beacons at one station": {"kind": "lost-beacons", "radio": "voice.tx"},
    "corrupt beacons": {"kind": "corrupt-beacons", "probability": 0.7},
    "replayed beacons": {"kind": "replayed-beacons"},
    "lost messages": {"kind": "lost-control"},
    "corrupt messages": {"kind": "corrupt-control"},
    "lost probes": {"kind": "lost-probes"},
    "false probes": {"kind": "false-probes"},
    "lost data": {"kind": "lost-data"},
    "overflow": {"kind": "overflow", "radio": "voice.tx", "slots": 1},
    "underflow at the timekeeper": {"kind": "underflow", "radio": KEEPER, "slots": 1},
    "clock step": {"kind": "clock-step", "radio": "voice.rx", "seconds": -0.003, "slots": 1},
    "clock step at the timekeeper": {
        "kind": "clock-step",
        "radio": KEEPER,
        "seconds": 0.05,
        "slots": 1,
    },
    "frequency step at the timekeeper": {
        "kind": "clock-step",
        "radio": KEEPER,
        "ppm": 15,
        "slots": 1,
    },
    "deep fade of a link": {"kind": "fade", "radio": ["voice.tx", "voice.rx"]},
    "deep fade of the timekeeper": {"kind": "fade", "radio": KEEPER},
    "deep fade of everything": {"kind": "fade"},
    "noise drift": {"kind": "noise-drift", "gain_db": 3},
    "interferer": {"kind": "interferer", "gain_db": 30},
    "pulsed interferer": {"kind": "interferer", "gain_db": 15, "duty": 0.3, "period_s": 0.017},
    "a transmitter dies and returns": {"kind": "station-dies", "radio": "voice.tx"},
    "a receiver dies and returns": {"kind": "station-dies", "radio": "sensor.rx"},
    "the timekeeper dies and returns": {"kind": "timekeeper-dies"},
    "partition, timekeeper with most": {"kind": "partition", "radio": ["voice.tx", "voice.rx"]},
    "partition, timekeeper with few": {"kind": "partition", "radio": [KEEPER, "video.rx"]},
    "partition in halves": {"kind": "partition", "radio": [KEEPER, "video.rx", "voice.tx"]},
}


def recovery_frames(play, network, fault, seed):
    fault = {"start": START, "slots": LENGTH} | fault
    end = fault["start"] + fault["slots"]
    trial = play(network(fault), end + AFTER, seed)
    trial.assert_safe()
    assert [event.slot for event in trial.of_kind("fault-end")] == [end]
    return trial.frames_until_whole(end)


@pytest.mark.parametrize("name", FAULTS)
def test_the_schedule_is_whole_within_ten_frames_of_a_faults_end(play, network, name):
    assert recovery_frames(play, network, FAULTS[name], seed=0) <= 10


@pytest.mark.soak
@pytest.mark.parametrize("name", FAULTS)
def test_the_same_for_other_seeds_and_lengths(play, network, name):
    frames = []
    for seed, slots in enumerate([15, 35, 60, 150, 300], 1):
        fault = {"start": START + 7 * seed, "slots": slots} | FAULTS[name]
        frames.append(recovery_frames(play, network, fault, seed))
    print(f"{name}: {frames} frames")
    assert max(frames) <= 10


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
    assert trial.frames_until_whole(START) <= 10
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
