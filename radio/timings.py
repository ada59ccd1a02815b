"""How slow each kind of radio is. These are estimates: `specshare doctor` measures a bench."""

from radio.interface import Timing

PLUTO = Timing(lead_s=0.12, jitter_s=4e-6)
"""Eight buffers of queue. Both streams run on one clock, so only their offset is rounded."""

PLUTO_GUARD_S = 0.005
"""A slip that moves both streams alike shows only at the next beacon, so guards must cover it."""

HACKRF = Timing(lead_s=0.2, jitter_s=0.002, turnaround_s=0.12)
"""Before a burst: a part-read transfer (16 ms), the switch (30 ms) and four empty transfers."""

SOAPY = HACKRF
"""An unknown radio is taken to be as slow as the slowest known one, until its config says more."""
