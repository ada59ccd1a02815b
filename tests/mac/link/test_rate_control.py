import numpy as np
import pytest

from mac import tuning
from mac.link.path import Forecast
from mac.link.rate_control import RateControl

DEMAND = 0.5
STILL = Forecast(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def owed_frames(first_slot, searched_slots=0, frames=300):
    """What a link delivers beyond its demand, if it gets all that it asks for on a still path."""
    control, extra = RateControl(DEMAND, 0, 0.02, 10), 0.0
    for slot in range(first_slot, first_slot + 10 * frames, 10):
        control.charge(slot, searched_slots)
        rate = control.target(share=0.5, turn_slots=2, under_way=0, path=STILL)
        assert rate <= DEMAND + 0.5  # one more bit in each of its channel uses
        control.credit(10 * rate)
        extra += rate / DEMAND - 1
    return extra - tuning.LEAD_TURNS * 2 / 10  # less its lead


@pytest.mark.parametrize(
    ("first_slot", "searched_slots", "frames"),
    [(0, 0, 0), (20, 0, 2), (5000, 0, 3), (5000, 150, 18), (5000, 4000, 40), (50, 150, 5)],
)
def test_what_a_late_link_is_owed(first_slot, searched_slots, frames):
    assert owed_frames(first_slot, searched_slots) == pytest.approx(frames, abs=0.01)


def test_in_fading_a_link_is_ahead_nearly_all_of_the_time():
    rng, control, behind = np.random.default_rng(0), RateControl(DEMAND, 0, 0.02, 10), []
    path = STILL._replace(fading_db=4.7, coherence_s=0.4)
    for slot, gain in zip(
        range(0, 200_000, 10), rng.exponential(size=10_000).repeat(2), strict=True
    ):
        control.charge(slot)
        behind.append(control.behind_slots)
        rate = control.target(share=0.3, turn_slots=3.3, under_way=0, path=path)
        control.credit(10 * rate * np.log2(1 + 3 * gain) / 1.67)  # whose mean is 1
    assert np.quantile(behind, 0.9) < 0
    assert np.quantile(behind, 0.99) < 30  # 3% of a run of 1,000 slots


def test_haste_sets_in_a_turn_before_a_link_falls_behind():
    control, hastes = RateControl(DEMAND, 0, 0.02, 10), []
    control.credit(DEMAND * 20)
    for slot in (0, 10, 25, 100):
        control.charge(slot)
        hastes.append(control.haste(turn_slots=10))
    assert hastes == pytest.approx([0, 0, 15 / tuning.HASTE_SLOTS, 1])
