import itertools

import pytest

from mac.frame import CLOCK_ERROR, Delays, FrameClock
from mac.frontend import deadline

DELAYS = {
    "mock": Delays(),
    "deep queues": Delays(lead=120_000, jitter=4, min_guard=5000),
    "half duplex": Delays(lead=200_000, jitter=2000, turnaround=150_000),
    "stated guard": Delays(min_guard=5000),
}


@pytest.mark.parametrize("delays", DELAYS.values(), ids=DELAYS)
@pytest.mark.parametrize("links", [1, 18])
@pytest.mark.parametrize("phase", ["setup", "running"])
def test_the_slowest_radio_has_time_for_everything(make_config, delays, links, phase):
    layouts = make_config(links, delays=delays).layouts
    layout, clock = getattr(layouts, phase), FrameClock(layouts, 0, 0, {"running": 0}.get(phase))
    assert layout.slack > 4 * delays.jitter + 0.8 * CLOCK_ERROR * layout.samples

    for before, after in itertools.pairwise(layout.data):
        assert after.start - before.end >= max(layout.slack, delays.min_guard)
    last_slot = layout.slot(layout.slots - 1, layout.handovers)
    first, *others = layout.minislots
    control = [last_slot, layout.probes.span, *others[::-1], layout.quiet, first]
    for before, after in [(layout.beacon, layout.data[0]), *itertools.pairwise(control)]:
        assert after.start - before.end >= layout.slack + delays.turnaround
    assert layout.samples - first.end >= layout.slack + delays.turnaround
    assert deadline(clock, layout.probes[0]) >= layout.beacon.end + layout.beacon_reach


def test_a_long_lead_costs_a_running_frame_no_time(make_config):
    quick, slow = (make_config(delays=Delays(lead=lead)).layout for lead in (0, 120_000))
    assert slow.samples == quick.samples


def test_a_fast_clock_counts_more_samples_to_the_frame(make_config):
    layouts = make_config().layouts
    clock = FrameClock(layouts, frame=7, start=100, first_frame=10, stretch=1 + 50e-6)
    later = clock.of(1010)
    samples = 3 * layouts.setup.samples + 1000 * layouts.running.samples
    assert later.at(0) == pytest.approx(100 + samples * 1.00005, abs=1)
    assert (clock.first_slot, later.first_slot) == (-1, 10_000)
    for known, frame in itertools.product((clock, later), (8, 10, 11, 1010)):
        assert known.first_from(clock.of(frame).at(0) - 1).frame == frame
        assert known.first_from(clock.of(frame).at(0) + 1).frame == frame + 1
