import itertools

import pytest

from mac.frame import CLOCK_ERROR, Delays, FrameClock

DELAYS = {
    "mock": Delays(),
    "deep queues": Delays(lead=120_000, jitter=4),
    "half duplex": Delays(lead=200_000, jitter=2000, turnaround=120_000),
    "stated guard": Delays(min_guard=5000),
}


@pytest.mark.parametrize("delays", DELAYS.values(), ids=DELAYS)
@pytest.mark.parametrize("links", [1, 18])
def test_the_slowest_radio_has_time_for_everything(make_terms, delays, links):
    layout = make_terms(links, delays=delays).layout
    assert layout.slack > 4 * delays.jitter + 0.8 * CLOCK_ERROR * layout.samples

    windows = [layout.beacon, *layout.data, layout.quiet, layout.probes[0]]
    for group in (windows, [layout.probes[layout.probes.count - 1], *layout.minislots]):
        for before, after in itertools.pairwise(group):
            assert after.start - before.end >= layout.slack + delays.turnaround
            assert after.start - before.end >= delays.min_guard

    batches = [
        (layout.beacon.end, layout.data.start),
        (layout.quiet.end, layout.probes.start),
        (layout.minislots.end, layout.samples),
    ]
    for heard, sent in batches:
        assert sent - heard >= delays.lead + 2 * layout.slack


def test_a_fast_clock_counts_more_samples_to_the_frame(make_terms):
    layout = make_terms().layout
    clock = FrameClock(layout, frame=7, start=100, stretch=1 + 50e-6)
    later = clock.after(1000)
    assert later.frame == 1007
    assert later.at(0) == pytest.approx(100 + 1000 * layout.samples * 1.00005, abs=1)
    assert clock.first_from(later.at(0) - 1).frame == 1007
    assert clock.first_from(later.at(0) + 1).frame == 1008
