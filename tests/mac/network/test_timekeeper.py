import pytest

from mac.config import Rules
from mac.frame import FrameClock
from mac.network.timekeeper import Timekeeper
from mac.protocol.keys import Key
from mac.protocol.messages import Enter, Exit, Snapshot, Survey
from mac.protocol.wire import Codec
from policy.bids import bid
from policy.its import Agent


@pytest.mark.parametrize(("speaker", "members"), [(2, (0,)), (0, (0, 1)), (1, (0, 1))])
def test_only_a_links_own_transmitter_can_take_it_out(make_terms, speaker, members):
    terms = make_terms(2, Rules(deterrence="off"))
    codec, clock = Codec(terms.sizes, Key(b"key")), FrameClock(terms.layout, 0, 0)
    keeper = Timekeeper(
        terms,
        0,
        codec,
        clock,
        session=1,
        term=0,
        schedule=None,
        search_dbm=0.0,
        patience_frames=9,
        log=lambda note: None,
    )
    for index, link in enumerate(terms.links):
        keeper.hear_message(link.tx, [Enter(index, 0, bid(Agent(0.5, 0.05)))])
        keeper.hear_message(link.rx, [Survey(index, 256.0, ())])
    keeper.hear_message(speaker, [Exit(1, 0)])
    for station in (1, 2, 3):
        keeper.hear_presence(station)
    keeper.next_frame(now=0)
    (snapshot,) = (item for item in keeper.beacon([]).items if isinstance(item, Snapshot))
    assert snapshot.plan.links == members
