from dataclasses import replace

import pytest

from mac.link.rate_control import RateControl
from mac.reference_power import ReferencePower


def owed_frames(link, first_slot, searched_slots=0, frames=300):
    """What a link delivers beyond its demand, if it gets all that it asks for on a still path."""
    control, path, extra = RateControl(link, 10, grouped=False), ReferencePower(8, 0.3), 0.0
    control.join(searched_slots)
    control.join(searched_slots + 500)  # it is told in every frame
    for slot in range(first_slot, first_slot + 10 * frames, 10):
        rate = control.rate(slot, share=0.5, top_rate=2 * link.min_rate, under_way=0, path=path)
        assert rate <= link.min_rate + 0.5  # one more bit in each of its channel uses
        control.credit(10 * rate)
        extra += rate / link.min_rate - 1
    return extra - 0.3  # its lead of one and a half turns


@pytest.mark.parametrize(
    ("first_slot", "searched_slots", "frames"),
    [(0, 0, 0), (20, 0, 2), (5000, 0, 3), (5000, 150, 18), (5000, 4000, 40), (50, 150, 5)],
)
def test_what_a_late_link_is_owed(make_config, first_slot, searched_slots, frames):
    link = replace(make_config().links[0], min_rate=0.5)
    assert owed_frames(link, first_slot, searched_slots) == pytest.approx(frames, abs=0.01)
