import pytest

from policy.watch import DistressWatch


@pytest.mark.parametrize("rho", [0.001, 0.1, 0.5])
def test_an_honest_link_is_left_alone_and_a_liar_is_soon_flagged(rng, rho):
    watch = DistressWatch(rho)
    assert watch.observe((rng.random(300_000) < rho).tolist()) is None
    assert watch.observe([1] * 60) is not None


def test_the_flag_is_raised_once_and_clears_when_the_distress_stops():
    watch = DistressWatch(0.1)
    assert [watch.observe([1] * 1000), watch.observe([1] * 1000)] == [12, None]
    watch.observe([0] * 60)
    assert not watch.flagged
