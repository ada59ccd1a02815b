from concurrent.futures import Future

import pytest

from mac.control.channel import ControlChannel
from mac.frontend import Amplifier, Frontend
from mac.network.leader import Resources
from mac.network.planner import Planner, at_once
from mac.protocol.keys import Key
from mac.protocol.messages import InterferenceReport, LinkStatus
from mac.waveform_phy import WaveformPhy
from policy.base import Allocation, Policy
from policy.builtin.ldf import LdfPolicy
from policy.errors import PolicyError


@pytest.fixture
def make_planner(make_config):
    def make(policy=None, submit=at_once):
        config, notes, frontend = (
            make_config(2),
            [],
            Frontend(Amplifier(-90.0, 0.0, 1.0, 10.0), WaveformPhy()),
        )
        channel = ControlChannel(config, Key(b"key"), "policy", frontend)
        resources = Resources(config, 0, frontend, channel, notes.append, neighbours=())
        planner = Planner(resources, policy or LdfPolicy(deterrence="off"), submit)
        for index, link in enumerate(config.links):
            planner.hear(link.tx, LinkStatus(index, -30.0, 10.0))
            planner.hear(link.rx, InterferenceReport(index, 256.0, (-30.0, -30.0)))
        return planner, notes

    return make


@pytest.mark.parametrize(("speaker", "members"), [(2, (0,)), (0, (0, 1)), (3, (0, 1))])
def test_only_a_links_own_transmitter_can_take_it_out(make_planner, speaker, members):
    planner, _ = make_planner()
    planner.hear(speaker, LinkStatus(1, 90.0, 10.0))
    assert planner.revise(None, 0, 0, absent=()).plan.links == members


@pytest.mark.parametrize(("speaker", "replans"), [(3, True), (2, False), (1, False)])
def test_only_a_links_own_receiver_says_what_it_hears(make_planner, speaker, replans):
    planner, _ = make_planner()
    epoch = planner.revise(None, 0, 0, absent=())
    planner.hear(speaker, InterferenceReport(1, 256.0, (-60.0, -30.0)))
    assert (planner.revise(epoch, 20, 200, absent=()) is not None) == replans


@pytest.mark.parametrize(
    ("beacon_cost", "strained", "expected"),
    [(0.0, False, [50, 56, 62, 68, 74]), (0.1, False, [53]), (10.0, False, []), (10.0, True, [50])],
)
def test_a_moved_gain_begins_an_epoch_once_that_is_worth_its_beacon(
    make_planner, beacon_cost, strained, expected
):
    planner, _ = make_planner()
    epoch, starts = planner.revise(None, 0, 0, absent=()), []
    for frame in range(1, 80):
        if frame >= 50:
            cost_dbm = -27.0 + (0 if beacon_cost else frame / 100)
            planner.hear(2, LinkStatus(1, cost_dbm, 10.0, strained=strained))
        if new := planner.revise(epoch, frame, 10 * frame, (), beacon_cost):
            epoch, starts = new, [*starts, frame]
    assert starts == expected


def test_each_epoch_says_why_it_began(make_planner):
    planner, notes = make_planner()
    epoch = planner.revise(None, 0, 0, absent=())
    assert planner.revise(epoch, 1, 10, absent=()) is None
    planner.hear(2, LinkStatus(1, -29.0, 10.0))
    epoch = planner.revise(epoch, 8, 80, absent=())
    planner.hear(2, LinkStatus(1, -25.0, 10.0))
    assert planner.revise(epoch, 9, 90, absent=()) is None  # too soon after the last
    planner.revise(planner.revise(epoch, 20, 200, absent=()), 21, 210, absent={1})
    assert [note.detail.partition(";")[0] for note in notes if note.kind == "epoch"] == [
        "2 of 2 links: the network starts",
        "2 of 2 links: 1's gain moved -1.0 dB",
        "2 of 2 links: 1's gain moved -4.0 dB",
        "1 of 2 links: 0 is gone",
    ]


def test_the_timekeeper_does_not_wait_for_a_slow_plan(make_planner):
    jobs = []
    planner, _ = make_planner(submit=lambda work: jobs.append((work, Future())) or jobs[-1][1])
    assert [planner.revise(None, frame, 0, absent=()) for frame in range(3)] == [None] * 3
    ((work, future),) = jobs
    future.set_result(work())
    assert planner.revise(None, 3, 0, absent=()).frame == 3


def test_an_allocation_that_no_beacon_holds_is_a_clear_error(make_planner):
    class Wordy(Policy):
        def allocate(self, problem):
            modes = (problem.alone(0, 1.0), problem.alone(1, 1.0))
            return Allocation(modes, (0.5, 0.5), parameters=(0.1,) * 50)

    with pytest.raises(PolicyError, match="a beacon has room for 164"):
        make_planner(Wordy())[0].revise(None, 0, 0, absent=())
