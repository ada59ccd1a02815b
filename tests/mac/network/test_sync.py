from dataclasses import replace

import numpy as np
import pytest

from mac.control.channel import BeaconDetection
from mac.frame import FrameClock
from mac.network.sync import BeaconSync
from mac.protocol.messages import Extension, Response

ME, GO, NO_GO = 3, Extension(0, 3, 0, 0, ()), Extension(0, 0, 0, 0, ())


@pytest.fixture
def heard(make_config, make_beacon):
    layouts = make_config().layouts

    def make(frame, late=0, extension=GO, **fields):
        clock = FrameClock(layouts, frame, frame * layouts.running.samples + late, first_frame=0)
        return BeaconDetection(make_beacon(frame, extension=extension, **fields), clock, 1.0)

    return make


@pytest.fixture
def sync(make_config, heard):
    """It has verified the beacon of frame 10."""
    sync = BeaconSync(make_config(), ME, np.random.default_rng(0))
    sync.follow(first := heard(9))
    assert not sync.verified
    sync.follow(heard(10, items=(Response(ME, sync.take_challenge(first.clock).nonce),)))
    assert sync.verified
    return sync


@pytest.mark.parametrize(("frame", "wanted"), [(9, False), (10, False), (11, True)])
def test_a_beacon_must_be_newer_than_the_last(sync, heard, frame, wanted):
    assert sync.worth_following(heard(frame), running=True) == wanted


@pytest.mark.parametrize(
    ("change", "verified"), [({}, True), ({"late": 500}, False), ({"session": 2}, False)]
)
def test_a_beacon_is_verified_only_where_the_last_one_said_it_would_be(
    sync, heard, change, verified
):
    sync.follow(heard(14, **change))
    assert sync.verified == verified


@pytest.mark.parametrize("wrong", ["nonce", "station", "time"])
def test_only_a_timely_answer_to_its_own_challenge_verifies(sync, heard, wrong):
    sync.follow(moved := heard(11, late=500))
    response = Response(ME, sync.take_challenge(moved.clock).nonce)
    change = {"nonce": {"nonce": response.nonce ^ 1}, "station": {"station": 1}}.get(wrong, {})
    late = 900 if wrong == "time" else 500
    sync.follow(heard(12, late=late, items=(replace(response, **change),)))
    assert not sync.verified
    sync.follow(heard(13, late=500, items=(response,)))
    assert sync.verified


def test_neither_a_claimant_nor_a_new_founder_cuts_a_schedule_short(sync, heard):
    assert not sync.worth_following(heard(12, extension=NO_GO, keeper=1), running=True)
    assert sync.worth_following(heard(13, extension=NO_GO, keeper=1), running=True)
    assert not sync.worth_following(heard(13, extension=None, session=2), running=True)
