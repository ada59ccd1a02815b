import numpy as np
import pytest

from mac.control.mailbox import Mailbox
from mac.control.neighbours import Neighbour
from mac.protocol.messages import Ack, Lost


@pytest.mark.parametrize("worse_db", [20, 36])
def test_reports_find_a_path_that_is_much_worse_one_way(worse_db):
    ends, references_dbm = [Neighbour(1), Neighbour(0)], [-30.0 + worse_db, -30.0]
    for end in ends:
        end.ask()
    for frame in range(30):
        said = [(x.next_report(frame, frame / 5), x.reach_dbm(-30.0) + x.ramp_db + 2) for x in ends]
        for (report, level_dbm), true_dbm, far in zip(
            said, references_dbm, ends[::-1], strict=True
        ):
            if report is not None and level_dbm >= true_dbm:
                far.measure(frame, frame / 5, level_dbm, 10 ** ((level_dbm - true_dbm) / 10))
                far.take(frame, report)
    assert ends[0].told.reference_dbm == pytest.approx(references_dbm[0], abs=0.1)
    assert [report for report, _ in said] == [None, None]


def test_silence_alone_costs_little_however_long_it_lasts():
    end, levels = Neighbour(1), []
    end.ask()
    for frame in range(200):
        if end.next_report(frame, frame / 5):
            levels.append(10 ** (end.ramp_db / 10))
    assert np.mean(levels[:6]) < 3
    assert np.mean(levels) < 6


def test_the_margin_is_such_that_few_bursts_are_lost_in_fades():
    listener, rng, missed = Neighbour(0), np.random.default_rng(0), []
    listener.measure(0, 0.0, 10.0, 10.0)
    for frame, gain in enumerate(rng.exponential(size=2000), 1):
        listener.take(frame, listener.measurement(frame / 5))
        level_dbm = listener.reach_dbm(0.0)
        sinr = gain * 10 ** (level_dbm / 10)
        missed.append(sinr < 10**-0.32)
        if missed[-1]:
            listener.miss(frame / 5, level_dbm + 3.2)
        else:
            listener.measure(frame, frame / 5, level_dbm, sinr)
    assert np.mean(missed[100:]) == pytest.approx(0.13, abs=0.02)  # with no margin it would be 0.38


def test_losses_on_a_still_path_do_not_raise_the_power():
    listener = Neighbour(0)
    for frame in range(50):
        listener.measure(frame, frame / 5, 0.0, 1.0)
        listener.miss(frame / 5 + 0.1, 2.0)
    assert listener.measurement(10.0).margin_db == 0


def test_an_item_is_sent_again_only_after_a_beacon_that_should_have_acknowledged_it(make_beacon):
    mailbox, items = Mailbox(me=3, round_trip_frames=2), [Lost()]
    mailbox.hear_beacon(make_beacon(0))
    mailbox.post(0, mailbox.news(items))
    assert not mailbox.hear_beacon(make_beacon(1))
    assert mailbox.news(items) == []
    assert mailbox.hear_beacon(make_beacon(2, items=(Ack(4, 2, 0.0),)))
    mailbox.post(2, resent := mailbox.news(items))
    assert resent == items
    mailbox.hear_beacon(make_beacon(4, items=(Ack(3, 2, 0.0),)))
    assert mailbox.news(items) == []
    mailbox.hear_beacon(make_beacon(5, keeper=1))
    assert mailbox.news(items) == items
