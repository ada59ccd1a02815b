import pytest

from mac.network.election import Candidate, Election
from mac.protocol.messages import Candidacy, Survey


@pytest.fixture
def seat(make_seat):
    seat = make_seat()
    seat.place({1: -40.0, 2: -20.0, 3: -10.0})
    return seat


@pytest.mark.parametrize(
    ("bids_dbm", "winner"), [({}, None), ({1: -12.0}, None), ({1: -15.0, 2: -18.0, 3: -16.0}, 2)]
)
def test_the_best_placed_wins_if_it_is_clearly_better(seat, bids_dbm, winner):
    election = Election(seat.resources.others, 0, advantage_db=4.0)
    for station, reference_dbm in bids_dbm.items():
        election.hear(station, 5, Candidacy(reference_dbm))
    assert election.winner(6, 0.0, reach_dbm=0.0) == winner
    assert election.winner(99, 0.0, reach_dbm=0.0) is None  # by when any bid is stale


@pytest.mark.parametrize(("heard_here", "winner"), [(False, 1), (True, None)])
def test_reaching_a_lost_station_beats_any_saving(seat, heard_here, winner):
    election = Election(seat.resources.others, 0, advantage_db=4.0)
    election.hear(1, 5, Candidacy(-5.0, hears=frozenset({3})))
    if heard_here:  # so it is deaf, and would be lost to anyone
        seat.resources.neighbours[3].measure(5, 0.0, -10.0, 1.0)
    assert election.winner(6, 0.0, reach_dbm=0.0, absent=frozenset({3})) == winner


@pytest.mark.parametrize(("bar_dbm", "stands"), [(None, False), (-12.0, False), (-8.0, True)])
def test_a_station_stands_only_if_it_clears_the_bar(seat, bar_dbm, stands):
    candidate = Candidate(seat.resources.others, ceiling_dbm=10.0)
    candidate.review(5, 0.0, Survey(-20.0, 3, bar_dbm), missing=())
    assert (candidate.candidacy is not None) == stands


def test_one_that_has_stood_down_rests_longer_each_time(seat):
    candidate, rests = Candidate(seat.resources.others, ceiling_dbm=10.0), []
    for _ in range(3):
        candidate.stand_down(frame := 0)
        while candidate.candidacy is None:
            candidate.review(frame := frame + 1, 0.0, Survey(frame, 3, 0.0), missing=())
        rests.append(frame)
    assert rests == [24, 48, 96]


def test_surveys_grow_rare_until_the_beacon_grows_loud(seat):
    election = Election(seat.resources.others, 0, advantage_db=7.0)
    turns = [x for x in range(500) if election.take_survey_turn(x, -10.0 + 10 * (x >= 400))]
    assert turns == [24, 72, 168, 360, 400, 448]
