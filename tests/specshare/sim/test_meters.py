"""What a run's summary says when the stations, or their radios, do what they should not."""

from dataclasses import replace

import pytest

from mac.link.sender import LinkSender
from specshare.config import load_config
from specshare.runtime.runner import measure
from specshare_core.decibels import to_db

SLOTS = 30


def summary(**values):
    table = {
        "air": {"noise_dbm": -100, "gains_db": [[-60, -75], [-75, -60]]},
        "frame": {"slot_channel_uses": 2000},
        "link": [{"name": name, "min_rate": 0.5, "max_power_dbm": 0} for name in "ab"],
    }
    return measure(load_config(table).with_values(values), slots=SLOTS, seed=0)


@pytest.mark.parametrize("error_db", [0, 3])
def test_the_air_sees_a_radio_that_is_hotter_than_its_data_sheet(error_db):
    run = summary(**{"air.front_end.gain_error_db": error_db})
    assert to_db(run.air_power_w / run.total_power_w) == pytest.approx(error_db, abs=0.1)
    assert run.collisions == 0


def test_the_air_counts_each_slot_in_which_both_links_were_made_to_send(monkeypatch):
    def own_lane(sender, context):
        slots = context.schedule.slots
        return next((slot for slot in slots if slot.grant(sender.link)), None)

    honest_burst = LinkSender.burst

    def burst(sender, context, lane):
        """The burst that it would send in a slot of its own, label and all."""
        slots = list(context.schedule.slots)
        slots[lane] = own_lane(sender, context)._replace(window=slots[lane].window)
        forged = replace(context, schedule=replace(context.schedule, slots=tuple(slots)))
        return honest_burst(sender, forged, lane)

    monkeypatch.setattr(LinkSender, "may_send", lambda s, context, _: bool(own_lane(s, context)))
    monkeypatch.setattr(LinkSender, "burst", burst)
    assert summary().collisions == SLOTS
